"""Taylor coefficients of a product of poles at high order, at a cost that does not depend on the order.

Each comes from Cauchy's integral, gₘ = (1/2πi) ∮ G(s) s^(−m−1) ds, on a path through the integrand's saddle point.
"""

from functools import reduce
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array
from jax.lax import stop_gradient

from mppp.numerics.autodiff import with_derivatives
from mppp.numerics.elementary import (
    complex_log1p_ratio_derivatives,
    exprel_series,
    is_near_zero,
    log1p_ratio,
    log_near_one,
    max_log,
    safe_log,
)
from mppp.numerics.gamma import log_rising_product
from mppp.numerics.quadrature import SADDLE_CLEARANCE, contour_rule
from mppp.numerics.taylor.poles import Pole

MIN_ORDER = 63


class _Scaled(NamedTuple):
    """The number factor · exp(log_scale). The factor may be 0, and is still differentiable there."""

    factor: Array
    log_scale: Array


def log_coefficients_by_contour(poles: tuple[Pole, ...], m: Array) -> Array:
    """log gₘ, for a vector of orders of `MIN_ORDER` and above.

    With the factors ordered by nearness of their singularity, G₁G₂…Gₚ = Gₚ + Σᵢ (Gᵢ − 1)Gᵢ₊₁…Gₚ. Each term is
    positive and vanishes with its own rᵢ, so a pole of any weakness keeps its relative accuracy.
    """
    poles = _nearest_first(poles)
    terms = [_leading_term(poles[i:], m) for i in range(len(poles) - 1)]
    terms.append(_Scaled(poles[-1].r, log_rising_product(m, *poles[-1], min_order=MIN_ORDER)))
    largest = reduce(jnp.maximum, (safe_log(factor) + log_scale for factor, log_scale in stop_gradient(terms)))
    largest = jnp.where(largest > -jnp.inf, largest, 0)
    parts = (factor * jnp.exp(jnp.minimum(log_scale - largest, 2 * max_log())) for factor, log_scale in terms)
    return largest + safe_log(jnp.asarray(sum(parts)))


def _gap(near: Pole, far: Pole) -> Array:
    """The difference of the two u, from whichever of u and v holds its digits."""
    return jnp.where(near.u < 0.5, near.u - far.u, far.v - near.v)


def _nearest_first(poles: tuple[Pole, ...]) -> tuple[Pole, ...]:
    """The poles by falling u, since each is singular at s = 1/u."""
    ordered = list(poles)
    for i in range(len(ordered)):
        for j in range(i + 1, len(ordered)):
            swap, pair = _gap(ordered[i], ordered[j]) < 0, (ordered[i], ordered[j])
            ordered[i], ordered[j] = jax.tree.map(lambda a, b, swap=swap: jnp.where(swap, b, a), pair, pair[::-1])
    return tuple(ordered)


def _leading_term(poles: tuple[Pole, ...], m: Array) -> _Scaled:
    """The m-th coefficient of (G₁ − 1)G₂…Gₚ: the integrand's size at the saddle, times the integral relative to that.

    With yⱼ = s/(1 − uⱼs) at the saddle, which stays well scaled as s nears a singularity, aⱼ = rⱼyⱼ and bⱼ = uⱼyⱼ.
    Then log Gⱼ = aⱼ log(1 + bⱼ)/bⱼ there.
    """
    first = poles[0]
    gaps = [jnp.zeros(()), *(_gap(first, pole) for pole in poles[1:])]
    y, width = _saddle(*stop_gradient((poles, gaps, m)))
    y_by_pole = y[:, None] / (1 + jnp.stack(gaps) * y[:, None])
    a = y_by_pole * jnp.stack([pole.r for pole in poles])
    b = y_by_pole * jnp.stack([pole.u for pole in poles])
    log_factors = a * log1p_ratio(b)
    integral = jax.vmap(_relative_integral)(jnp.concatenate([a, b], axis=1), (m, width))
    log_inverse_saddle = log_near_one(first.u + 1 / y, 1 / y - first.v)
    return _Scaled(integral, stop_gradient(log_factors[:, 0]) + log_factors[:, 1:].sum(1) + m * log_inverse_saddle)


@with_derivatives
def _relative_integral(a_and_b: Array, constants: tuple[Array, Array], order: int) -> tuple[Any, ...]:
    """Cauchy's integral along s = saddle · eˣ, where log Gⱼ changes by aⱼQⱼ with Qⱼ = −log(1 − bⱼ(eˣ − 1))/bⱼ.

    It is divided by G₁…Gₚ at the saddle, of which G₁ counts as a constant. Derivatives are by each a, then each b.
    """
    (a, b), (m, width) = a_and_b.reshape(2, -1, 1), constants
    x, weights = contour_rule(width)
    # The last point is s = 0, from which log G₁ is measured.
    growth = jnp.append(jnp.expm1(x), -1)
    ratios = complex_log1p_ratio_derivatives(-b * growth, order)
    q = [-((-growth) ** (n + 1)) * ratio for n, ratio in enumerate(ratios)]  # q[n] is ∂ⁿQ/∂bⁿ.

    log_others = (a * q[0])[1:, :-1].sum(0) - m * x
    with_first = weights * jnp.exp(log_others + a[0] * q[0][0, :-1])
    without_first = weights * jnp.exp(log_others + a[0] * q[0][0, -1])
    is_first = jnp.arange(len(a))[:, None] == 0
    q = [each[:, :-1] - is_first * each[:, -1:] for each in q]
    log_first = a[0] * q[0][0]
    weak = is_near_zero(log_first)
    by_series = without_first * log_first * exprel_series(jnp.where(weak, log_first, 0))
    integrand = jnp.where(weak, by_series, with_first - without_first)
    value = integrand.imag.sum()
    if order == 0:
        return (value,)

    # A derivative by the first pole removes the − 1.
    scores, by_first = jnp.concatenate([q[0], a * q[1]]), jnp.tile(is_first, (2, 1))
    weighted = scores * jnp.where(by_first, with_first, integrand)
    gradient = weighted.imag.sum(1)
    if order == 1:
        return value, gradient
    products = weighted.real @ scores.imag.T + weighted.imag @ scores.real.T
    by_a_and_b, by_b_twice = (jnp.stack([q[1], a * q[2]]) * jnp.where(is_first, with_first, integrand)).imag.sum(2)
    curvature = jnp.block(
        [[jnp.zeros((len(a), len(a))), jnp.diag(by_a_and_b)], [jnp.diag(by_a_and_b), jnp.diag(by_b_twice)]]
    )
    return value, gradient, jnp.where(by_first, products, products.T) + curvature


def _saddle(poles: tuple[Pole, ...], gaps: list[Array], m: Array) -> tuple[Array, Array]:
    """The saddle's y₁, which solves Σ rⱼyⱼ = m with yⱼ = y₁/(1 + gapⱼy₁), and its width 1/√Σ rⱼyⱼ(1 + uⱼyⱼ).

    The left side is concave, so Newton's method rises to the root.
    """
    rates = [poles[0].r + SADDLE_CLEARANCE * poles[0].u, *(pole.r for pole in poles[1:])]
    rates[0] = jnp.where(sum(rates) > 0, rates[0], 1)

    def newton_step(_: int, y: Array) -> Array:
        value = sum(r * y / (1 + gap * y) for r, gap in zip(rates, gaps, strict=True))
        return y + (m - value) / sum(r / (1 + gap * y) ** 2 for r, gap in zip(rates, gaps, strict=True))

    y = jax.lax.fori_loop(0, 24, newton_step, m / sum(rates))
    y_by_pole = [y / (1 + gap * y) for gap in gaps]
    curvature = sum(r * each * (1 + pole.u * each) for r, each, pole in zip(rates, y_by_pole, poles, strict=True))
    return y, jax.lax.rsqrt(curvature)
