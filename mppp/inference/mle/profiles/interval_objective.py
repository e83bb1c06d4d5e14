"""What is minimised to find one end of a profile-likelihood interval.

With g the quantity, or minus it for a lower end, and Δ the largest drop of the log-likelihood that is allowed, it is

    F(z) = (Δ/p) (drop/Δ)ᵖ − weight · c((g − anchor)/spread),

where c is increasing. Its minimum has the greatest g for the drop that it lands on.
"""

from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, Self

import jax
import jax.numpy as jnp
from jax import Array

from mppp.data.checks import Ints
from mppp.engine.batches import take_and_pad, take_rows
from mppp.engine.newton import Box, Evaluation, Objective, RowCount, loss_tolerance
from mppp.inference.likelihood.profiled_loss import ShapeObjective
from mppp.inference.mle.profiles.profile_likelihood import drop_from_scale
from mppp.inference.mle.profiles.reported_quantities import Quantities
from mppp.inference.mle.search import scale_is_accurate
from mppp.models.family import Family
from mppp.models.shape import Process
from mppp.numerics.differences import derivatives_by_differences


class Ends(NamedTuple):
    """A row for each search for an end of an interval."""

    sample: Any
    which: Any
    sign: Any
    typical: Any
    """The median of g around the edge of the region."""
    anchor: Any
    spread: Any
    weight: Any


class SampleMaxima(NamedTuple):
    """For each search, its sample's data, with the loss and log M at its optimum."""

    species: Any
    effort: Any
    loss: Any
    log_total: Any
    difference_steps: Any


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class EndEvaluation(Evaluation):
    drop: Any
    value: Any
    """Of g."""


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class EndObjective(Objective[EndEvaluation]):
    """F(z). The likelihood has exact derivatives, and the quantity, which may pass to infinity, has differences."""

    evaluation_type = EndEvaluation

    family: Family = field(metadata={"static": True})
    quantities: Quantities = field(metadata={"static": True})
    shapes: ShapeObjective
    ends: Ends
    samples: SampleMaxima
    box: Box
    max_drop: Any
    power: Any

    @property
    def batch_size(self) -> int:
        return max(self.family.batch_sizes.general // 32, 4)

    def for_device(self, problems: Ints, capacity: int) -> tuple[Self, int]:
        shapes, count = self.shapes.for_device(problems, capacity)
        ends, samples = take_and_pad((self.ends, self.samples), problems[:count], capacity)
        return replace(self, shapes=shapes, ends=ends, samples=samples), count

    def evaluate(self, x: Array, problems: Array, wanted: Array) -> tuple[EndEvaluation, RowCount]:
        shape, rows = self.shapes.evaluate(x[:, :-1], problems, wanted)
        return jax.vmap(self._evaluate_one)(x, problems, shape), rows

    def _evaluate_one(self, z: Array, problem: Array, shape: Any) -> EndEvaluation:
        end, sample = take_rows((self.ends, self.samples), problem)

        def reward_and_value(z: Array) -> tuple[Array, Array]:
            """c(u) is u/(1 + u) above 0, which stays smooth as a richness passes to infinity, and u − u² below."""
            log_scale = z[-1] - self.shapes.log_total(z[:-1], problem)
            process = Process(self.family.shape_at(z[:-1]), log_scale, sample.effort)
            value = end.sign * self.quantities.of_process(self.family, process, end.which)
            u = (value - end.anchor) / end.spread
            return end.weight * jnp.where(u > 0, 1 / (1 + 1 / u), u - u**2), value

        reward, reward_gradient, reward_hessian, value = derivatives_by_differences(
            reward_and_value, z, sample.difference_steps, *self.box
        )
        drop = shape.loss - sample.loss + drop_from_scale(z[-1], sample.species)
        drop = jnp.where(scale_is_accurate(shape.log_total, sample.log_total), drop, jnp.inf)
        gradient = jnp.append(shape.gradient, jnp.exp(z[-1]) - sample.species)
        hessian = jax.scipy.linalg.block_diag(shape.hessian, jnp.exp(z[-1]))
        share = jnp.maximum(drop / self.max_drop, 1e-9)
        multiplier = share ** (self.power - 1)
        bending = (self.power - 1) / (share * self.max_drop) * jnp.outer(gradient, gradient)
        return EndEvaluation(
            loss=self.max_drop / self.power * multiplier * share - reward,
            gradient=multiplier * gradient - reward_gradient,
            hessian=multiplier * (hessian + bending) - reward_hessian,
            cancellation_error=loss_tolerance(sample.loss, sample.species) + shape.cancellation_error,
            drop=drop,
            value=value,
        )
