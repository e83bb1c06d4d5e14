"""Telling a denoised table from one that is small or saturated."""

import numpy as np
import pytest

import mppp
from mppp.classical.inputs.sample_set import gather
from mppp.classical.model_checks.lowest_counts import find_denoising
from tests import shared
from tests.benchmarks.groups import KEPT_BY_A_DENOISER
from tests.inference.groups.studies import lake, real


def found(counts, groups=()):
    return find_denoising(gather(mppp.Survey(counts), "A test").tallies, groups)


def test_real_tables_are_told_apart():
    assert found(real("moving_pictures").table) == (2, 3)
    for name in ("global_patterns", "warmed_soils", "wetland_soils", "diet_swap", "invaded_plots"):
        assert found(real(name).table) is None, name
    assert found(shared.unit_table("tank_invertebrates")) is None


@pytest.mark.parametrize("threshold", [2, 5, 10, 25])
def test_a_sharp_threshold_is_found(threshold):
    counts = lake().table.toarray()
    assert found(counts * (counts >= threshold)) == (threshold, threshold)


def test_a_gradual_loss_raises_the_threshold_and_a_few_stray_singletons_do_not_hide_it():
    counts, kept = lake().table.toarray(), np.append([0, 0.03], KEPT_BY_A_DENOISER[2:])
    denoising = found(counts * (np.random.default_rng(0).random(counts.shape) < kept[np.minimum(counts, 7)]))
    assert denoising.first_kept == 2 and 4 <= denoising.min_count <= 7


def test_a_table_of_which_only_some_samples_were_denoised():
    counts = lake().table.toarray()
    counts[:30] *= counts[:30] > 1
    assert found(counts).first_kept == 2
    counts[8:30] = lake().table.toarray()[8:30]
    assert found(counts) is None and found(counts, [np.arange(143) < 8]).first_kept == 2


def test_surveys_that_lack_singletons_by_chance_are_not_denoised():
    rng, lacking, mistaken = np.random.default_rng(0), 0, 0
    for _ in range(300):
        rates = rng.lognormal(rng.uniform(2, 4), rng.uniform(0, 1), rng.integers(5, 200))
        counts = rng.poisson(rates, (rng.integers(1, 20), rates.size))
        lacking, mistaken = lacking + (not (counts == 1).any()), mistaken + (found(counts) is not None)
    assert lacking > 100 and mistaken <= 1
