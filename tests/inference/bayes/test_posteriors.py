from functools import cache

import numpy as np
import numpyro.distributions as dist
import pytest
from scipy.special import digamma
from scipy.stats import norm

import mppp
from mppp.inference.bayes import arviz, sampling
from tests.benchmarks import calibration
from tests.inference import plain

BIRD = mppp.datasets.load("bird")
az = arviz.import_arviz()


@cache
def posterior(name, family):
    return mppp.posterior(mppp.datasets.load(name), family)


@pytest.mark.parametrize("family", ["ldr1", "ldr2", "rdr1", "lognormal"])
@pytest.mark.parametrize("name", ["bird", "accident", "tomato", "swine"])
@pytest.mark.slow_unless("-ldr1")
@pytest.mark.filterwarnings("ignore:.* does not fit this sample")
def test_the_defaults_converge_on_the_papers_samples(name, family):
    found = posterior(name, family).diagnostics
    assert found["r_hat"] <= 1.01 and found["ess_bulk"] >= 400 and found["divergences"] < 0.005 * 4000


@pytest.mark.parametrize("method", ["nuts", "laplace"])
def test_ldr1_matches_integration_on_a_grid(method):
    log_b, log_c = np.meshgrid(np.linspace(-6, -1, 201), np.linspace(-2.505, 1.495, 401))
    b, c = np.exp(log_b)[..., None], np.exp(log_c)[..., None]
    logs = (plain.ldr1_log_expected(BIRD.counts, b, c) - np.log(plain.ldr1_esac(1, b, c))) @ BIRD.frequencies
    weights = np.exp(logs - logs.max()) * norm.pdf(log_b, np.log(0.3), 3) * norm.pdf(log_c)
    weights /= weights.sum()
    found = mppp.posterior(BIRD, method=method)
    for name, grid in [("b", log_b), ("c", log_c)]:
        mean, draws = (weights * grid).sum(), np.log(found.params[name])
        spread = np.sqrt((weights * (grid - mean) ** 2).sum())
        # Four Monte Carlo errors, at an effective size of 2,000.
        assert draws.mean() == pytest.approx(mean, abs=0.09 * spread) and draws.std() == pytest.approx(spread, rel=0.07)
    assert found.prob_finite == pytest.approx(weights[log_c < 0].sum(), abs=0.02)


@pytest.mark.parametrize(("family", "size"), [("ldr1", 40), ("rdr1", 12)])
@pytest.mark.slow
def test_ranks_of_the_truth_are_uniform(family, size):
    lengths = {"draws": 100, "warmup": 150} if family == "rdr1" else {}
    assert calibration.p_values(calibration.ranks(family, size, **lengths)).min() > 0.001


def test_a_second_sample_compiles_nothing():
    posterior("bird", "ldr1")
    before = set(sampling._chain_kernel.executables)
    mppp.posterior(mppp.LDR1(20, 0.004, 0.9).simulate(seed=0))
    assert set(sampling._chain_kernel.executables) == before


def test_the_unit_of_effort_does_not_matter():
    hours = mppp.posterior(mppp.Frequencies(BIRD.to_dict(), effort=1000)).params
    usual = posterior("bird", "ldr1").params
    assert (hours["b"].median() / 1000, hours["c"].median()) == pytest.approx(usual[["b", "c"]].median(), rel=0.03)


def test_derived_quantities_agree_with_the_fit_on_a_large_sample():
    drawn, found = posterior("swine", "ldr1"), mppp.fit(mppp.datasets.load("swine"))
    assert drawn.prob_finite == 0 and drawn.unseen()["lower"] == np.inf
    model, (a, b, c) = found.model, drawn.params[["a", "b", "c"]].to_numpy().T
    simpson = a * b * (1 + c / b) ** (1 / c)
    hill = np.quantile([simpson / c * np.exp(-digamma(1 / c)), simpson], 0.5, axis=1, method="inverted_cdf")
    np.testing.assert_allclose(drawn.hill([1, 2])["median"], hill, rtol=1e-9)
    for table, value in [
        (drawn.esac([2, 10]), model.esac([2, 10])),
        (drawn.coverage(), [1 - model.good_turing(0)]),
        (drawn.new_species([2, 10]), model.esac([2, 10]) - model.esac()),
        (drawn.frequencies([1, 2], effort=3), model.expected_frequencies([1, 2], 3)),
    ]:
        np.testing.assert_allclose(table["median"], value, rtol=0.01)
        assert (table["lower"] < value).all() and (table["upper"] > value).all()


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:.* does not fit this sample")
def test_arviz_summarises_compares_and_stores(tmp_path):
    data = {family: posterior("tomato", family).idata for family in ("ldr1", "rdr1")}
    assert float(az.summary(data["ldr1"]).loc["c", "r_hat"]) <= 1.01
    assert az.loo(data["ldr1"], pointwise=True).pareto_k.max() < 0.7
    assert az.compare(data).index[0] == "rdr1"
    data["rdr1"].to_netcdf(str(tmp_path / "draws.nc"))
    back = az.from_netcdf(str(tmp_path / "draws.nc"))
    for group in (
        "posterior",
        "sample_stats",
        "observed_data",
        "posterior_predictive",
        "predictions",
        "log_likelihood",
    ):
        for name, values in data["rdr1"][group].data_vars.items():
            np.testing.assert_array_equal(back[group][name], values)
    assert back["posterior"].attrs["mppp_format"] == 1 and back["observed_data"]["counts"].sel(cell="1") == 1434


def test_the_folds_add_up_to_the_likelihood_and_stay_few():
    huge = mppp.LDR1(5e7, 0.3, 1.5).simulate(seed=0)
    drawn = mppp.posterior(huge, method="laplace")
    folds = drawn.idata["log_likelihood"]["folds"].to_numpy()
    assert huge.species > 7e7 and folds.shape == (4, 1000, 100)
    exact = [mppp.log_likelihood(mppp.LDR1(*row), huge) for row in drawn.params[["a", "b", "c"]].to_numpy()[:5]]
    np.testing.assert_allclose(np.diff(folds[0, :5].sum(1)), np.diff(exact), atol=1e-4)


@pytest.mark.slow
def test_priors_can_be_replaced():
    drawn = mppp.posterior(BIRD, priors={"c": dist.Uniform(0.1, 0.6)}, method="laplace")
    assert drawn.prob_finite == 1 and drawn.params["c"].between(0.1, 0.6).all()
    for priors, message in [({"d": dist.Exponential()}, "none on 'd'"), ({"c": dist.Normal()}, "goes outside")]:
        with pytest.raises(mppp.InputError, match=message):
            mppp.posterior(BIRD, priors=priors)


@pytest.mark.slow
def test_a_count_window():
    drawn, found = (method(BIRD, min_count=2, max_count=40) for method in (mppp.posterior, mppp.fit))
    assert drawn.summary().loc["c", "lower"] < found.params["c"] < drawn.summary().loc["c", "upper"]
    with pytest.raises(mppp.UndeterminedError, match="common"):
        drawn.hill(2)


def test_bad_draws_raise_a_warning_that_says_what_to_try():
    with pytest.warns(mppp.MpppWarning) as caught:
        mppp.posterior(BIRD, target_accept=0.02)
    assert all(
        advice in " ".join(str(each.message) for each in caught) for advice in ("target_accept", "R-hat", "draws")
    )


@pytest.mark.parametrize("lengths", [{"draws": 10**10}, {"chains": 10**5}, {"chains": 100, "warmup": 10**6}])
def test_too_many_steps_are_refused_at_once(lengths):
    with pytest.raises(mppp.InputError, match="at most"):
        mppp.posterior(BIRD, **lengths)
