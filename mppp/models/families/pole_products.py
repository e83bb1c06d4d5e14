"""What the LDR and RDR families share: a slope that is a product of poles.

    ψ′(t)/ψ′(1) = ∏ᵢ (1 − uᵢs)^(−rᵢ/uᵢ),   s = 1 − t.

u = 0 is a Poisson factor, u = 1 a power law, and r = 0 no factor. With gₘ the Taylor coefficients in s,
E Nₖ(1) = ψ′(1) gₖ₋₁/k. The scale is ψ′(1), the expected number of singletons.
"""

from collections.abc import Callable
from dataclasses import dataclass
from math import log
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from mppp.data.checks import Floats
from mppp.models.family import Coordinate, Family, ParameterPrior, Support
from mppp.models.shape import MAX_SMALL_COUNT, OWN_EFFORT, CountBounds, Shape, SlopeExponents
from mppp.numerics.elementary import exprel, safe_divide, safe_log
from mppp.numerics.gamma import log_gamma_power_mean, log_rising_product
from mppp.numerics.taylor.contour import log_coefficients_by_contour
from mppp.numerics.taylor.poles import Pole, log_coefficients_by_recursion, log_unit_integral, weighted_log_coefficients

MINUS_LOG_V = Coordinate("log(1 + effort/b)", 0.0, 50.0)
"""Its upper end stands for b = 0."""
LOG_R = Coordinate("log r", -25.0, 40.0)


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class PoleProduct(Shape):
    """Any number of poles."""

    poles: tuple[Pole, ...]

    def expanded_about(self, log_t: Array) -> tuple[tuple[Pole, ...], Array]:
        """The poles with effort t as the unit, and log tψ′(t), which is then the scale."""
        if log_t is OWN_EFFORT:
            return self.poles, jnp.zeros(())
        poles, log_factors = zip(*(pole.expanded_about(log_t) for pole in self.poles), strict=True)
        return poles, log_t + sum(log_factors)

    def log_singletons(self, log_t: Array) -> Array:
        return self.expanded_about(log_t)[1]

    def log_first_frequencies(self, size: int, log_t: Array) -> Array:
        if size > MAX_SMALL_COUNT:
            return super().log_first_frequencies(size, log_t)
        poles, log_singletons = self.expanded_about(log_t)
        return log_singletons + log_coefficients_by_recursion(poles, size) - jnp.log(jnp.arange(1.0, size + 1))

    def log_frequencies(self, k: Array, log_t: Array, bounds: CountBounds) -> Array:
        poles, log_singletons = self.expanded_about(log_t)
        has_small, has_large = bounds.min_count <= MAX_SMALL_COUNT, bounds.max_count > MAX_SMALL_COUNT
        if has_small:
            size = int(min(bounds.max_count, MAX_SMALL_COUNT))
            log_g = by_recursion = log_coefficients_by_recursion(poles, size)[jnp.minimum(k, size).astype(int) - 1]
        if has_large:
            log_g = log_coefficients_by_contour(poles, jnp.maximum(k - 1, MAX_SMALL_COUNT - 1))
        if has_small and has_large:
            log_g = jnp.where(k <= MAX_SMALL_COUNT, by_recursion, log_g)
        return log_singletons + log_g - jnp.log(k)

    def log_esac(self, log_t: Array) -> Array:
        if log_t is OWN_EFFORT:
            return log_unit_integral(self.poles, *self.esac_rule(log_t))
        return super().log_esac(log_t)

    def slope_exponents(self) -> SlopeExponents:
        """Σ r over the poles with v = 0, and Σ r/u."""
        at_origin = sum(jnp.where(v == 0, r, 0) for r, _, v in self.poles)
        in_tail = sum(jnp.where((u == 0) & (r > 0), jnp.inf, safe_divide(r, u)) for r, u, _ in self.poles)
        return SlopeExponents(jnp.asarray(at_origin), jnp.asarray(in_tail))

    def bend_range(self) -> tuple[Array, Array]:
        """A pole bends the curve at t = v/(u + r): at its singularity's distance v/u, or sooner if it is steep."""
        poles = jax.lax.stop_gradient(self.poles)
        bends = jnp.stack([jnp.where((r > 0) & (v > 0), v / (u + r), jnp.nan) for r, u, v in poles])
        return jnp.nan_to_num(jnp.log(jnp.nanmin(bends))), jnp.nan_to_num(jnp.log(jnp.nanmax(bends)))

    def log_total_rate(self) -> Array:
        """Λ = ∏ v^(−r/u)."""
        return jnp.asarray(sum(pole.r * pole.log_at_origin_per_r() for pole in self.poles))


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class OnePole(PoleProduct):
    """One pole, where everything has a closed form."""

    def log_first_frequencies(self, size: int, log_t: Array) -> Array:
        """E Nₖ₊₁/E Nₖ = (r + (k − 1)u)/(k + 1)."""
        (pole,), log_singletons = self.expanded_about(log_t)
        k = jnp.arange(1.0, size)
        log_ratios = safe_log((pole.r + (k - 1) * pole.u) / (k + 1))
        return log_singletons + jnp.cumsum(jnp.concatenate([jnp.zeros(1), log_ratios]))

    def sum_n_log_frequencies(self, species: Array) -> Array:
        log_counts = np.log(np.arange(1, species.size + 1))
        return weighted_log_coefficients(self.poles[0], species) - (species * log_counts).sum()

    def log_frequencies(self, k: Array, log_t: Array, bounds: CountBounds) -> Array:
        """E Nₖ = E N₁ · r(r + u)…(r + (k − 2)u)/k!."""
        (pole,), log_singletons = self.expanded_about(log_t)
        log_g = safe_log(pole.r) + log_rising_product(k - 1, *pole, bounds.min_count - 1)
        return log_singletons + jnp.where(k > 1, log_g, 0) - jnp.log(k)

    def log_esac(self, log_t: Array) -> Array:
        """ψ = E N₁ · L(eᶻ − 1)/z, with L = −log(v)/u and z = L(r − u). At v = 0 it is E N₁/(1 − r)."""
        (pole,), log_singletons = self.expanded_about(log_t)
        is_power_law = pole.v == 0
        length = jnp.where(is_power_law, 1, pole.log_at_origin_per_r())
        z = length * (pole.r - pole.u)
        # Where z > 0, E N₁ · eᶻ is computed from the origin as Λtv, so that no large numbers cancel.
        from_origin = PoleProduct.log_total_rate(self) + log_t - length * pole.u
        value = jnp.where(z > 0, from_origin, log_singletons) + jnp.log(length * exprel(jnp.where(z > 0, -z, z)))
        return jnp.where(is_power_law, log_singletons - safe_log(1 - pole.r), value)

    def log_mean_rate(self, s: Array, bounds: CountBounds) -> Array:
        """The rate of a random individual's species is gamma, with mean r/v and scale u/v."""
        r, u, v = self.poles[0]
        return log_gamma_power_mean(s, jnp.where(r > 0, r, 1), u) - jnp.log(jnp.where(v > 0, v, 1))

    def log_richness(self) -> Array:
        """ψ(∞) = Λv/(r − u), where r > u."""
        r, u, v = self.poles[0]
        finite = r > u
        return jnp.where(finite, PoleProduct.log_total_rate(self) + safe_log(v / jnp.where(finite, r - u, 1)), jnp.inf)


class PoleFamily(Family):
    """A family whose scale is a = ψ′(effort), and whose priors are on b + ct, the D1/D2 curve's tangent there."""

    def priors(self, effort: float) -> dict[str, ParameterPrior]:
        from numpyro.distributions import LogNormal

        return {"b": ParameterPrior(LogNormal(log(0.3 * effort), 3.0)), "c": ParameterPrior(LogNormal(0.0, 1.0))}

    def precondition(
        self, name: str, x: Array, support: Support, earlier: dict[str, Array], effort: Any
    ) -> tuple[Array, Any]:
        """b is sampled in units of the effort."""
        return (x + jnp.log(effort) if name == "b" and not support.has_upper else x), 0.0

    def parameter_at_other_effort(self, name: str, parameters: dict[str, Any], slope: Callable[[], Floats]) -> Any:
        return slope() if name == "a" else parameters[name]


def pole_at(minus_log_v: Array, r: Any) -> Pole:
    return Pole(r, -jnp.expm1(-minus_log_v), jnp.where(minus_log_v < MINUS_LOG_V.upper, jnp.exp(-minus_log_v), 0))


def pole_of_line(b: Any, c: Any) -> Pole:
    """The pole whose D1/D2 curve is the line b + ct, with b and t in units of the effort."""
    return Pole(1 / (b + c), c / (b + c), b / (b + c))


def quotient(library: Any, x: Any, y: Any, both_zero: float = np.inf) -> Any:
    """x/y for x, y ≥ 0, infinite where only y is 0."""
    return library.where(y > 0, x / library.where(y > 0, y, 1), library.where(x > 0, np.inf, both_zero))
