import jax
import jax.numpy as jnp
import numpy as np
import numpyro
import numpyro.distributions as dist
import pytest
from numpyro.infer import SVI, Predictive, Trace_ELBO, autoguide
from numpyro.infer.util import log_density
from scipy import stats
from scipy.integrate import quad
from scipy.special import gammainc, gammaln

import mppp
from examples import numpyro_regression
from examples.custom_family import Sichel
from mppp.distributions import AccumulationCounts, AppearanceCounts, FrequencyCounts, IncidenceCounts
from tests.inference import plain
from tests.models.families.test_custom import BySlope

BIRD = mppp.datasets.load("bird")
MODELS = {
    "ldr1": mppp.LDR1(15, 0.04, 0.8),
    "poisson": mppp.Poisson(15, 0.4),
    "geometric": mppp.Geometric(15, 0.1),
    "logseries": mppp.LogSeries(15, 0.04),
    "powerlaw": mppp.PowerLaw(15, 2),
    "ldr2": mppp.LDR2(15, 0.04, 0.8, 3),
    "rdr1": mppp.RDR1(15, 0.02, 2, 0.6, 0.9),
    "lognormal": mppp.Lognormal(80, 1.2, 1.3),
    "smooth": mppp.Smooth(15, z1=0.5),
    "sichel": Sichel(scale=12, power=0.1, rarest=0.1, commonest=20),
    "byslope": BySlope(a=15, b=0.04, c=0.8),
}
ENDS = np.array([0.1, 0.25, 0.5, 1.0])
CURVE = mppp.Accumulation(ENDS, [30, 45, 60, 72])
INCIDENCE = mppp.Incidence({1: 20, 2: 9, 3: 7, 6: 4}, 6)
LOG = mppp.Appearances(
    {1: 11, 2: 12}, [0.25] * 20 + [0.5] * 9 + [0.75] * 6 + [1] * 4, 3, resolution=0.25, rounding="up"
)
QUARTERS = np.arange(1, 5) / 4
TOP = mppp.Frequencies({k: BIRD.f(k) for k in range(1, 11)} | {"11+": int(BIRD.frequencies[BIRD.counts > 10].sum())})
KINDS = {
    "counts": (TOP, lambda model: FrequencyCounts(model, 10), FrequencyCounts.observations(BIRD, 10)),
    "incidences": (INCIDENCE, lambda model: IncidenceCounts(model, 6), IncidenceCounts.observations(INCIDENCE)),
    "curve": (CURVE, lambda model: AccumulationCounts(model, ENDS), AccumulationCounts.observations(CURVE)),
    "times": (LOG, lambda model: AppearanceCounts(model, 3, QUARTERS), AppearanceCounts.observations(LOG, QUARTERS)),
}


@pytest.fixture(autouse=True)
def _in_double_precision():
    with jax.enable_x64(True):
        yield


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("family", MODELS)
@pytest.mark.slow_unless("ldr1-counts")
def test_log_prob_is_the_likelihood_and_draws_have_its_means(family, kind):
    model, (sample, distribution_of, observed) = MODELS[family], KINDS[kind]
    found = distribution_of(model)
    assert observed.sum() == sample.species
    assert found.log_prob(observed) == pytest.approx(mppp.log_likelihood(model, sample) - gammaln(observed + 1).sum())
    assert found.log_prob(observed) == pytest.approx(stats.poisson.logpmf(observed, found.mean).sum())
    assert found.mean.sum() == pytest.approx(model.esac(sample.effort))
    if kind in ("counts", "times"):
        np.testing.assert_allclose(found.mean[:2], model.expected_frequencies([1, 2]))
    draws = np.asarray(found.sample(jax.random.key(0), (4000,)))
    assert (np.abs(draws.mean(0) - found.mean) < 4 * np.sqrt(found.mean / 4000) + 1e-3).all()
    np.testing.assert_allclose(draws.sum(1).var(), found.variance.sum(), rtol=0.1)


def test_the_means_are_integrals_over_gamma_rates():
    """With c = 1/3, LDR1 has a finite number of species, whose rates are Gamma(2) with the scale c/b."""
    model, t = mppp.LDR1(15, 0.1, 1 / 3), 2.0

    def expected(chance):
        return model.richness() * quad(lambda rate: chance(rate) * stats.gamma.pdf(rate, 2, scale=10 / 3), 0, 200)[0]

    counts = [expected(lambda rate, k=k: stats.poisson.pmf(k, rate * t)) for k in range(2, 81)]
    top = expected(lambda rate: stats.poisson.sf(80, rate * t))
    np.testing.assert_allclose(FrequencyCounts(model, 80, effort=t, min_count=2).mean, [*counts, top], rtol=1e-5)
    units = [expected(lambda rate, k=k: stats.binom.pmf(k, 5, -np.expm1(-rate * t / 5))) for k in range(2, 6)]
    np.testing.assert_allclose(IncidenceCounts(model, 5, effort=t, min_count=2).mean, units, rtol=1e-6)
    reached = [expected(lambda rate, end=end: gammainc(3, rate * end)) for end in ENDS * t]
    found = AppearanceCounts(model, 3, ENDS * t, min_count=2)
    np.testing.assert_allclose(found.mean, [counts[0], *np.diff(reached, prepend=0)], rtol=1e-6)
    assert found.cells == ("2", "period 1", "period 2", "period 3", "period 4")


@pytest.mark.parametrize("family", MODELS)
@pytest.mark.slow_unless("ldr1")
def test_parameters_and_efforts_broadcast(family):
    model, efforts = MODELS[family], np.array([0.5, 1, 3])
    for name, value in model.params.items():
        batch = type(model)(**model.params | {name: value * np.array([[1], [1.1]])})
        alone = type(model)(**model.params | {name: value * 1.1})
        found = FrequencyCounts(batch, 5, effort=efforts)
        assert (found.batch_shape, found.event_shape) == ((2, 3), (6,))
        np.testing.assert_allclose(found.mean[1, 2], FrequencyCounts(alone, 5, effort=3).mean)
        np.testing.assert_allclose(batch.esac(efforts)[1], alone.esac(efforts))
        assert batch.params[name].shape == (2, 1)


@pytest.mark.slow
def test_samples_of_unlike_designs_are_filled_out_with_cells_that_count_for_nothing():
    model = MODELS["ldr1"]
    units, curves = [INCIDENCE, mppp.Incidence({1: 9, 3: 2}, 3)], [CURVE, mppp.Accumulation([1, 3], [60, 90])]
    cases = [
        (units, lambda model: IncidenceCounts(model, [6, 3]), IncidenceCounts.observations(units)),
        (curves, lambda model: AccumulationCounts(model, [ENDS, [1, 3]]), AccumulationCounts.observations(curves)),
    ]
    for samples, distribution_of, observed in cases:
        alone = [mppp.log_likelihood(model, each) for each in samples]
        np.testing.assert_allclose(distribution_of(model).log_prob(observed) + gammaln(observed + 1).sum(1), alone)
        np.testing.assert_allclose(mppp.log_likelihood(model, samples), alone)
        assert distribution_of(model).sample(jax.random.key(0))[1, -1] == 0
        gradient = jax.grad(lambda c, f=distribution_of, n=observed: f(mppp.LDR1(15, 0.04, c)).log_prob(n).sum())(0.8)
        ends = [mppp.log_likelihood(mppp.LDR1(15, 0.04, c), samples).sum() for c in (0.79999, 0.80001)]
        assert gradient == pytest.approx((ends[1] - ends[0]) / 2e-5, rel=1e-5)


def test_a_survey_becomes_an_array_with_its_empty_samples():
    survey = mppp.Survey([[1, 1, 2, 9, 40], [0, 0, 0, 0, 0], [3, 0, 1, 0, 4]])
    assert FrequencyCounts.observations(survey, 3).tolist() == [[2, 1, 0, 2], [0, 0, 0, 0], [1, 0, 1, 1]]
    assert FrequencyCounts.observations(survey, 3, min_count=2, open_class=False).tolist() == [[1, 0], [0, 0], [0, 1]]
    assert FrequencyCounts.observations(LOG, 2).tolist() == [11, 12, 39]
    assert AppearanceCounts.observations([LOG, LOG], [0.5, 1], min_count=2).tolist() == [[12, 29, 10]] * 2
    assert AccumulationCounts.observations(CURVE, [0.25, 1]).tolist() == [45, 27]
    units = mppp.Survey([[1, 2, 2], [0, 0, 0]], units=[2, 3])
    assert IncidenceCounts.observations(units).tolist() == [[1, 2, 0], [0, 0, 0]]


def test_a_window_without_the_open_class_is_that_of_a_fit():
    options = {"min_count": 2, "open_class": False}
    observed = FrequencyCounts.observations(BIRD, 9, **options)
    found = FrequencyCounts(MODELS["ldr1"], 9, **options).log_prob(observed) + gammaln(observed + 1).sum()
    means = 15 * np.exp(plain.ldr1_log_expected(np.arange(2, 10), 0.04, 0.8))
    assert found == pytest.approx(observed @ np.log(means) - means.sum())
    assert found == pytest.approx(mppp.log_likelihood(MODELS["ldr1"], BIRD, min_count=2, max_count=9))


@pytest.mark.parametrize("is_double", [True, False])
@pytest.mark.slow_unless("False")
def test_it_works_under_jit_and_vmap_in_either_precision(is_double):
    observed, a, efforts = FrequencyCounts.observations([BIRD, BIRD]), np.array([10.0, 20]), np.array([1.0, 2])
    expected = FrequencyCounts(mppp.LDR1(a, 0.04, 0.8), effort=efforts)
    with jax.enable_x64(is_double):
        mapped = jax.jit(jax.vmap(lambda a, t: FrequencyCounts(mppp.LDR1(a, 0.04, 0.8), effort=t)))(a, efforts)
        found = jax.jit(lambda each, n: (each.log_prob(n), each.sample(jax.random.key(0), (3,))))(mapped, observed)
    np.testing.assert_allclose(found[0], expected.log_prob(observed), rtol=1e-10 if is_double else 1e-4)
    assert found[1].shape == (3, 2, 31)


@pytest.mark.slow
def test_draws_of_a_huge_mean_keep_its_variance():
    found = FrequencyCounts(mppp.LDR1(1e11, 0.04, 0.8), 2)
    scores = (np.asarray(found.sample(jax.random.key(0), (20_000,))) - found.mean) / found.mean**0.5
    assert stats.kstest(scores.ravel(), "norm").pvalue > 0.01


def test_the_size_of_the_program_does_not_grow_with_the_samples():
    def program(size):
        def density(log_a):
            values = dict.fromkeys(("intercept", "slope", "scatter", "b", "c"), 0.5) | {"log_a": log_a}
            data = np.zeros(size), np.ones(size), np.ones((size, 31), int)
            return log_density(numpyro_regression.model, data, {}, values)[0]

        return jax.jit(jax.grad(density)).lower(np.zeros(size)).as_text().count("stablehlo.")

    assert program(2000) <= program(200) <= program(10)


@pytest.mark.slow
def test_variational_inference_on_minibatches_and_predictions():
    samples, _, effort = numpyro_regression.simulated(40)
    counts = FrequencyCounts.observations(samples)

    def model(counts=None):
        a, c = numpyro.sample("a", dist.LogNormal(4, 1)), numpyro.sample("c", dist.LogNormal(0, 1))
        with numpyro.plate("samples", 40, subsample_size=None if counts is None else 20) as rows:
            found = FrequencyCounts(mppp.LDR1(a, 0.05, c), effort=jnp.asarray(effort)[rows])
            numpyro.sample("counts", found, obs=None if counts is None else jnp.asarray(counts)[rows])

    guide = autoguide.AutoDelta(model)
    fitted = SVI(model, guide, numpyro.optim.Adam(0.01), Trace_ELBO()).run(
        jax.random.key(0), 1500, counts, progress_bar=False
    )
    assert guide.median(fitted.params)["c"] == pytest.approx(0.8, rel=0.03)
    predicted = Predictive(model, guide=guide, params=fitted.params, num_samples=50)(jax.random.key(1))["counts"]
    assert predicted.shape == (50, 40, 31) and predicted.sum((1, 2)).mean() == pytest.approx(counts.sum(), rel=0.05)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda model: FrequencyCounts(BIRD), "takes a model"),
        (lambda model: FrequencyCounts(model, 3, min_count=4), "max_count must be a whole number of at least 4"),
        (lambda model: FrequencyCounts(model, effort=[1, 0]), "effort must be finite and above 0"),
        (lambda model: FrequencyCounts(mppp.LDR1([1, 2], 1, 1), effort=[1, 2, 3]), r"\(2,\) and \(3,\)"),
        (lambda model: FrequencyCounts(model).log_prob(np.ones(30)), "31 cells here, 1 to 31\\+"),
        (lambda model: FrequencyCounts.observations([BIRD, TOP]), 'sample "sample 2": Counts from 11 up'),
        (lambda model: FrequencyCounts.observations(INCIDENCE), "Use IncidenceCounts"),
        (lambda model: IncidenceCounts(model, [4, 1]), "2 or more"),
        (lambda model: jax.jit(lambda units: IncidenceCounts(model, units).mean)(4), "cannot be traced"),
        (lambda model: AccumulationCounts(model, [2, 1]), "cannot fall"),
        (lambda model: AccumulationCounts(model, 2), "end of each period"),
        (lambda model: AccumulationCounts.observations(CURVE, [0.3, 1]), "no point at effort 0.3"),
        (lambda model: AppearanceCounts.observations(LOG, [0.4, 1]), "between 0.25 and 0.5"),
        (lambda model: AppearanceCounts.observations(LOG, [0.5]), "must end with the survey"),
        (lambda model: AppearanceCounts.observations([LOG] * 3, [[1], [1]]), "each of 3 samples"),
        (lambda model: AppearanceCounts.observations([LOG, mppp.design.censor(BIRD, 2)], [1]), "Its rho"),
        (lambda model: jax.jit(lambda a: mppp.LDR1(a, 1, 1).simulate())(1.0), "FrequencyCounts"),
        (lambda model: mppp.LDR1([1, 2], 1, 1).simulate_log(), "needs one model"),
    ],
)
def test_mistakes_are_named(call, message):
    with pytest.raises(mppp.InputError, match=message):
        call(MODELS["ldr1"])
