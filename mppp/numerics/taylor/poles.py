"""A product of poles, G(s) = ∏ᵢ (1 − uᵢs)^(−rᵢ/uᵢ) with 0 ≤ uᵢ ≤ 1 and rᵢ ≥ 0, and its Taylor coefficients gₘ.

Every limit is a finite point: u = 0 gives the factor exp(rs), u = 1 a power of 1 − s, and r = 0 no factor. The
variable t is 1 − s.
"""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from mppp.numerics.autodiff import with_derivatives
from mppp.numerics.elementary import log1p_ratio, log1p_ratio_derivatives, max_log


class Pole(NamedTuple):
    """The factor (1 − us)^(−r/u) = (v + ut)^(−r/u). v = 1 − u is kept beside u because it can be below 10⁻¹⁶."""

    r: Any
    u: Any
    v: Any

    def expanded_about(self, log_t: Array) -> tuple["Pole", Array]:
        """The factor as a function of t′/t: its pole, (rt, ut, v)/(v + ut), and the log of its value at t′ = t."""
        r, u, v = self
        clipped = jnp.clip(log_t, -max_log(), max_log())
        t, t_minus_one = jnp.exp(clipped), jnp.expm1(clipped)
        base = v + u * t
        near_one = jnp.abs(u * t_minus_one) < 0.5
        # Past the range of exp, the factor goes on as a power of t, or has stopped changing.
        beyond = jnp.where((log_t > 0) | (v == 0), log_t - clipped, 0)
        log_base_over_u = jnp.where(
            near_one,
            t_minus_one * log1p_ratio(jnp.where(near_one, u * t_minus_one, 0)),
            (jnp.log(base) + beyond) / jnp.where(near_one, 1, u),
        )
        return Pole(r * t / base, u * t / base, v / base), -r * log_base_over_u

    def log_at_origin_per_r(self) -> Array:
        """−log(v)/u, the log of the factor at t = 0 divided by r. Where v = 0 it is any finite number."""
        small_u = self.u < 0.5
        from_v = jnp.log(jnp.where(small_u | (self.v == 0), 1, self.v)) / jnp.where(small_u, 1, -self.u)
        return jnp.where(small_u, log1p_ratio(jnp.where(small_u, -self.u, 0)), from_v)


def log_coefficients_by_recursion(poles: tuple[Pole, ...], size: int) -> Array:
    """log g₀, …, log g_(size−1), from (m + 1)gₘ₊₁ = Σ rᵢhᵢ,ₘ and hᵢ,ₘ₊₁ = gₘ₊₁ + uᵢhᵢ,ₘ, with g₀ = hᵢ,₀ = 1.

    Unlike the three-term recurrence of Li and Li, this never subtracts. It carries hᵢ/g, which stays in range.
    """
    if size == 1:
        return jnp.zeros(1)
    is_constant = sum(pole.r for pole in poles) == 0
    rates = [jnp.where(is_constant, 1, pole.r) for pole in poles]
    ceiling = jnp.e ** max_log()

    def step(carry: tuple[Array, list[Array]], order: Array) -> tuple[tuple[Array, list[Array]], Array]:
        log_g, h_over_g = carry
        ratio = sum(r * h for r, h in zip(rates, h_over_g, strict=True)) / order
        # A pole with r = 0 adds nothing to g, and its hᵢ/g would grow without bound.
        h_over_g = [jnp.minimum(1 + pole.u / ratio * h, ceiling) for pole, h in zip(poles, h_over_g, strict=True)]
        log_g += jnp.log(ratio)
        return (log_g, h_over_g), log_g

    logs = jax.lax.scan(step, (jnp.zeros(()), [jnp.ones(())] * len(poles)), jnp.arange(1.0, size))[1]
    return jnp.concatenate([jnp.zeros(1), jnp.where(is_constant, -jnp.inf, logs)])


def weighted_log_coefficients(pole: Pole, weights: Array) -> Array:
    """Σ wₘ log gₘ for one pole with r > 0, given the weights of m = 0, 1, …."""
    return _weighted_log_coefficients(jnp.stack([pole.r, pole.u]), jax.lax.cumsum(weights[1:], reverse=True))


@with_derivatives
def _weighted_log_coefficients(r_and_u: Array, tails: Array, order: int) -> tuple[Array, ...]:
    """gₘ₊₁/gₘ = (r + mu)/(m + 1), so the sum is Σ Tₘ log((r + mu)/(m + 1)), where Tₘ is the weight above m."""
    m = np.arange(float(tails.size))
    factors = r_and_u[0] + m * r_and_u[1]
    gradient = jnp.stack([(tails / factors * m**power).sum() for power in range(2)])
    curvatures = jnp.stack([(tails / factors**2 * m**power).sum() for power in range(3)])
    return ((tails * jnp.log(factors / (m + 1))).sum(), gradient, -curvatures[np.array([[0, 1], [1, 2]])])[: order + 1]


def log_unit_integral(poles: tuple[Pole, ...], log_nodes: Array, log_weights: Array) -> Array:
    """log ∫₀¹ G dt, on a rule for an integral over log t."""
    r, u, v = (jnp.stack(each) for each in zip(*poles, strict=True))
    # u and v are one parameter, and the smaller of them carries its digits.
    parameters = jnp.append(r, jnp.where(u < 0.5, u, -v))
    return _log_unit_integral(parameters, jax.lax.stop_gradient((u, v, log_nodes, log_weights)))


@with_derivatives
def _log_unit_integral(parameters: Array, constants: tuple[Array, ...], order: int) -> tuple[Array, ...]:
    """The same, with its derivatives by each r and then by each u.

    log G = Σ rᵢQᵢ with Qᵢ = −log(1 + uᵢ(t − 1))/uᵢ. Under the normalised integrand, the gradient is the mean of
    ∇log G, and the Hessian is its covariance plus the mean of ∇²log G.
    """
    u, v, log_t, log_weights = constants
    r, u, v = parameters[: len(u), None], u[:, None], v[:, None]
    t = jnp.exp(log_t)
    t_minus_one, base = t - 1, jnp.maximum(v + u * t, jnp.e ** -max_log())
    log_base = jnp.where(v == 0, log_t, jnp.log(base))
    ratios = log1p_ratio_derivatives(u * t_minus_one, log_base, 1 / (u * t_minus_one), 1 / base, order)
    q = [-(t_minus_one ** (n + 1)) * ratio for n, ratio in enumerate(ratios)]  # q[n] is ∂ⁿQ/∂uⁿ.

    log_integrand = sum(r * q[0]) + log_t + log_weights
    largest = log_integrand.max()
    weights = jnp.exp(log_integrand - largest)
    value, weights = largest + jnp.log(weights.sum()), weights / weights.sum()
    if order == 0:
        return (value,)
    scores = jnp.concatenate([q[0], r * q[1]])
    gradient = scores @ weights
    if order == 1:
        return value, gradient
    centred = scores - gradient[:, None]
    by_r_and_u, by_u_twice = jnp.diag(q[1] @ weights), jnp.diag(r * q[2] @ weights)
    covariance = (centred * weights) @ centred.T
    return value, gradient, covariance + jnp.block([[0 * by_r_and_u, by_r_and_u], [by_r_and_u, by_u_twice]])
