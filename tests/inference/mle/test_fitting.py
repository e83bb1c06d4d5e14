import jax
import numpy as np
import pytest
from scipy.optimize import brentq

import mppp
from tests import shared
from tests.inference import plain

BIRD, TOMATO = mppp.datasets.load("bird"), mppp.datasets.load("tomato")


def loss(sample, least=1, most=None):
    inside = (sample.counts >= least) & (sample.counts <= (most or np.inf))

    def value(x):
        b, c = np.exp(x)
        below = lambda last: np.exp(plain.ldr1_log_expected(np.arange(1, last + 1), b, c)).sum()  # noqa: E731
        total = (below(most) if most else plain.ldr1_esac(1, b, c)) - below(least - 1)
        return plain.profiled(sample.frequencies[inside], plain.ldr1_log_expected(sample.counts[inside], b, c), total)

    return value


@pytest.mark.parametrize(("least", "most"), [(1, None), (2, None), (1, 10), (2, 100)])
@pytest.mark.slow_unless("1-None", "1-10")
def test_count_windows_match_scipy(least, most):
    sample = mppp.LDR1(1000, 0.05, 1.2).simulate(seed=0)
    found, theirs = mppp.fit(sample, min_count=least, max_count=most), plain.best(loss(sample, least, most), [-2, 0.5])
    assert found.log_likelihood == pytest.approx(-theirs.fun, abs=1e-6)
    np.testing.assert_allclose([found.params["b"], found.params["c"]], np.exp(theirs.x), rtol=1e-4)
    assert mppp.log_likelihood(found.model, sample, min_count=least, max_count=most) == pytest.approx(-theirs.fun)


@pytest.mark.parametrize("most", [None, 100])
@pytest.mark.slow
def test_a_window_whose_likelihood_has_no_peak_says_so(most):
    assert mppp.fit(TOMATO, min_count=2, max_count=most).at_boundary == ("species below min_count = inf",)


@pytest.mark.parametrize("least", [2, 3])
@pytest.mark.slow
def test_rounding_does_not_raise_a_likelihood_that_has_no_peak(least):
    """LDR2's own species are all singletons, so above those it is LDR1."""
    many = mppp.Frequencies(dict(zip(TOMATO.counts.tolist(), (10 * TOMATO.frequencies).tolist(), strict=True)))
    first, second = (mppp.fit(many, family, min_count=least).log_likelihood for family in ("ldr1", "ldr2"))
    assert second == pytest.approx(first, abs=1e-3)


def test_an_open_top_class_is_one_more_cell():
    k = np.arange(1, 10)
    species = np.array([BIRD.f(int(each)) for each in k])
    rest = BIRD.species - species.sum()

    def value(x):
        logs, total = plain.ldr1_log_expected(k, *np.exp(x)), plain.ldr1_esac(1, *np.exp(x))
        return plain.profiled(np.append(species, rest), np.append(logs, np.log(total - np.exp(logs).sum())), total)

    found = mppp.fit(mppp.Frequencies(dict(zip(k.tolist(), species.tolist(), strict=True)) | {"10+": rest}))
    assert found.log_likelihood == pytest.approx(-plain.best(value, [-3, -0.3]).fun, abs=1e-6)


def test_a_sample_of_many_distinct_counts_has_the_exact_optimum():
    sample = mppp.LDR1(300, 1e-4, 1.2).simulate(seed=1)
    assert sample.counts.size > 300
    found, theirs = mppp.fit(sample), plain.best(loss(sample), [-9, 0.2])
    assert found.log_likelihood == pytest.approx(-theirs.fun, abs=1e-6)


def test_standard_errors_match_a_numerical_hessian():
    found, step = mppp.fit(TOMATO), 1e-3
    x, f = np.log([found.params["b"], found.params["c"]]), loss(TOMATO)
    steps = step * np.eye(2)
    hessian = [[f(x + i + j) - f(x + i - j) - f(x - i + j) + f(x - i - j) for i in steps] for j in steps]
    errors = np.exp(x) * np.sqrt(np.diag(np.linalg.inv(np.array(hessian) / (4 * step**2))))
    np.testing.assert_allclose(found.summary()["se"][["b", "c"]], errors, rtol=1e-3)


def test_profile_intervals_match_refitting_at_fixed_values():
    found, f = mppp.fit(BIRD), loss(BIRD)

    def excess(c):
        return plain.best(lambda x: f([x[0], np.log(c)]), [-3.0]).fun + found.log_likelihood - 1.959964**2 / 2

    ends = [brentq(excess, *sorted([found.params["c"], far])) for far in (0.2, 1.5)]
    np.testing.assert_allclose(found.profile().loc["c", ["lower", "upper"]], ends, rtol=1e-3)
    # Richness is infinite from c = 1, which lies between the upper ends at these two levels.
    assert ends[1] < 1 and found.profile(0)["upper"].item() < found.profile(0, level=0.99)["upper"].item() == np.inf


def test_a_boundary_parameter_has_a_reason_and_no_standard_error():
    row = mppp.fit(BIRD, "ldr2").summary().loc["alpha"]
    assert row["estimate"] == 0 and "boundary" in row["note"] and row.isna()["se"]


def test_the_unit_of_effort_changes_only_the_units():
    one, hours = mppp.fit(BIRD), mppp.fit(mppp.Frequencies(BIRD.to_dict(), effort=24))
    assert hours.params == pytest.approx({"a": one.params["a"] / 24, "b": 24 * one.params["b"], "c": one.params["c"]})
    assert hours.hill([0, 1]) == pytest.approx(one.hill([0, 1]))


def test_the_log_likelihood_is_differentiable_and_level_at_the_optimum():
    found = mppp.fit(BIRD)
    with jax.enable_x64(True):
        slope = jax.jit(jax.grad(lambda x: mppp.log_likelihood(mppp.LDR1(*x), BIRD)))
        x = np.array(list(found.params.values()))
        assert np.abs(slope(x) * x).max() < 1e-3 < np.abs(slope(1.1 * x) * x).min()
    assert not jax.config.jax_enable_x64


def test_bootstrap_spread_matches_the_standard_errors_of_a_large_sample():
    found = mppp.fit(mppp.datasets.load("swine"))
    spread = found.bootstrap(1999, seed=0).params.std()
    np.testing.assert_allclose(spread, found.summary()["se"], rtol=0.06)


def test_failed_replicates_are_reported():
    with pytest.warns(mppp.MpppWarning, match="did not converge and are left out"):
        replicates = mppp.fit([3, 1], "poisson").bootstrap(199, seed=0)
    # One replicate in e² is empty.
    assert 10 < len(replicates.failed) < 50 and len(replicates.params) == 199 - len(replicates.failed)


@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        ([1] * 9, {}, "seen exactly once"),
        ([7], {}, "one species"),
        ([3, -1], {}, "position 2"),
        ([3, 1.5], {}, "position 2"),
        ([], {}, "empty"),
        (BIRD, {"family": "zipf"}, "Choose from poisson"),
        (BIRD, {"min_count": 3, "max_count": 2}, "max_count"),
        (mppp.Incidence({1: 3}, 1), {}, "One unit"),
    ],
)
def test_errors_say_what_is_wrong(data, options, message):
    with pytest.raises(mppp.MpppError, match=message):
        mppp.fit(data, **options)


@pytest.mark.slow
def test_hard_samples_get_a_fit_or_a_reason():
    for sample in shared.hard_samples().values():
        try:
            table = mppp.compare(sample)
        except mppp.UndeterminedError as error:
            assert "cannot determine" in str(error)
        else:
            assert (table["richness"] >= sample.species).all() and np.isfinite(table["aic"]).all()
            assert table["converged"].iloc[0]
