"""The nonparametric tools of Li and Li."""

import mpmath
import numpy as np
import pytest
from scipy.stats import ksone

import mppp
from mppp import classical
from tests.inference import plain

BIRD = mppp.datasets.load("bird")


def curve(t):
    return sum(int(f) * (1 - (1 - t) ** int(k)) for k, f in zip(BIRD.counts, BIRD.frequencies, strict=True))


def test_rarefaction_and_good_toulmin():
    t = [0, 0.3, 1, 1.5, 2]
    np.testing.assert_allclose(classical.accumulation(BIRD, t)["estimate"], [curve(each) for each in t], rtol=1e-12)
    with pytest.raises(mppp.InputError, match="fit a model"):
        classical.accumulation(BIRD, 2.1)


@pytest.mark.parametrize("order", [1, 2, 3])
def test_derivatives_are_those_of_the_curve(order):
    exact = [[float(mpmath.diff(curve, t, j)) for t in (0.1, 0.6, 1)] for j in (order, order + 1)]
    np.testing.assert_allclose(classical.derivative(BIRD, order, [0.1, 0.6, 1])["estimate"], exact[0], rtol=1e-9)
    ratio = classical.derivative_ratio(BIRD, order, [0.1, 0.6, 1])["estimate"]
    np.testing.assert_allclose(ratio, -np.divide(*exact), rtol=1e-9)


def test_the_band_of_the_ratio_covers_the_true_line():
    k, rng, t = np.arange(1, 200), np.random.default_rng(0), np.array([0.2, 0.6, 1])
    means, covered = 500 * np.exp(plain.ldr1_log_expected(k, 0.2, 0.7)), []
    for _ in range(400):
        table = classical.derivative_ratio(mppp.Frequencies(dict(zip(k, rng.poisson(means), strict=True))), 1, t)
        covered.append((table["lower"] <= 0.2 + 0.7 * t) & (table["upper"] >= 0.2 + 0.7 * t))
    np.testing.assert_allclose(np.mean(covered, axis=0), 0.95, atol=0.035)


@pytest.mark.parametrize(("check", "c"), [("poisson", 0.0001), ("geometric", 0.5), ("logseries", 1.0)])
def test_each_check_is_straight_under_its_own_family_alone(check, c):
    k = np.arange(1, 300)
    sample = mppp.Frequencies(dict(zip(k, np.round(1e10 * np.exp(plain.ldr1_log_expected(k, 0.3, c))), strict=True)))
    for name, rows in classical.diagnostics(sample).groupby("check"):
        assert (abs(np.corrcoef(rows["x"], rows["estimate"])[0, 1]) > 1 - 1e-6) == (name == check)


def test_the_extrapolations_end_at_chao1_and_at_the_extrapolated_richness():
    assert classical.extrapolate(BIRD, [1, 1e6], 0)["species"].tolist() == pytest.approx([72, 72 + 11**2 / 24])
    assert classical.extrapolate(BIRD, 1e6)["species"][0] == pytest.approx(77.90, abs=0.005)


@pytest.mark.parametrize(
    ("family", "law"),
    [
        ("powerlaw", lambda t: 1e6 * t**0.4),
        ("logseries", lambda t: 1e6 * (3 + np.log(t))),
        ("geometric", lambda t: 1e7 * t / (t + 3)),
    ],
)
def test_curve_fitting_recovers_its_own_law(family, law):
    t = np.arange(1.0, 11)
    found = classical.curve_fit(mppp.Accumulation(t, np.round(law(t))), family, [20, 40])
    np.testing.assert_allclose(found["species"], law(np.array([20.0, 40])), rtol=1e-5)


def test_the_dkw_band_is_a_little_wider_than_the_exact_one():
    times = np.linspace(0.001, 0.999, 400)
    band = classical.accumulation_band(mppp.Appearances({}, times, 1, resolution=0)).iloc[199]
    assert band["share"] == 0.5
    assert 1 < (band["upper"] - 0.5) / ksone.isf(0.025, 400) < 1.01
