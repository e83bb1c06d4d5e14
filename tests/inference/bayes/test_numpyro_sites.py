import jax
import numpy as np
import numpyro
import numpyro.distributions as dist
import pytest
from numpyro import handlers
from numpyro.infer import MCMC, NUTS, Predictive
from numpyro.infer.util import log_density

import mppp
from examples.custom_family import Sichel
from mppp.inference.bayes.arviz import import_arviz
from mppp.inference.bayes.priors import Priors
from mppp.models.families import BUILT_IN
from tests.inference.bayes.test_distributions import BIRD, KINDS, MODELS

MODEL = MODELS["ldr1"]
EFFORTS = np.array([0.5, 1, 2, 40])
SAMPLES = [MODEL.simulate(seed, effort=t) for seed, t in enumerate(EFFORTS)]


@pytest.fixture(autouse=True)
def _in_double_precision():
    with jax.enable_x64(True):
        yield


def traced(model):
    return handlers.trace(handlers.seed(model, 0)).get_trace()


def test_a_site_has_the_likelihood_of_the_drawn_model():
    site = traced(lambda: mppp.observe("counts", mppp.sample_model("ldr1"), BIRD))["counts"]
    drawn = handlers.seed(mppp.sample_model, 0)("ldr1")
    assert float(site["fn"].log_prob(site["value"])) == pytest.approx(mppp.log_likelihood(drawn, BIRD))


def test_a_survey_is_one_site_with_a_likelihood_for_each_sample():
    scales = np.array([10.0, 15, 20, 15])
    alone = [mppp.log_likelihood(mppp.LDR1(a, 0.04, 0.8), each) for a, each in zip(scales, SAMPLES, strict=True)]
    plain = [mppp.Frequencies(each.to_dict()) for each in SAMPLES]

    def model():
        with numpyro.plate("samples", 4):
            mppp.observe("counts", mppp.LDR1(scales, 0.04, 0.8), plain, effort=EFFORTS)

    site = traced(model)["counts"]
    np.testing.assert_allclose(site["fn"].log_prob(site["value"]), alone, rtol=1e-8)
    assert site["value"].sum(1).tolist() == [each.species for each in SAMPLES]
    mapped = jax.vmap(lambda c: mppp.log_likelihood(mppp.LDR1(scales, 0.04, c), SAMPLES))(np.array([0.7, 0.8]))
    np.testing.assert_allclose(mapped[1], alone)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("copies", [None, 2])
@pytest.mark.slow_unless("2-counts")
def test_predictions_are_new_samples(kind, copies):
    sample = KINDS[kind][0]
    data = sample if copies is None else [sample] * copies

    def model():
        mppp.observe("y", mppp.LDR1(numpyro.sample("a", dist.Delta(15.0)), 0.04, 0.8), data)

    predicted = np.asarray(Predictive(model, num_samples=500)(jax.random.key(0))["y"])
    assert predicted.shape[1:] == traced(model)["y"]["value"].shape
    assert predicted.sum(-1).mean() == pytest.approx(MODEL.esac(sample.effort), rel=0.02)
    assert predicted.sum(-1).var() == pytest.approx(MODEL.esac(sample.effort), rel=0.2)


@pytest.mark.slow
def test_a_count_window_acts_on_the_likelihood_the_value_and_the_predictions():
    def model():
        mppp.observe("y", MODEL, BIRD, min_count=2, max_count=4)

    assert traced(model)["y"]["value"].tolist() == [BIRD.f(k) for k in (2, 3, 4)]
    assert log_density(model, (), {}, {})[0] == pytest.approx(
        mppp.log_likelihood(MODEL, BIRD, min_count=2, max_count=4)
    )
    predicted = Predictive(model, num_samples=2000)(jax.random.key(0))["y"]
    np.testing.assert_allclose(predicted.mean(0), MODEL.expected_frequencies([2, 3, 4]), rtol=0.05)
    assert log_density(handlers.mask(model, mask=False), (), {}, {})[0] == 0


def test_models_are_told_apart_by_name_and_come_in_batches_under_a_plate():
    def model():
        mppp.sample_model("ldr1")
        with numpyro.plate("samples", 3):
            numpyro.deterministic("expected", mppp.sample_model("ldr1", name="pond").esac())

    sites = traced(model)
    assert {"b", "pond/b"} <= sites.keys() and np.unique(sites["pond/species"]["value"]).size == 3
    np.testing.assert_allclose(sites["expected"]["value"], sites["pond/species"]["value"])
    with pytest.raises(mppp.InputError, match="a name of its own"):
        traced(lambda: (mppp.sample_model(), mppp.sample_model()))


@pytest.mark.slow
def test_arviz_leaves_out_one_sample_at_a_time():
    samples = [MODEL.simulate(seed, effort=1 + seed % 3) for seed in range(24)]
    run = MCMC(
        NUTS(lambda: mppp.observe("y", mppp.sample_model(), samples)),
        num_warmup=300,
        num_samples=600,
        progress_bar=False,
    )
    run.run(jax.random.key(0))
    found = import_arviz().loo(import_arviz().from_numpyro(run, log_likelihood=True), pointwise=True)
    assert found.pareto_k.shape == (24,) and found.pareto_k.max() < 0.7


@pytest.mark.parametrize("family", [*BUILT_IN, Sichel], ids=lambda family: family.family)
@pytest.mark.slow_unless("ldr1")
def test_priors_print_as_code_that_makes_them(family):
    priors = mppp.default_priors(family, effort=50)
    pasted = eval(repr(priors), {"dist": dist})
    assert list(pasted) == list(priors)
    for name, each in priors.items():
        point = each.sample(jax.random.key(0))
        assert float(pasted[name].log_prob(point)) == pytest.approx(float(each.log_prob(point)), abs=1e-4)


@pytest.mark.parametrize(
    "prior",
    [
        dist.Gamma(2.0, 3.0),
        dist.StudentT(3.0, 0.0, 2.0),
        dist.Exponential(2.0),
        dist.HalfCauchy(2.0),
        dist.TruncatedNormal(1.0, 2.0, low=0.0),
        dist.TruncatedNormal(1.0, 2.0, high=4.0),
        dist.TruncatedDistribution(dist.Cauchy(1.0, 2.0), low=0.0, high=3.0),
        dist.LogUniform(0.1, 5.0),
        dist.InverseGamma(2.0, 3.0),
        dist.Weibull(2.0, 3.0),
        dist.Chi2(3.0),
        dist.FoldedDistribution(dist.Normal(1.0, 2.0)),
    ],
    ids=lambda prior: type(prior).__name__,
)
@pytest.mark.slow_unless("LeftTruncated")
def test_a_users_own_priors_print_as_code_too(prior):
    pasted = eval(repr(Priors(x=prior)), {"dist": dist})["x"]
    assert float(pasted.log_prob(0.7)) == pytest.approx(float(prior.log_prob(0.7)), abs=1e-5)
