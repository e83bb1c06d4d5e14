"""Rarefaction under a filter."""

import numpy as np
import pytest
from scipy.stats import hypergeom

import mppp
from mppp.classical.curves.rarefaction import Rarefaction
from mppp.classical.inputs.sample_set import gather

COUNTS = np.random.default_rng(0).lognormal(1.2, 1.5, 200).astype(int) + 1


def filtered(counts, min_count):
    return Rarefaction(gather(mppp.Survey(np.atleast_2d(counts)), "A test").tallies.from_count(min_count), min_count)


@pytest.mark.parametrize("min_count", [2, 3, 10])
@pytest.mark.parametrize("share", [0.1, 0.5, 1])
def test_every_expectation_is_that_of_scipys_hypergeometric_distribution(min_count, share):
    kept, rarefaction = COUNTS[min_count <= COUNTS], filtered(COUNTS, min_count)
    draws, k = np.array([[round(share * kept.sum())]], float), np.arange(min_count, kept.max() + 1.0)
    frequencies = hypergeom.pmf(k[:, None], kept.sum(), kept, int(draws[0, 0])).sum(1)
    size = k @ frequencies
    expected = {q: (frequencies @ (k / size) ** q) ** (1 / (1 - q)) for q in (0, 0.5, 2, 3)}
    expected[1] = np.exp(-frequencies @ (k / size * np.log(k / size)))
    assert {q: rarefaction.hill(draws, q)[0, 0] for q in expected} == pytest.approx(expected, rel=1e-8)
    assert rarefaction.size(draws)[0, 0] == pytest.approx(size, rel=1e-9)
    assert rarefaction.coverage(draws)[0, 0] == pytest.approx(1 - min_count * frequencies[0] / size, rel=1e-9)


def test_it_gives_what_subsampling_the_unfiltered_reads_and_then_filtering_them_gives():
    subsamples = np.random.default_rng(1).multivariate_hypergeometric(COUNTS, 400, 4000)
    passing, rarefaction = subsamples * (subsamples >= 2), filtered(COUNTS, 2)
    draws = rarefaction.draws_at_size(passing.sum(1).mean())
    assert rarefaction.hill(draws, 0)[0, 0] == pytest.approx((passing > 0).sum(1).mean(), rel=0.003)


def test_two_copies_of_an_assemblage_are_twice_as_diverse_at_one_coverage():
    rarefaction = filtered([np.append(COUNTS, 0 * COUNTS), np.tile(COUNTS, 2)], 2)
    draws = rarefaction.draws_at_coverage(0.85)
    np.testing.assert_allclose(rarefaction.coverage(draws), 0.85)
    for q in (0, 1, 2):
        one, two = rarefaction.hill(draws, q)[:, 0]
        assert two / one == pytest.approx(2, rel=0.01)
