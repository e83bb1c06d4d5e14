"""Ratios of gamma functions, from Stirling's series with the large terms cancelled by hand.

A difference of log-gammas loses seven digits at an argument of 10⁹, and does not exist where a scale goes to 0.
"""

from typing import Any

import jax
import jax.numpy as jnp
from jax import Array

from mppp.numerics.autodiff import elementwise
from mppp.numerics.elementary import log1p_ratio, log_near_one, polynomial

_SHIFT = 8
"""Stirling's series is used from this argument up, where its seven terms reach double precision."""
_STIRLING_SERIES = (1 / 12, -1 / 360, 1 / 1260, -1 / 1680, 1 / 1188, -691 / 360360, 1 / 156)


@elementwise
def stirling_remainder(inverse: Array) -> Array:
    """log Γ(x) − (x − ½) log x + x − ½ log 2π, from 1/x."""
    return inverse * polynomial(_STIRLING_SERIES, inverse**2)


def log_rising_product(m: Array, r: Array, u: Array, v: Array, min_order: float = 1) -> Array:
    """log of (r + u)(r + 2u)…(r + (m − 1)u)/m!, where v = 1 − u.

    Each m is at least `min_order`, and is whole unless it is above 8. The first factors are multiplied out, and the
    rest come from Stirling's series.
    """
    r = jnp.where(r + u > 0, r, 1)
    j = jnp.arange(1, _SHIFT)
    log_factors = jnp.log((r + j * u) / (j + 1))
    first = log_factors.sum() if min_order >= _SHIFT else jnp.where(j < m[..., None], log_factors, 0).sum(-1)
    return first + _log_later_factors(jnp.maximum(m, _SHIFT), r, u, v)


@jax.custom_jvp
def _log_later_factors(m: Array, r: Array, u: Array, v: Array) -> Array:
    """Σ log((r + ju)/(j + 1)) over 8 ≤ j < m, which is log[uⁿ Γ(r/u + m)/Γ(r/u + 8) · Γ(9)/Γ(m + 1)] with n = m − 8."""
    n = m - _SHIFT
    inverse_start = u / (r + _SHIFT * u)
    return (
        n * log_near_one((r + m * u) / (m + 1), (r - 1 - m * v) / (m + 1))
        + n * (1 - inverse_start / 2) * log1p_ratio(n * inverse_start)
        - (_SHIFT + 0.5) * jnp.log((m + 1) / (_SHIFT + 1))
        + (stirling_remainder(u / (r + m * u)) - stirling_remainder(inverse_start))
        - (stirling_remainder(1 / (m + 1)) - stirling_remainder(jnp.asarray(1 / (_SHIFT + 1))))
    )


@_log_later_factors.defjvp
def _log_later_factors_jvp(primals: Any, tangents: Any) -> tuple[Array, Array]:
    """∂/∂r = Σ 1/(r + ju) and ∂/∂u = Σ j/(r + ju), by Euler–Maclaurin, at half the cost of autodiff.

    m counts as a constant.
    """
    (m, r, u, _), (_, dr, du, dv) = primals, tangents
    n = m - _SHIFT
    first_factor = r + _SHIFT * u
    step = u / first_factor
    ratio, ratio_slope = jax.jvp(log1p_ratio, (n * step,), (jnp.ones_like(n * step),))
    last = 1 / (1 + n * step)
    bernoulli = [(2 * k + 1) * term for k, term in enumerate(_STIRLING_SERIES)]
    correction = n * last / 2 + polynomial(bernoulli, step**2) - last**2 * polynomial(bernoulli, (step * last) ** 2)
    by_r = (n * ratio + step * correction) / first_factor
    by_u = _SHIFT * by_r + (n**2 * (ratio_slope + last) - correction) / first_factor
    # u and v are one parameter, and the smaller of them carries its digits.
    return _log_later_factors(*primals), by_r * dr + by_u * jnp.where(u < 0.5, du, -dv)


def log_gamma_power_mean(s: Array, r: Any, u: Any) -> Array:
    """log E[Xˢ]/s = log[uˢ Γ(r/u + s)/Γ(r/u)]/s for a gamma variable X with mean r and scale u.

    At s = 0 it is E[log X]. It needs r + su > 0. Both arguments of Γ are raised by 8, by Γ(x + 1) = xΓ(x).
    """
    inverses = u / (r + jnp.arange(_SHIFT) * u)
    from_raising = (inverses * log1p_ratio(s * inverses)).sum()
    before, after = u / (r + _SHIFT * u), u / (r + (_SHIFT + s) * u)
    # The divided difference of Stirling's series between the two points, by Horner's rule.
    value = divided_difference = jnp.zeros(())
    for coefficient in reversed([c for term in _STIRLING_SERIES for c in (0, term)]):
        value, divided_difference = value * before + coefficient, divided_difference * after + value
    leading = jnp.log(r + _SHIFT * u) + (1 + (s - 0.5) * before) * log1p_ratio(s * before) - 1
    return leading - before * after * divided_difference - from_raising


def log_poisson_peak(k: Array) -> Array:
    """log P(X = k) = k log k − k − log k! for a Poisson variable X with mean k."""
    small = jnp.minimum(k, _SHIFT)
    direct = small * jnp.log(small) - small - jax.lax.lgamma(small + 1)
    return jnp.where(k < _SHIFT, direct, -jnp.log(2 * jnp.pi * k) / 2 - stirling_remainder(1 / k))
