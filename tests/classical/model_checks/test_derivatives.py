"""The nonparametric curve, derivatives and graphical checks of Li and Li."""

import mpmath
import numpy as np
import pytest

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
