"""A custom family given by the slope ψ′ of its accumulation curve."""

from abc import abstractmethod
from dataclasses import dataclass
from typing import Any, ClassVar

import jax
import jax.numpy as jnp
from jax import Array

from mppp.models.families.custom import CustomFamily, CustomModel, CustomShape
from mppp.models.shape import CountBounds, SlopeExponents
from mppp.numerics.elementary import max_log
from mppp.numerics.taylor.cauchy import log_taylor_coefficient


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class SlopeShape(CustomShape):
    quadrature_nodes: ClassVar[int] = 192

    def slope_exponents(self) -> SlopeExponents:
        """Measured from the slope at the two ends of the range of floating point."""
        log_t = jnp.array([-1, -0.9, 0.9, 1]) * max_log()
        log_slopes = jax.lax.stop_gradient(self.model.log_slope(jnp.exp(log_t)))
        powers = jnp.nan_to_num(-jnp.diff(log_slopes) / jnp.diff(log_t), nan=jnp.inf)
        # Rounded, so that a tail of exactly 1/t is not taken for a hair faster, with finite richness.
        return SlopeExponents(jnp.round(powers[0], 12), jnp.where(powers[2] > 1e6, jnp.inf, jnp.round(powers[2], 12)))

    def log_singletons(self, log_t: Array) -> Array:
        """log tψ′(t)/ψ′(1). Past the range of floating point, ψ′ goes on as a power of t."""
        clipped = jnp.clip(log_t, -max_log(), max_log())
        at_origin, in_tail = self.slope_exponents()
        power = jnp.where(log_t < 0, at_origin, jnp.minimum(in_tail, 1e6))
        log_slope = self.model.log_slope
        return log_t + log_slope(jnp.exp(clipped)) - log_slope(jnp.ones(())) - power * (log_t - clipped)

    def log_first_frequencies(self, size: int, log_t: Array) -> Array:
        return self.log_singletons(log_t[None]) if size == 1 else super().log_first_frequencies(size, log_t)

    def log_frequencies(self, k: Array, log_t: Array, bounds: CountBounds) -> Array:
        """E Nₖ(t) = E N₁(t) gₖ₋₁/k, where gₘ are the Taylor coefficients in s of ψ′(t(1 − s))/ψ′(t)."""
        t = jnp.exp(jnp.clip(log_t, -max_log(), max_log()))
        edge, orders = jax.lax.stop_gradient(self.model).edge(), (bounds.min_count - 1, bounds.max_count - 1)

        def log_coefficient(m: Array) -> Array:
            return log_taylor_coefficient(lambda model, t: model.log_slope(t), self.model, edge, m, t, orders)

        log_g = jax.vmap(log_coefficient)(jnp.maximum(k - 1, 1))
        return self.log_singletons(log_t) + jnp.where(k > 1, log_g, 0) - jnp.log(k)


class SlopeFamily(CustomFamily):
    scale_name = "a"
    shape_type = SlopeShape

    @staticmethod
    def scale_per_parameter(effort: Any) -> Any:
        return effort


class SlopeModel(CustomModel):
    """A family given by its slope ψ′, which must be completely monotone. The scale parameter is a = ψ′(effort).

    A subclass declares `parameters`, which it reads as attributes, and writes `log_slope` and `edge`.
    Derivatives of any order come from Cauchy's integral.
    """

    _family_type = SlopeFamily

    @abstractmethod
    def log_slope(self, t: Array) -> Array:
        """log ψ′(t) up to a constant, for t in units of `effort`. It is called with complex t too."""

    @abstractmethod
    def edge(self) -> Any:
        """The b ≥ 0 such that ψ′ is singular at t = −b and nowhere to the right of it. It may be infinite."""
