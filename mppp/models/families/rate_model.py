"""A custom family given by the density of its species over log-rate."""

from abc import abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from mppp.models.families.custom import CustomFamily, CustomModel, CustomShape
from mppp.models.shape import CountBounds, SlopeExponents
from mppp.numerics.elementary import log_poisson_nonzero, log_power_mean, log_sum_exp, max_log
from mppp.numerics.gamma import log_poisson_peak
from mppp.numerics.quadrature import NEGLIGIBLE, sinh_rule

_SEARCH_RANGE, _SEARCH_NODES, _SEARCH_ROUNDS = 1e6, 48, 6
_NODES = 256


class _Quadrature(NamedTuple):
    nodes: Array
    log_terms: Array
    """The log of the integrand times the weight, at each node."""
    diverges: Array

    @property
    def log_integral(self) -> Array:
        return log_sum_exp(self.log_terms)


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class RateShape(CustomShape):
    """Every quantity is an integral over the rates λ, of the user's density times what one species adds to it."""

    def log_frequencies(self, k: Array, log_t: Array, bounds: CountBounds) -> Array:
        """With y = log(λt/k), the Poisson probability of k is its value at the peak times exp(k(y − eʸ + 1))."""

        def relative_to_peak(k: Array) -> Array:
            def log_kernel(y: Array) -> Array:
                return k * (y - jnp.expm1(jnp.minimum(y, max_log())))

            return self._integrate(log_kernel, log_t - jnp.log(k)).log_integral

        return log_poisson_peak(k) + jax.vmap(relative_to_peak)(k)

    def log_esac(self, log_t: Array) -> Array:
        seen = self._integrate(log_poisson_nonzero, log_t)
        return jnp.where(seen.diverges, jnp.inf, seen.log_integral)

    def slope_exponents(self) -> SlopeExponents:
        """Only whether the total rate is infinite is needed, since richness has an integral of its own."""
        return SlopeExponents(self._individuals().diverges.astype(float), jnp.asarray(jnp.inf))

    def log_total_rate(self) -> Array:
        return self._individuals().log_integral

    def log_hill(self, q: Array, bounds: CountBounds) -> Array:
        """(log Σ λ^q − q log Σ λ)/(1 − q). Next to q = 1 it is log Λ − log E[λ^(q−1)]/(q − 1), over individuals."""
        individuals, moment = self._individuals(), self._integrate(lambda y: q * y, 0.0)
        log_total, near_one = individuals.log_integral, jnp.abs(q - 1) < 1e-4
        value = jnp.where(
            near_one,
            log_total - log_power_mean(q - 1, individuals.nodes, individuals.log_terms),
            (moment.log_integral - q * log_total) / jnp.where(near_one, 1, 1 - q),
        )
        value = jnp.where(individuals.diverges & (q > 0), -jnp.inf, value)
        return jnp.where(moment.diverges, jnp.where(q < 1, jnp.inf, -jnp.inf), value)

    def _individuals(self) -> _Quadrature:
        return self._integrate(lambda y: y, 0.0)

    def _integrate(self, log_kernel: Callable[[Array], Array], shift: Any) -> _Quadrature:
        """∫ kernel(y) · density(y − shift) dy, where y = log λ + shift.

        A search first closes in on where the integrand matters, wherever that is and however many peaks it has. The
        integral diverges if that range reaches an end of the first grid.
        """

        def log_integrand(model: Any, y: Array, shift: Any) -> Array:
            # Past the range of exp, the density goes on as the power of the rate that it has become.
            limit = 3 * max_log()
            clipped = jnp.clip(y - shift, -limit, limit)
            ends = model.log_density(jnp.array([-limit, 1 - limit, limit - 1, limit]))
            power = jnp.where(clipped < 0, ends[1] - ends[0], ends[3] - ends[2])
            beyond = jnp.where(jnp.isfinite(power), power, 0) * (y - shift - clipped)
            return log_kernel(y) + model.log_density(clipped) + beyond

        fixed_model, fixed_shift = jax.lax.stop_gradient((self.model, shift))

        def narrow(bounds: tuple[Array, Array], _: None) -> tuple[tuple[Array, Array], Array]:
            y = bounds[0] + sinh_rule(bounds[0], jnp.zeros(()), bounds[1] - bounds[0], _SEARCH_NODES)[0]
            logs = jnp.nan_to_num(log_integrand(fixed_model, y, fixed_shift), nan=-jnp.inf)
            matters = logs >= logs.max() - NEGLIGIBLE
            first, last = jnp.argmax(matters), _SEARCH_NODES - 1 - jnp.argmax(matters[::-1])
            narrower = y[jnp.maximum(first - 1, 0)], y[jnp.minimum(last + 1, _SEARCH_NODES - 1)]
            return narrower, matters[0] | matters[-1]

        everywhere = jnp.asarray(-_SEARCH_RANGE), jnp.asarray(_SEARCH_RANGE)
        (low, high), reaches_an_end = jax.lax.scan(narrow, everywhere, length=_SEARCH_ROUNDS)
        centre = jnp.clip(0, low, high)
        offsets, weights = sinh_rule(centre, centre - low, high - centre, _NODES)
        log_terms = log_integrand(self.model, centre + offsets, shift) + jnp.log(weights)
        return _Quadrature(centre + offsets, log_terms, reaches_an_end[0])


class RateFamily(CustomFamily):
    scale_name = "scale"
    shape_type = RateShape


class RateModel(CustomModel):
    """A family given by how many species have each rate. The scale parameter `scale` multiplies that density.

    A subclass declares `parameters`, which it reads as attributes, and writes `log_density`.
    """

    _family_type = RateFamily

    @abstractmethod
    def log_density(self, log_rate: Array) -> Array:
        """log of the number of species per unit of log-rate, a rate being the expected count at `effort`.

        It must be smooth. Its integral may be infinite, and then richness is.
        """
