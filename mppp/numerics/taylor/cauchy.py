"""Taylor coefficients of any completely monotone function f, by Cauchy's integral through the saddle point.

The m-th coefficient of f(t(1 − s))/f(t) is (1/2πi) ∮ f(t(1 − s))/f(t) · s^(−m−1) ds. If f is singular at −edge, the
integrand is singular at s = 1/u, with u = t/(t + edge). Positions are written y = s/(1 − us), which stays well scaled.
"""

from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
from jax import Array

from mppp.numerics.elementary import log_near_one, max_log
from mppp.numerics.quadrature import NEGLIGIBLE, SADDLE_CLEARANCE, circle_rule, contour_rule
from mppp.numerics.taylor.contour import MIN_ORDER


def log_taylor_coefficient(
    log_f: Callable[[Any, Array], Array], parameters: Any, edge: Any, m: Array, t: Array, orders: tuple[float, float]
) -> Array:
    """log of the m-th coefficient, differentiable in `parameters` and t.

    Args:
        log_f: `log_f(parameters, t)`, for complex t too.
        orders: the least and greatest m that can occur, so that only the paths that they need are compiled.
    """
    fixed_parameters, fixed_t, edge = jax.lax.stop_gradient((parameters, t, edge))
    u = fixed_t / (fixed_t + edge)
    v = jnp.where(u < 0.5, 1 - u, edge / (fixed_t + edge))
    decay_rate = jax.grad(lambda t: -log_f(fixed_parameters, t))

    def order_with_saddle_at(log_y: Array) -> Array:
        """The saddle equation, m = −ts f′/f at t(1 − s), with the clearance added."""
        y = jnp.exp(log_y)
        rate = jnp.abs(decay_rate(fixed_t * (1 - v * y) / (1 + u * y)))
        return fixed_t * y / (1 + u * y) * rate + SADDLE_CLEARANCE * u * y

    log_y = _bisect(order_with_saddle_at, m, 1.5 * max_log())
    y = jnp.exp(log_y)
    saddle, one_minus_saddle = y / (1 + u * y), (1 - v * y) / (1 + u * y)
    log_peak = log_f(parameters, t * one_minus_saddle)

    def relative_integral(x: Array, weights: Array) -> Array:
        """Along s = saddle · eˣ, and divided by the integrand at the saddle."""
        logs = log_f(parameters, t * (one_minus_saddle - saddle * jnp.expm1(x))) - log_peak - m * x
        return (weights * jnp.exp(jax.lax.complex(jnp.minimum(logs.real, NEGLIGIBLE), logs.imag))).imag.sum()

    has_low, has_high = orders[0] <= MIN_ORDER, orders[1] > MIN_ORDER
    if has_low:
        integral = on_circle = relative_integral(*circle_rule(32 if orders[1] <= 3 else 160))
    if has_high:
        width = jax.lax.rsqrt(jnp.maximum(jax.grad(order_with_saddle_at)(log_y) * (1 + u * y), MIN_ORDER))
        integral = relative_integral(*contour_rule(width))
    if has_low and has_high:
        integral = jnp.where(m < MIN_ORDER + 1, on_circle, integral)
    integral = jnp.maximum(integral, jnp.e ** -max_log())
    return log_peak - log_f(parameters, t) + m * log_near_one(u + 1 / y, 1 / y - v) + jnp.log(integral)


def _bisect(increasing: Callable[[Array], Array], target: Array, bound: float) -> Array:
    """Where an increasing function reaches the target, between −bound and bound."""

    def halve(_: int, bracket: tuple[Array, Array]) -> tuple[Array, Array]:
        middle = (bracket[0] + bracket[1]) / 2
        below = increasing(middle) < target
        return jnp.where(below, middle, bracket[0]), jnp.where(below, bracket[1], middle)

    return jax.lax.fori_loop(0, 36, halve, (-jnp.asarray(bound), jnp.asarray(bound)))[0]
