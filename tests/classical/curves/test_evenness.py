"""The reference values are those of scikit-bio 0.7.4."""

import numpy as np
import pandas as pd
import pytest

import mppp
from mppp import classical

SPIDERS = [46, 22, 17, 15, 15, 9, 8, 6, 6, 4, 2, 2, 2, 2, *[1] * 12]


def test_the_observed_indices_are_those_of_scikit_bio():
    observed = classical.evenness({"even": [3] * 5, "spiders": SPIDERS}, bootstrap=0)["observed"]
    pielou, gini = 0.7642085437417917, 0.6382783882783882
    np.testing.assert_allclose(observed["spiders"][["pielou", "clonality", "gini"]], [pielou, 1 - pielou, gini])
    assert observed["spiders"]["hill_1"] == pytest.approx((26**pielou - 1) / 25)
    np.testing.assert_allclose(observed["even"], [1, 1, 1, 0, 0], atol=1e-12)


def test_at_a_common_coverage_depth_does_not_change_evenness():
    rng = np.random.default_rng(0)
    abundances = rng.lognormal(0, 1.5, 3000)
    samples = {str(depth): rng.multinomial(depth, abundances / abundances.sum()) for depth in (5000, 200_000)}
    shallow, deep = (row for _, row in classical.evenness(samples, 1).xs("hill_1", level=1).iterrows())
    assert shallow["observed"] > 1.3 * deep["observed"] and shallow["lower"] < deep["estimate"] < shallow["upper"]


def test_one_species_has_no_evenness():
    row = classical.evenness([9]).loc["pielou"]
    assert row["estimate"] is pd.NA and "two species" in row["note"]


def test_bray_curtis_is_that_of_scikit_bio():
    similarity = classical.pairwise(mppp.Survey([[5, 0, 3, 9], [1, 4, 3, 0], [20, 1, 0, 2]]), "bray_curtis")
    np.testing.assert_allclose(1 - similarity.to_numpy()[np.triu_indices(3, 1)], [0.68, 0.65, 0.87096774])
