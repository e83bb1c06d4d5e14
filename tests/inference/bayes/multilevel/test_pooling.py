import jax
import jax.numpy as jnp
import numpy as np
import numpyro.distributions as dist
import pandas as pd
import pytest
from scipy import stats
from scipy.special import gammaln, logsumexp

import mppp
from mppp.inference.bayes.multilevel.design import Design
from mppp.inference.bayes.multilevel.sample_likelihoods import SampleLikelihoods, models_from_prior
from mppp.inference.bayes.priors import Prior
from mppp.inference.likelihood.poisson import likelihoods_of
from mppp.models.families import as_family, over_range
from tests.benchmarks.regression import quietly
from tests.inference.bayes.test_distributions import KINDS

EFFORTS = np.array([1.0, 2, 1, 4, 1, 2, 3, 1])
SAMPLES = [mppp.Geometric(4 + seed, 0.2).simulate(seed, effort=t) for seed, t in enumerate(EFFORTS)]
SHEET = pd.DataFrame({"x": np.arange(8.0) ** 2, "subject": list("aabbccdd"), "site": list("uvwuvwuv")})


@pytest.fixture(scope="module")
def result():
    return quietly(SAMPLES, SHEET, "geometric", by="x", random=["site", "subject"], chains=2, draws=500, warmup=200)


def log_likelihoods(result, y):
    """Of each sample (last axis but one) at y = (log b, log species), from the model's public constructor."""
    b, species = np.exp(y[..., 0]), np.exp(y[..., 1]) * result._prior.typical_species
    values = mppp.log_likelihood(mppp.Geometric(species / mppp.Geometric(1.0, b).esac(), b), SAMPLES)
    return values - [gammaln(each.frequencies + 1).sum() for each in SAMPLES]


@pytest.mark.slow
def test_the_samplers_density_is_that_of_the_model_written_out(result):
    density = result._density

    def flat(w):
        found = density.parameters(w)[0]
        parts = found.spreads, found.correlation[1, 0], found.coefficients, *found.random_effects, found.samples
        return jnp.concatenate([part.ravel() for part in parts])

    def written_out(w):
        coefficients, spreads, correlation, y, (subjects, sites) = jax.device_get(density.parameters(w)[0])
        x = stats.zscore(SHEET["x"].to_numpy(), ddof=1)[:, None]
        means = coefficients[0] + x * coefficients[1] + subjects[np.arange(8) // 2] + sites[np.arange(8) % 3]
        total = stats.halfnorm.logpdf(spreads).sum() + stats.norm.logpdf(coefficients[1]).sum()
        total += stats.norm.logpdf(coefficients[0], np.log([0.3, 300 / result._prior.typical_species]), [3, 5]).sum()
        total += dist.LKJ(2, 2.0).log_prob(correlation)
        for values, spread in zip((y - means, subjects, sites), spreads, strict=True):
            total += stats.multivariate_normal.logpdf(values, cov=correlation * np.outer(spread, spread)).sum()
        return total + log_likelihoods(result, y).sum() + np.linalg.slogdet(jacobian(w))[1]

    with jax.enable_x64(True):
        jacobian, points = jax.jit(jax.jacfwd(flat)), np.random.default_rng(0).normal(size=(4, sum(density.lengths)))
        differences = [float(written_out(w) + density.potential(w)) for w in points]
    assert np.ptp(differences) < 1e-6


@pytest.mark.slow
def test_the_likelihood_that_is_left_out_is_the_integral_over_a_samples_own_parameters(result):
    draws, stored = result._draws, result.idata["log_likelihood"]["species"].to_numpy().reshape(-1, 8)
    nodes, weights = np.polynomial.hermite_e.hermegauss(60)
    grid = np.stack(np.meshgrid(nodes, nodes), -1).reshape(-1, 2)
    log_weights, errors = np.log(np.outer(weights, weights).ravel() / weights.sum() ** 2), []
    for row in range(0, 1000, 25):
        scatter = grid @ np.linalg.cholesky(draws.covariances[row]).T
        logs = log_likelihoods(result, result._density.means(draws)[row] + scatter[:, None])
        errors.append(stored[row] - logsumexp(logs + log_weights[:, None], axis=0))
    assert np.abs(np.mean(errors, axis=0)).max() < 0.02 and np.std(errors) < 0.05


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.slow
def test_the_smooth_family_is_a_sum_of_lognormals_for_each_kind_of_sample(kind):
    samples, efforts = [KINDS[kind][0]] * 3, np.array([2.0, 5, 30])
    design = Design.of(samples, None, None, None, efforts, 1, None)
    prior = Prior.of(over_range(as_family("smooth"), design.rate_range), None, design.common_effort, 70)
    y = np.random.default_rng(0).normal(0, 0.3, (3, len(prior.names)))
    likelihoods, models = (
        SampleLikelihoods.of(prior, likelihoods_of(samples, design.window), efforts),
        models_from_prior(prior, y),
    )
    with jax.enable_x64(True):
        found = np.asarray(likelihoods.at(y)) - likelihoods.constants
    np.testing.assert_allclose(found, mppp.log_likelihood(models, samples, effort=efforts), rtol=1e-6)
    np.testing.assert_allclose(models.esac(2), 70 * np.exp(y[:, -1]))


@pytest.mark.slow
def test_the_smooth_familys_curve_and_hill_numbers_are_integrals_over_its_density():
    design = Design.of(SAMPLES, None, None, None, None, 1, None)
    prior = Prior.of(over_range(as_family("smooth"), design.rate_range), None, 1.0, 70)
    model = models_from_prior(prior, np.random.default_rng(0).normal(0, 0.5, len(prior.names)))
    log_rates, shape = np.arange(-20, 15, 0.01), model._shape
    species = (
        0.01
        * stats.norm.pdf(log_rates[:, None], shape.grid.log_rates, 0.35)
        @ np.exp(shape.log_weights + model.log_scale)
    )
    rates = np.exp(log_rates)
    np.testing.assert_allclose(model.esac([0.1, 50]), -np.expm1(-np.outer([0.1, 50], rates)) @ species, rtol=1e-8)
    np.testing.assert_allclose(model.expected_frequencies(7, 2), stats.poisson.pmf(7, 2 * rates) @ species, rtol=1e-8)
    shares = rates / (rates @ species)
    np.testing.assert_allclose(
        model.hill([1, 2]), [np.exp(-species @ (shares * np.log(shares))), 1 / (species @ shares**2)]
    )
