"""Draws of an assemblage, against the closed forms that a gamma distribution of rates has."""

import numpy as np
import pytest
from scipy.special import gammaln

import mppp
from mppp.engine.batches import as_one_row
from mppp.inference.assemblages.rate_measures import RateMeasures
from mppp.inference.assemblages.species_rates import Assemblages, draw_assemblages, max_rate_needed
from mppp.inference.likelihood.count_window import CountWindow
from tests.benchmarks.assemblages import hill
from tests.benchmarks.own_assemblage import gamma_model

SPECIES, SHAPE, SCALE = 300, 0.6, 4.0
MODEL = gamma_model(SPECIES, SHAPE, SCALE)


def moment(q, sightings, exposure):
    return np.exp(gammaln(SHAPE + sightings + q) - gammaln(SHAPE + sightings)) / (1 / SCALE + exposure) ** q


@pytest.mark.parametrize("q", [0, 0.5, 1, 2])
@pytest.mark.parametrize("timed", [False, True])
def test_the_sums_of_powers_have_their_exact_means(q, timed):
    times = np.repeat([0.1, 0.3, 0.8], 20) * np.linspace(0.9, 1.1, 60)
    sample = mppp.Appearances({1: 50, 2: 30}, times, 3) if timed else mppp.Frequencies({1: 50, 2: 30, 7: 9, 20: 2})
    rates, species = RateMeasures.of_models(as_one_row(MODEL), max_rate_needed(sample, CountWindow()))
    measures = RateMeasures(rates, np.repeat(species, 4000, axis=0))
    drawn = draw_assemblages(sample, CountWindow(), measures, np.random.default_rng(0))
    exact = SPECIES * (1 + SCALE) ** -SHAPE * moment(q, 0, 1) + sample.frequencies @ moment(q, sample.counts, 1)
    exact += timed * moment(q, 3, times).sum()
    # The grid blurs log-rates by 1/8, which raises a mean power by about q²/128 at most.
    assert (drawn.species * drawn.abundances**q).sum(1).mean() == pytest.approx(exact, rel=0.01 + q**2 / 128)


def test_hill_numbers_follow_their_definition_to_any_order():
    abundances, species = np.array([1e-8, 0.5, 3.0, 40.0, 1e6]), np.array([1e5, 7, 2, 1, 0])
    found = np.exp(Assemblages(abundances[None], species[None]).log_hill(np.array([0.01, 0.5, 1, 2, 9, 1e300])))[0]
    exact = [hill(abundances[:-1], species[:-1], q) for q in (0.01, 0.5, 1, 2, 9)] + [abundances @ species / 40]
    np.testing.assert_allclose(found, exact, rtol=1e-10)


def test_a_posterior_is_surer_of_the_assemblage_than_of_the_process():
    rng = np.random.default_rng(1)
    rates = rng.gamma(SHAPE, 3 * SCALE, SPECIES)
    result = mppp.posterior(rng.poisson(rates), method="laplace")
    own, process = result.diversity([0, 0.5, 1, 2]), result.hill([0, 0.5, 1, 2])
    truth = [hill(rates, np.ones(SPECIES), q) for q in own.index]
    assert (own["lower"] <= truth).all() and (own["upper"] >= truth).all() and own.loc[0].equals(process.loc[0])
    assert (own["upper"] - own["lower"])[2] < 0.5 * (process["upper"] - process["lower"])[2]
