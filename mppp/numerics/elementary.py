"""Logs and exponentials whose values and derivatives stay accurate through their removable singularities.

Where a formula fails at a point, `where` guards its argument as well as its result. Otherwise the branch that is not
taken would still put a NaN in the gradient.
"""

from math import factorial, log
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from mppp.numerics.autodiff import elementwise

_SERIES_RADIUS = 0.02
_LOG1P_RATIO_SERIES = np.array([(-1) ** j / (j + 1) for j in range(10)])


def max_log() -> float:
    """The largest |log x| at which powers of x up to the fourth are representable, in the present precision."""
    return log(float(jnp.finfo(jnp.result_type(float)).max)) / 4.01


def safe_log(x: Array) -> Array:
    """log x, with a gradient of 0 where x is 0."""
    return jnp.where(x > 0, jnp.log(jnp.where(x > 0, x, 1)), -jnp.inf)


def safe_divide(x: Any, y: Array) -> Array:
    """x/y, and 0 where y is 0."""
    return jnp.where(y != 0, x / jnp.where(y != 0, y, 1), 0)


def log_near_one(x: Array, x_minus_one: Array) -> Array:
    """log x, from whichever of x and x − 1 holds more of its digits."""
    small = x < 0.5
    return jnp.where(small, -1, 1) * jnp.log1p(jnp.where(small, 1 / jnp.where(small, x, 1) - 1, x_minus_one))


def polynomial(coefficients: Any, x: Array) -> Array:
    """Σⱼ coefficients[j] · xʲ, by Horner's rule."""
    total = coefficients[-1]
    for coefficient in coefficients[-2::-1]:
        total = total * x + coefficient
    return total


def is_near_zero(z: Array) -> Array:
    """Whether a real or complex z is small enough for the Taylor series of this module."""
    return jnp.abs(z.real) + jnp.abs(z.imag) < _SERIES_RADIUS


@elementwise
def log1p_ratio(z: Array) -> Array:
    """log(1 + z)/z, which is 1 at z = 0."""
    small = is_near_zero(z)
    safe = jnp.where(small, 1, z)
    return jnp.where(small, polynomial(_LOG1P_RATIO_SERIES, jnp.where(small, z, 0)), jnp.log1p(safe) / safe)


def log1p_ratio_derivatives(z: Array, log1p: Array, inverse: Array, inverse1p: Array, order: int) -> list[Array]:
    """L(z) = log(1 + z)/z and its derivatives up to `order`, given log(1 + z), 1/z and 1/(1 + z).

    Differentiating zL = log(1 + z) gives zL⁽ⁿ⁾ = (−1)ⁿ⁻¹(n − 1)!/(1 + z)ⁿ − nL⁽ⁿ⁻¹⁾. Near 0 the series is used.
    """
    values = [log1p * inverse]
    for n in range(1, order + 1):
        values.append(((-1) ** (n - 1) * factorial(n - 1) * inverse1p**n - n * values[-1]) * inverse)
    series = (np.polynomial.polynomial.polyder(_LOG1P_RATIO_SERIES[:9], n) for n in range(order + 1))
    return [
        jnp.where(is_near_zero(z), polynomial(terms, z), value) for terms, value in zip(series, values, strict=True)
    ]


def complex_log1p_ratio_derivatives(z: Array, order: int) -> list[Array]:
    """log(1 + z)/z and its derivatives up to `order`, for complex z away from −1."""
    safe = jnp.where(is_near_zero(z), 1, z)
    x, y = safe.real, safe.imag
    # XLA's own complex functions are several times slower, for the sake of ranges that do not occur here.
    inverse = safe.conj() * (1 / (x**2 + y**2))
    inverse1p = (1 + safe.conj()) * (1 / ((1 + x) ** 2 + y**2))
    log1p = jax.lax.complex(jnp.log1p(x * (2 + x) + y**2) / 2, jnp.arctan2(y, 1 + x))
    return log1p_ratio_derivatives(z, log1p, inverse, inverse1p, order)


@elementwise
def exprel_series(z: Array) -> Array:
    """(eᶻ − 1)/z where `is_near_zero(z)`."""
    return polynomial([1 / factorial(j + 1) for j in range(8)], z)


@elementwise
def exprel(z: Array) -> Array:
    """(eᶻ − 1)/z, which is 1 at z = 0."""
    small = is_near_zero(z)
    safe = jnp.where(small, 1, z)
    return jnp.where(small, exprel_series(jnp.where(small, z, 0)), jnp.expm1(safe) / safe)


def log_poisson_nonzero(log_mean: Array) -> Array:
    """log P(X > 0) = log(1 − e^(−mean)) for a Poisson variable X."""
    # At a mean of e⁴ the probability is 1 to 23 digits.
    log_mean = jnp.minimum(log_mean, 4.0)
    return log_mean + jnp.log(exprel(-jnp.exp(log_mean)))


def log_sum_exp(x: Array) -> Array:
    """log Σ eˣ over the last axis, of which at least one term is finite."""
    largest = jax.lax.stop_gradient(x.max(-1))
    return largest + jnp.log(jnp.exp(x - largest[..., None]).sum(-1))


def log_power_mean(s: Array, x: Array, log_weights: Array) -> Array:
    """log E[eˢˣ]/s under the weights, which need not sum to 1. At s = 0 it is E[x].

    Near s = 0 it is computed as log(1 + sm)/s, with m = E[(eˢˣ − 1)/s].
    """
    log_weights = log_weights - log_sum_exp(log_weights)
    near_zero = jnp.abs(s) < 1e-4
    small_s, large_s = jnp.where(near_zero, s, 0), jnp.where(near_zero, 1, s)
    m = (jnp.exp(log_weights) * x * exprel(jnp.minimum(small_s * x, max_log()))).sum()
    return jnp.where(near_zero, m * log1p_ratio(small_s * m), log_sum_exp(log_weights + large_s * x) / large_s)
