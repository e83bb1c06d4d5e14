"""The mathematics that a family supplies: an expected species accumulation curve ψ, up to its scale.

Effort t is in units of the process's own effort, and is passed as its log. Nₖ(t) is the number of species seen exactly
k times by effort t, so E Nₖ(t) = tᵏ|ψ⁽ᵏ⁾(t)|/k!.
"""

from abc import ABC, abstractmethod
from functools import partial
from typing import Any, ClassVar, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from mppp.numerics.elementary import log_power_mean, log_sum_exp, max_log
from mppp.numerics.gamma import log_gamma_power_mean
from mppp.numerics.quadrature import real_line_rule

MAX_SMALL_COUNT = 64
"""Counts up to here are handled one by one, and those above by methods whose cost does not grow with the count."""
OWN_EFFORT: Any = np.zeros(())
"""log t at a process's own effort. A shape may recognise this very object, and skip the work of moving to t."""


class CountBounds(NamedTuple):
    """Bounds on the counts in an array, known when compiling, so that only the methods they need are compiled."""

    min_count: float = 1
    max_count: float = np.inf


SMALL_COUNTS = CountBounds(1, MAX_SMALL_COUNT)
LARGE_COUNTS = CountBounds(MAX_SMALL_COUNT + 1)
ANY_COUNTS = CountBounds()


class SlopeExponents(NamedTuple):
    """The powers p at which ψ′(t) falls as t⁻ᵖ."""

    at_origin: Array
    """As t → 0. Above 0, the total rate is infinite."""
    in_tail: Array
    """As t → ∞, and infinite if ψ′ falls faster than any power. Above 1, richness is finite."""


class Shape(ABC):
    """A curve ψ at unit scale. A subclass is a frozen dataclass, registered as a pytree.

    It has to supply `log_frequencies`, from which all else follows by quadrature, and `slope_exponents` if ψ′ has a
    power-law end. It overrides any other method for which it has a closed form.
    """

    quadrature_nodes: ClassVar[int] = 128

    @abstractmethod
    def log_frequencies(self, k: Array, log_t: Array, bounds: CountBounds) -> Array:
        """log E Nₖ(t) for a vector of counts and one effort. Above `MAX_SMALL_COUNT`, k need not be whole."""

    def slope_exponents(self) -> SlopeExponents:
        return SlopeExponents(jnp.zeros(()), jnp.asarray(jnp.inf))

    def bend_range(self) -> tuple[Array, Array]:
        """The range of log t outside which ψ′ follows those powers."""
        return jnp.asarray(-20.0), jnp.asarray(15.0)

    def log_first_frequencies(self, size: int, log_t: Array) -> Array:
        """log E Nₖ(t) for k = 1, …, size."""
        return self.log_frequencies(jnp.arange(1.0, size + 1), log_t, CountBounds(1, size))

    def sum_n_log_frequencies(self, species: Array) -> Array:
        """Σ nₖ log E Nₖ at the own effort, for the species at k = 1, 2, …. Fits spend their time on its Hessian."""
        return (species * jnp.where(species != 0, self.log_first_frequencies(species.size, OWN_EFFORT), 0)).sum()

    def log_singletons(self, log_t: Array) -> Array:
        """log E N₁(t) = log tψ′(t), for a vector of efforts."""
        return jax.vmap(partial(self.log_first_frequencies, 1))(log_t)[:, 0]

    def log_esac(self, log_t: Array) -> Array:
        """log ψ(t), from ψ(t) = ∫ E N₁(st) d log s over 0 < s < 1."""
        log_s, log_weights = self.esac_rule(log_t)
        return log_sum_exp(self.log_singletons(log_t + log_s) + log_weights)

    def esac_rule(self, log_t: Array) -> tuple[Array, Array]:
        """Nodes log s and log-weights for that integral. They are spread by the logit of s."""
        low = jnp.minimum(self.bend_range()[0] - log_t, 0) - 1.5
        left_decay = 1 - self.slope_exponents().at_origin
        logits, log_weights = real_line_rule(low, jnp.asarray(1.5), left_decay, jnp.ones(()), self.quadrature_nodes)
        # Only the absolute error of log s matters, so the costlier log1p is not needed.
        log_s = jnp.minimum(logits, 0) - jnp.log(1 + jnp.exp(-jnp.abs(logits)))
        return log_s, log_s - logits + log_weights

    def log_total_rate(self) -> Array:
        """log Λ = log ψ′(0), the individuals expected per unit of effort. Any finite number where Λ is infinite."""
        log_t = jnp.full(1, -max_log())
        return (self.log_singletons(log_t) - log_t)[0]

    def log_richness(self) -> Array:
        """log ψ(∞), from ψ(∞) = ∫ E N₁(t) d log t."""
        (low, high), (at_origin, in_tail) = self.bend_range(), self.slope_exponents()
        right_decay = jnp.where(in_tail > 1, in_tail - 1, 1)
        log_t, log_weights = real_line_rule(low - 2, high + 4, 1 - at_origin, right_decay, 2 * self.quadrature_nodes)
        return jnp.where(in_tail > 1, log_sum_exp(self.log_singletons(log_t) + log_weights), jnp.inf)

    def log_mean_rate(self, s: Array, bounds: CountBounds) -> Array:
        """log E[λˢ]/s for the rate λ of a random individual's species, where that is finite.

        For any whole n > s, E[λˢ] = Γ(n)/Γ(n − s) · E[t⁻ˢ], with log t drawn in proportion to E Nₙ₊₁(t)/t.
        """
        n = jnp.floor(jax.lax.stop_gradient(s)) + 2
        low, high = self.bend_range()
        right_decay = self.slope_exponents().in_tail + jnp.minimum(s, 0)
        log_t, log_weights = real_line_rule(
            low - 2 - jnp.log(n), high + 4, jnp.ones(()), right_decay, 2 * self.quadrature_nodes
        )
        log_weights += jax.vmap(lambda log_t: self.log_frequencies(n[None] + 1, log_t, bounds)[0])(log_t) - log_t
        log_weights = jnp.maximum(log_weights, -(jnp.e ** max_log()))
        return log_gamma_power_mean(s, n - s, 1.0) + log_power_mean(s, -log_t, log_weights)

    def log_hill(self, q: Array, bounds: CountBounds) -> Array:
        """log of the Hill number of order q, Λ · E[λ^(q−1)]^(1/(1−q))."""
        at_origin, in_tail = self.slope_exponents()
        finite = (in_tail > 1 - q) & (in_tail > 0)
        value = self.log_total_rate() - self.log_mean_rate(jnp.where(finite, q - 1, 0.5), bounds)
        # With an infinite total rate the limit in Li and Li's definition is 0 for every order but richness.
        value = jnp.where(at_origin > 0, jnp.where(q == 0, self.log_richness(), -jnp.inf), value)
        return jnp.where(finite, value, jnp.inf)


class Process(NamedTuple):
    """The curve exp(`log_scale`) · ψ(t/`effort`), where ψ is the shape's. Leaves may share a leading axis.

    Compiled code takes this and not a model, so families with one kind of shape share their code.
    """

    shape: Shape
    log_scale: Any
    effort: Any
