"""Profile-likelihood intervals: the least and greatest value of a quantity over the region drop ≤ Δ = χ²₁(level)/2.

Each end is found without refitting at fixed values, by the method of multipliers. Newton's method minimises an
`EndObjective` from the best points of the region's edge. Between rounds its weight is divided by the multiplier found,
(drop/Δ)ᵖ⁻¹, which brings the drop to Δ. All ends of all samples are one batch.

With g the quantity, or minus it for a lower end, that objective is

    F(z) = (Δ/p) (drop/Δ)ᵖ − weight · c((g − anchor)/spread),

where c is increasing. Its minimum has the greatest g for the drop that it lands on.
"""

from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, Self

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from scipy.special import ndtri

from mppp.data.checks import Floats, Ints
from mppp.engine.batches import assign_rows, take_and_pad, take_rows
from mppp.engine.newton import Box, Evaluation, Objective, RowCount, loss_tolerance, minimise
from mppp.inference.likelihood.batch_objective import objective_for
from mppp.inference.likelihood.profiled_loss import ShapeObjective
from mppp.inference.mle.profiles.profile_likelihood import ProfileLikelihood, drop_from_scale
from mppp.inference.mle.profiles.reported_quantities import Quantities
from mppp.inference.mle.search import scale_is_accurate
from mppp.models.family import Family
from mppp.models.shape import Process
from mppp.numerics.differences import derivatives_by_differences

_POWERS = (8.0, 32.0, *[128.0] * 8)
"""The p of each round. A low one lets a search move freely along the edge, and a high one holds it to the edge."""
_STEPS_PER_ROUND = 100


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


def profile_intervals(
    profile: ProfileLikelihood, quantities: Quantities, which: Floats, level: float
) -> tuple[Floats, Floats]:
    """The lower and upper ends, with a row per sample and a column for each of `which`."""
    max_drop = ndtri((1 + level) / 2) ** 2 / 2
    edge = profile.edge_points(max_drop)
    values = quantities.of_models(profile.models(edge), which).reshape(*edge.drop.shape, -1).mT
    # Its axes are the sample, the quantity, the end and the point.
    signed = np.stack([-values, values], axis=2)
    ranked = np.argsort(-signed, axis=-1, kind="stable")
    best = np.take_along_axis(signed, ranked[..., :1], axis=-1)[..., 0]

    # A small region is all but an ellipsoid, and one start finds its extreme. Others get two.
    is_tried = np.stack([np.isfinite(best)] * 2, axis=-1)
    is_tried[np.linalg.eigvalsh(profile.information)[:, 0] > 25, ..., 1] = False
    sample, quantity, end, start = np.nonzero(is_tried)
    point = ranked[sample, quantity, end, 3 * start]
    anchor, typical = signed[sample, quantity, end, point], _finite_median(signed)[sample, quantity, end]
    anchor = np.where(np.isfinite(anchor), anchor, typical)
    weight = np.full(sample.size, 2 * max_drop)
    ends = Ends(sample, which[quantity], 2.0 * end - 1, typical, anchor, _spread(anchor, typical), weight)
    found = _greatest_in_region(profile, quantities, ends, edge.z[sample, point], max_drop)
    np.maximum.at(best, (sample, quantity, end), found)
    return -best[..., 0], best[..., 1]


def _greatest_in_region(
    profile: ProfileLikelihood, quantities: Quantities, ends: Ends, z: Floats, max_drop: float
) -> Floats:
    """The greatest g that each search finds within the region."""
    steps = np.clip(0.01 / np.sqrt(np.abs(np.diagonal(profile.information, axis1=1, axis2=2)) + 1), 1e-8, 1e-3)
    at = profile.optima.at
    samples = take_rows(SampleMaxima(profile.batch.species, profile.effort, at.loss, at.log_total, steps), ends.sample)
    slack = 1e-4 + 10 * loss_tolerance(samples.loss, samples.species)
    best, rows = np.full(len(z), -np.inf), np.arange(len(z))
    for power in _POWERS:
        if not rows.size:
            break
        shapes, present = objective_for(profile.family, profile.batch, ends.sample[rows]), take_rows(ends, rows)
        constants = profile.box, np.float64(max_drop), np.float64(power)
        objective = EndObjective(profile.family, quantities, shapes, present, take_rows(samples, rows), *constants)
        x, at_x, _ = minimise(objective, z[rows], profile.box, np.zeros(rows.size), _STEPS_PER_ROUND)
        is_usable, excess = np.isfinite(at_x.loss), at_x.drop - max_drop
        is_inside = is_usable & (excess <= slack[rows])
        with np.errstate(invalid="ignore"):
            has_stalled = at_x.value - best[rows] < 1e-9 * present.spread
        best[rows] = np.where(is_inside, np.maximum(best[rows], at_x.value), best[rows])
        multiplier = (np.nan_to_num(at_x.drop) / max_drop).clip(0, 2) ** (power - 1)
        # A search that ran off, to an infinite value or a plateau outside the region, goes again with less weight.
        ran_off = ~np.isfinite(at_x.value) | (multiplier > 2)
        ends.weight[rows[ran_off]] /= np.clip(multiplier[ran_off], 2, 4)
        moved = rows[~ran_off]
        z[moved] = x[~ran_off]
        assign_rows(ends, moved, _rescaled(take_rows(ends, moved), at_x.value[~ran_off], multiplier[~ran_off]))
        is_done = is_inside & ((excess >= -slack[rows]) | has_stalled | np.isinf(at_x.value))
        rows = rows[is_usable & ~is_done]
    return best


def _rescaled(ends: Ends, value: Floats, multiplier: Floats) -> Ends:
    """Move each anchor to the value found, with the weight under which the multiplier there would be 1."""
    u, spread = (value - ends.anchor) / ends.spread, _spread(value, ends.typical)
    slope_of_c = np.where(u > 0, (1 + u.clip(0, 1e100)) ** -2.0, 1 - 2 * u)
    weight = ends.weight * slope_of_c * spread / ends.spread / np.maximum(multiplier, 0.01)
    return ends._replace(anchor=value, spread=spread, weight=weight)


def _spread(anchor: Floats, typical: Floats) -> Floats:
    """The scale on which a quantity varies over the region."""
    distance = np.abs(anchor - typical)
    return np.where(distance > 1e-12 * np.abs(anchor), distance, np.where(anchor != 0, np.abs(anchor), 1))


def _finite_median(values: Floats) -> Floats:
    """Along the last axis, and 0 where none is finite."""
    return np.ma.median(np.ma.masked_invalid(values), axis=-1).filled(0)
