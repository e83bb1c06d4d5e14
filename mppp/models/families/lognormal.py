"""The Poisson-lognormal family. Its scale is the number of species."""

from dataclasses import dataclass
from math import log, log1p
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from mppp.engine.precision import as_floats
from mppp.models.arguments import as_parameters, finite, non_negative, positive
from mppp.models.family import BatchSizes, Coordinate, Family, ParameterPrior, Support, TypicalCounts
from mppp.models.model import Model
from mppp.models.shape import CountBounds, Process, Shape
from mppp.numerics.poisson_lognormal import log_nonzero_probability, log_probability

MAX_SIGMA = 100.0
"""A fit stops at this σ. The family tends to the power law as σ grows, and here it is all but there."""
_MAX_INTEGRATED_COUNT = 1e15
"""A larger count is its own rate to seven digits, and too sharp a peak to integrate over."""


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class LognormalRates(Shape):
    """One species, the log of whose expected count at unit effort is normal with this mean and variance."""

    mean: Any
    variance: Any

    def log_frequencies(self, k: Array, log_t: Array, bounds: CountBounds) -> Array:
        normal = jnp.stack([self.mean + log_t, self.variance])
        logs = jax.vmap(log_probability, (None, 0))(normal, jnp.minimum(k, _MAX_INTEGRATED_COUNT))
        if bounds.max_count < _MAX_INTEGRATED_COUNT:
            return logs
        sigma = jnp.sqrt(jnp.maximum(self.variance, 1e-12))
        log_density = -(((jnp.log(k) - normal[0]) / sigma) ** 2) / 2 - jnp.log(k * sigma * np.sqrt(2 * np.pi))
        return jnp.where(k > _MAX_INTEGRATED_COUNT, log_density, logs)

    def log_esac(self, log_t: Array) -> Array:
        return log_nonzero_probability(jnp.stack([self.mean + log_t, self.variance]), ())

    def log_total_rate(self) -> Array:
        return self.mean + self.variance / 2

    def log_hill(self, q: Array, bounds: CountBounds) -> Array:
        return -q * self.variance / 2


class LognormalFamily(Family):
    title = "the lognormal"
    # In these coordinates both limits, σ = 0 and the power law, are reached along straight lines.
    coordinates = (Coordinate("mu/(1 + sigma²)", -40.0, 40.0), Coordinate("log(1 + sigma²)", 0.0, log1p(MAX_SIGMA**2)))
    unimodal = True
    signed_parameters = ("mu",)
    batch_sizes = BatchSizes(general=32, small_counts=2, blocks=8)

    def parameters(self, process: Any) -> dict[str, Any]:
        shape, log_scale, effort = process
        library, (log_scale, effort, mean, variance) = as_floats(log_scale, effort, shape.mean, shape.variance)
        with np.errstate(over="ignore"):
            return {"gamma": library.exp(log_scale), "mu": mean - library.log(effort), "sigma": variance**0.5}

    def boundaries(self, parameters: dict[str, float]) -> tuple[str, ...]:
        return tuple(f"sigma = {end:g}" for end in (0, MAX_SIGMA) if np.isclose(parameters["sigma"], end, atol=0))

    def shape_at(self, x: Array) -> Shape:
        return LognormalRates(x[0] * jnp.exp(x[1]), jnp.expm1(x[1]))

    def starts(self, counts: TypicalCounts) -> list[list[Any]]:
        return [[np.log(counts.rare) / 5, np.log(5)], [np.log(counts.rare), 0.1]]

    def priors(self, effort: float) -> dict[str, ParameterPrior]:
        from numpyro.distributions import LogNormal, Normal

        return {
            "sigma": ParameterPrior(LogNormal(log(1.5), 0.7)),
            "mu": ParameterPrior(Normal(-1 - log(effort), 5.0), lower=-np.inf),
        }

    def shape_from_prior(self, values: dict[str, Array], effort: Any) -> Shape:
        return LognormalRates(values["mu"] + jnp.log(effort), values["sigma"] ** 2)

    def precondition(
        self, name: str, x: Array, support: Support, earlier: dict[str, Array], effort: Any
    ) -> tuple[Array, Any]:
        """A sample pins μ/(1 + σ²) down better than it does μ, which runs along a parabola."""
        if name != "mu" or support.has_lower or support.has_upper:
            return x, 0.0
        stretch = 1 + earlier["sigma"] ** 2
        return x * stretch - jnp.log(effort), jnp.log(stretch)


class Lognormal(Model):
    """Species' rates are lognormal (Bulmer 1974).

    Args:
        gamma: the expected number of species.
        mu, sigma: the mean and standard deviation of the log of a species' expected count per unit of effort.
    """

    family = "lognormal"
    _family_type = LognormalFamily

    def __init__(self, gamma: Any, mu: Any, sigma: Any, *, effort: Any = 1.0) -> None:
        library, (gamma, mu, sigma, effort) = as_parameters(
            positive(gamma, "gamma"), finite(mu, "mu"), non_negative(sigma, "sigma"), positive(effort, "effort")
        )
        self._hold(Process(LognormalRates(mu + library.log(effort), sigma**2), library.log(gamma), effort))
