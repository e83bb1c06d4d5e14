"""The Poisson-lognormal integral Pₖ = ∫ exp(kx − eˣ)/k! · N(x; μ, σ²) dx, with two derivatives by (μ, σ²).

The normal density solves the heat equation, ∂P/∂σ² = ½ ∂²P/∂μ². So four derivatives by μ give all that is needed.
"""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from mppp.numerics.autodiff import with_derivatives
from mppp.numerics.elementary import log_poisson_nonzero, log_sum_exp, max_log
from mppp.numerics.gamma import log_poisson_peak
from mppp.numerics.quadrature import NEGLIGIBLE, sinh_rule

_NORMAL_RANGE = np.sqrt(2 * NEGLIGIBLE)
"""The standard deviations at which a normal density has become negligible."""


@with_derivatives
def log_probability(normal: Array, k: Array, order: int) -> tuple[Array, ...]:
    """log Pₖ, as a function of `normal` = (μ, σ²)."""
    value, by_mean = _log_probability_by_mean(normal, k, 2 * order)
    return (value, *_gradient_and_hessian(by_mean))


@with_derivatives
def log_nonzero_probability(normal: Array, _: Any, order: int) -> tuple[Array, ...]:
    """log(1 − P₀), as a function of (μ, σ²). Its derivatives follow from ∂(1 − P₀)/∂μ = P₁."""
    mean, sigma = normal[0], _sigma(normal)
    mode = jnp.clip(0, mean, mean + sigma**2)
    offsets, weights = sinh_rule(mode, _NORMAL_RANGE * sigma, _NORMAL_RANGE * sigma, 128)
    logs = log_poisson_nonzero(mode + offsets) - ((mode - mean + offsets) / sigma) ** 2 / 2
    value = log_sum_exp(logs + jnp.log(weights / (sigma * np.sqrt(2 * np.pi))))
    if order == 0:
        return (value,)
    log_p1, (d1, d2, d3) = _log_probability_by_mean(normal, jnp.ones(()), 3)
    # The derivatives of a log are to those of the function, over its value, as cumulants are to moments.
    relative_derivatives = jnp.exp(log_p1 - value) * jnp.stack([1, d1, d2 + d1**2, d3 + 3 * d1 * d2 + d1**3])
    return (value, *_gradient_and_hessian(_cumulants(*relative_derivatives)[: 2 * order]))


def _log_probability_by_mean(normal: Array, k: Array, order: int) -> tuple[Array, list[Array]]:
    """log Pₖ and its first `order` derivatives by μ, on nodes around the integrand's own mode.

    The variable is y = x − log k. The derivatives are cumulants under the normalised integrand: of y/σ² if the normal
    factor is differentiated, or of the Poisson mean keʸ if, after integration by parts, the other factor is.
    """
    mean, sigma = normal[0] - jnp.log(k), _sigma(normal)
    mode = _mode(mean, k * sigma**2)
    rate = k * jnp.exp(mode)
    offsets, weights = sinh_rule(mode + jnp.log(k), *_integration_range(mode, rate, sigma), 64)

    # The Poisson mean less its value at the mode. Far out, where that value underflows, exp(offset) would overflow.
    growth = jnp.expm1(jnp.where(offsets < 30, offsets, mode + offsets))
    excess = jnp.where(offsets < 30, rate * growth, k * (1 + growth))
    z_of_mode = (mode - mean) / sigma
    weights *= jnp.exp(k * offsets - excess - offsets / sigma * (z_of_mode + offsets / sigma / 2))
    # Differentiate whichever of the two factors is broader; the other way, large terms cancel.
    normal_is_broader = (rate * sigma**2 > 1) | (sigma > 1)
    variable = jnp.where(normal_is_broader, offsets / sigma**2, excess)
    sums = [(weights * variable**n).sum() for n in range(5 if order else 1)]
    log_peak = k * (mode - jnp.expm1(mode)) - z_of_mode**2 / 2 + log_poisson_peak(k)
    value = log_peak + jnp.log(sums[0] / (sigma * np.sqrt(2 * np.pi)))
    if not order:
        return value, []
    c1, c2, c3, c4 = _cumulants(*(total / sums[0] for total in sums[1:]))
    by_normal = [z_of_mode / sigma + c1, c2 - 1 / sigma**2, c3, c4]
    c1 += rate
    by_poisson = [k - c1, c2 - c1, 3 * c2 - c1 - c3, 7 * c2 - c1 - 6 * c3 + c4]
    return value, [jnp.where(normal_is_broader, *pair) for pair in zip(by_normal, by_poisson, strict=True)][:order]


def _integration_range(mode: Array, rate: Array, sigma: Array) -> tuple[Array, Array]:
    """Offsets d below and above the mode past which the integrand is negligible.

    Its log falls by rate · (eᵈ − 1 − d) + d²/2σ², and each part gives a bound.
    """
    fall = NEGLIGIBLE / jnp.maximum(rate, jnp.e ** -max_log())
    below = jnp.minimum(_NORMAL_RANGE * sigma, (fall + jnp.sqrt(fall) * jnp.sqrt(fall + 8)) / 2)
    above = jnp.minimum(_NORMAL_RANGE * sigma / jnp.sqrt(1 + rate * sigma**2), jnp.log1p(fall + jnp.sqrt(2 * fall)))
    return below, jnp.where(mode > -max_log() / 2, above, jnp.minimum(_NORMAL_RANGE * sigma, 4 - mode))


def _cumulants(m1: Array, m2: Array, m3: Array, m4: Array) -> list[Array]:
    """The first four cumulants, from the raw moments."""
    c2 = m2 - m1**2
    c3 = m3 - m1 * (3 * c2 + m1**2)
    return [m1, c2, c3, m4 - 4 * m1 * c3 - 3 * c2**2 - m1**2 * (6 * c2 + m1**2)]


def _gradient_and_hessian(by_mean: list[Array]) -> list[Array]:
    """The gradient of log P by (μ, σ²) from two derivatives by μ, and with four its Hessian, by the heat equation."""
    if not by_mean:
        return []
    d1, d2, *higher = by_mean
    gradient = jnp.stack([d1, (d2 + d1**2) / 2])
    if not higher:
        return [gradient]
    d3, d4 = higher
    mixed = d3 / 2 + d1 * d2
    return [gradient, jnp.array([[d2, mixed], [mixed, d4 / 4 + d2**2 / 2 + d1 * (d3 / 2 + mixed)]])]


def _sigma(normal: Array) -> Array:
    """σ, kept from 0 so that the nodes stay apart."""
    return jnp.maximum(jnp.sqrt(normal[1]), 1000 * jnp.finfo(normal.dtype).eps)


def _mode(mean: Array, weight: Array) -> Array:
    """Solves y + weight·(eʸ − 1) = mean by Newton's method, from an upper bound on Lambert's function."""
    level = jnp.log(weight) + mean + weight
    start = jnp.where(level > 0, jnp.log((jnp.maximum(level, 0) + 0.7) / weight), mean + weight)
    return jax.lax.fori_loop(
        0, 6, lambda _, y: y - (y - mean + weight * jnp.expm1(y)) / (1 + weight * jnp.exp(y)), start
    )
