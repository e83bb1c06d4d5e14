"""Values against mpmath, at and next to every boundary."""

import mpmath as mp
import numpy as np
import pytest

import mppp
from tests.models import exact

COUNTS = [1, 2, 3, 9, 10, 64, 65, 66, 700, 10**5, 10**9]
ORDERS = [0, 0.301, 1 - 1e-7, 1, 1.001, 2, 3.7, 12]
INF = np.inf

LDR1_EDGES = [
    (0.3, 0), (0.3, 1e-14), (0.3, 1e-6), (0.01, 0.004), (0.3, 0.5), (0.3, 1), (0.3, 1 + 1e-12), (0.3, 1 - 1e-6),
    (0, 1.5), (1e-14, 1.5), (0, 1 + 1e-5), (1e-9, 0.9), (1e-9, 1), (1e6, 0), (1e6, 2), (0, 1e9), (0.1, 300),
]  # fmt: skip
RDR1_EDGES = [
    (0.05, 1.4, 0.07, 0.7), (0.05, 1.4, 1e-14, 0.7), (0.05, 1.4, 0, 0.7), (0.05, 1.4, 0.7, 1e-14), (0.05, 1.4, 0.7, 0),
    (0.5, 0.5, 0.4, 0.9), (0.5, 0.5 + 1e-9, 0.4, 0.9), (0, 2, 0.3, 0.9), (1e-12, 2, 0.3, 0.9), (0, 2, 0.99, 0.2),
    (0.6, 1e9, 0.2, 2e8), (0.03, 1.0, 0.5, 0.5001), (1e-9, 1e-3, 0.4, 0.9), (1e-9, 2e-9, 0.4, 0.3), (2, 40, 30, 900),
    (0.6, INF, 0.2, INF, 0.23), (0.03, INF, 0.87, INF, 70), (1e-9, INF, 1e-3, INF, 1), (0, INF, 0.4, INF, 3),
]  # fmt: skip
LOGNORMAL_EDGES = [(1, 0), (1, 1e-9), (1, 1e-4), (-6, 0.02), (1.2, 1.3), (12, 0.3), (-25, 7), (0, 20), (-400, 25)]


def log_uniform(rng, low, high):
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def check(model, truth, seed):
    rng = np.random.default_rng(seed)
    counts = [*COUNTS, int(log_uniform(rng, 4, 3000)), int(log_uniform(rng, 3000, 1e9))]
    for t in (1.0, log_uniform(rng, 1e-4, 1e4)):
        for k, value in zip(counts, model.log_derivative(counts, t), strict=True):
            # The absolute part is 10⁻⁹ relative on the derivative itself, for logs near 0.
            assert value == pytest.approx(float(truth.log_derivative(k, t)), rel=1e-9, abs=1e-9), (k, t)
        assert model.esac(t) == pytest.approx(float(truth.esac(t)), rel=1e-9, abs=0), t
    for q, value in zip(ORDERS, model.hill(ORDERS), strict=True):
        assert value == pytest.approx(float(truth.hill(q)), rel=1e-9, abs=1e-300), q


@pytest.mark.parametrize("shape", LDR1_EDGES, ids=str)
def test_ldr1_at_boundaries(shape):
    check(mppp.LDR1(7, *shape), exact.LDR1(7, *shape), 0)


@pytest.mark.parametrize("alpha", [0, 1e-12, 3])
@pytest.mark.parametrize("shape", [(0.3, 0), (0.3, 0.6), (0, 2)], ids=str)
def test_ldr2_at_boundaries(shape, alpha):
    check(mppp.LDR2(7, *shape, alpha), exact.LDR1(7, *shape, alpha), 1)


@pytest.mark.parametrize("shape", RDR1_EDGES, ids=str)
@pytest.mark.slow
def test_rdr1_at_boundaries(shape):
    r2 = shape[4] if len(shape) == 5 else None
    check(mppp.RDR1(7, *shape[:4], r2=r2), exact.RDR1(7, *shape[:4], r2), 2)


@pytest.mark.parametrize("shape", LOGNORMAL_EDGES, ids=str)
def test_lognormal_at_boundaries(shape):
    check(mppp.Lognormal(7, *shape), exact.Lognormal(7, *shape), 3)


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.slow_unless("[0]")
def test_random_models(seed):
    rng = np.random.default_rng(seed)
    a, b, c = log_uniform(rng, 0.1, 1e8), log_uniform(rng, 1e-9, 100), log_uniform(rng, 0.1, 30)
    check(mppp.LDR1(a, b, c), exact.LDR1(a, b, c), seed)
    shape = (b, b * (1 + log_uniform(rng, 1e-3, 1e6)), log_uniform(rng, 1e-4, 5), log_uniform(rng, 1e-2, 20))
    check(mppp.RDR1(a, *shape), exact.RDR1(a, *shape), seed)
    mu, sigma = rng.uniform(-8, 8), log_uniform(rng, 0.05, 8)
    check(mppp.Lognormal(a, mu, sigma), exact.Lognormal(a, mu, sigma), seed)


@pytest.mark.parametrize("shape", RDR1_EDGES, ids=str)
def test_rdr1_frequencies_keep_their_digits_where_recursion_gives_way_to_the_contour(shape):
    """Stricter than the log-derivative, whose log k! would hide an error of 10⁻⁷."""
    r2 = shape[4] if len(shape) == 5 else None
    counts, truth = [63, 64, 65, 70, 150], exact.RDR1(7, *shape[:4], r2)
    expected = [float(mp.exp(truth.log_derivative(k, 1)) / mp.factorial(k)) for k in counts]
    np.testing.assert_allclose(mppp.RDR1(7, *shape[:4], r2=r2).expected_frequencies(counts), expected, rtol=1e-9)


def test_the_straight_line():
    for model in (mppp.LDR1(3, 0, INF), mppp.RDR1(3, 1, 2, 0, 0)):
        assert model.esac([0, 2.5]) == pytest.approx([0, 7.5], rel=1e-12)
        assert model.expected_frequencies([1, 2, 10**6], 2) == pytest.approx([6, 0, 0])
        assert list(model.hill([0, 1, 2])) == [INF] * 3
        assert model.derivative_ratio() == INF
