import mpmath
import numpy as np
import pytest

import mppp
from mppp.inference.likelihood.batch import Batch
from mppp.inference.likelihood.batch_objective import loss_at
from mppp.inference.likelihood.poisson import Likelihood
from mppp.models.families import as_family

FIRST = np.zeros(1, int)


def exact_loss(table, *x):
    """−Σ n log(μ/M) for one pole or two, from the binomial series and a quadrature."""
    poles = [
        (mpmath.exp(log_r), -mpmath.expm1(-minus_log_v)) for minus_log_v, log_r in zip(x[::2], x[1::2], strict=True)
    ]

    def series(pole, m):
        return mpmath.rf(pole[0] / pole[1], m) * pole[1] ** m / mpmath.factorial(m)

    def coefficient(m):
        if len(poles) == 1:
            return series(poles[0], m)
        return mpmath.fsum(series(poles[0], j) * series(poles[1], m - j) for j in range(m + 1))

    edges = [0, *(mpmath.exp(-n) for n in (30, 24, 18, 12, 8, 4, 2)), 1]
    total = mpmath.quad(lambda t: mpmath.fprod((1 - u * (1 - t)) ** (-r / u) for r, u in poles), edges)
    return -mpmath.fsum(n * mpmath.log(coefficient(k - 1) / k / total) for k, n in table.items())


@pytest.mark.parametrize(
    ("x", "largest"),
    [
        ((6, -0.2), 5000), ((1e-4, 4), 200), ((0.5, 3), 200), ((21, -0.7), 10**9),
        ((3, -2.6, 0.5, -1.3), 70), ((20, -1, 1e-3, 1), 70),
    ],
)  # fmt: skip
def test_derivatives_by_the_coordinates_match_mpmath(x, largest):
    table, family = {1: 9, 2: 4, 7: 2, 66: 1, largest: 1}, as_family("ldr1" if len(x) == 2 else "rdr1")
    at = loss_at(family, Batch.of([Likelihood.of(mppp.Frequencies(table))]), np.array([x], float), FIRST)
    for direction in np.random.default_rng(0).normal(size=(2, len(x))):
        with mpmath.workdps(40):
            step = mpmath.mpf("1e-9")
            behind, here, ahead = (exact_loss(table, *(np.array(x) + n * step * direction)) for n in (-1, 0, 1))
            truth = [here, (ahead - behind) / (2 * step), (ahead - 2 * here + behind) / step**2]
        found = [at.loss[0], at.gradient[0] @ direction, direction @ at.hessian[0] @ direction]
        assert found == pytest.approx([float(each) for each in truth], rel=1e-8)
