"""The compiled loop: evaluations, steps, their corrections and the tests of convergence.

Each iteration evaluates every search in the batch once, whatever stage it is at, so no search waits for another.
"""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from mppp.engine.compilation import Kernel
from mppp.engine.newton.objective import Box, Evaluation, Objective, loss_tolerance
from mppp.engine.newton.searches import IS_RUNNING, Searches
from mppp.engine.newton.steps import bounded_step, next_radius

_STEPS_BEFORE_CORRECTING = 6
"""A search that takes more steps than this is following a curved valley, which each straight step leaves."""
_MAX_CORRECTIONS = 2


class Stack(NamedTuple):
    """Searches as a matrix, whose first rows are those still `running`."""

    matrix: Any
    running: Any
    rows_computed: Any
    rows_needed: Any


@Kernel
def work_through(objective: Objective, box: Box, stack: Stack, max_steps: Array, leave: Array, width: int) -> Any:
    """Advance the top `width` searches of the stack, again and again, until at most `leave` are running."""

    def advance_top(stack: Stack) -> Stack:
        first = jnp.maximum(stack.running - width, 0)
        top = jax.lax.dynamic_slice_in_dim(stack.matrix, first, width)
        searches = Searches.from_matrix(top, box.lower.size, objective.evaluation_type)
        at_next, inner_rows = objective.evaluate(searches.next_point, searches.problem, searches.is_running)
        top = jnp.where(searches.is_running[:, None], _advance(searches, at_next, box, max_steps).as_matrix(), top)
        is_running = top[:, IS_RUNNING] > 0
        running_first = top[jnp.argsort(~is_running, stable=True)]
        return Stack(
            jax.lax.dynamic_update_slice_in_dim(stack.matrix, running_first, first, 0),
            first + is_running.sum(),
            stack.rows_computed + width + inner_rows.computed,
            stack.rows_needed + searches.is_running.sum() + inner_rows.needed,
        )

    return tuple(jax.lax.while_loop(lambda stack: stack.running > leave, advance_top, stack))


def _advance(searches: Searches, at_next: Evaluation, box: Box, max_steps: Array) -> Searches:
    searches, to_correct = _with_trial(searches, at_next)
    searches = _with_trial_judged(searches, ~to_correct)
    return _with_next_point(searches, to_correct, box, max_steps)


def _with_trial(searches: Searches, at_next: Evaluation) -> tuple[Searches, Array]:
    """Take the new point as the step's end, unless it is a correction that failed. Also which ends to correct.

    A correction comes back down to a valley's floor before a step that gained too little is judged.
    """
    is_taken = (searches.corrections == 0) | (_gain(searches.at_trial, at_next) > 0)
    trial, at_trial = _where(is_taken, (searches.next_point, at_next), (searches.trial, searches.at_trial))
    gained_little = at_trial.is_finite & (searches.at_x.loss - at_trial.loss < 0.7 * searches.predicted_gain)
    may_correct = is_taken & (searches.steps > _STEPS_BEFORE_CORRECTING) & (searches.corrections < _MAX_CORRECTIONS)
    return searches._replace(trial=trial, at_trial=at_trial), gained_little & may_correct


def _with_trial_judged(searches: Searches, to_judge: Array) -> Searches:
    """Move to the trial if it is better, or is the start, and adjust the radius to how well the step was predicted."""
    is_start, gain = searches.steps == 0, _gain(searches.at_x, searches.at_trial)
    moves = to_judge & (is_start | (gain > 0))
    x, at_x = _where(moves, (searches.trial, searches.at_trial), (searches.x, searches.at_x))
    radius = next_radius(searches.radius, searches.length, gain, searches.predicted_gain)
    return searches._replace(x=x, at_x=at_x, radius=jnp.where(to_judge & ~is_start, radius, searches.radius))


def _with_next_point(searches: Searches, to_correct: Array, box: Box, max_steps: Array) -> Searches:
    """Propose a correction from the trial, or a step from the best point. Stop where that step would gain nothing."""
    origin, at, radius = _where(
        to_correct,
        (searches.trial, searches.at_trial, searches.length / 4),
        (searches.x, searches.at_x, searches.radius),
    )
    usable = searches.is_running & at.is_finite
    gradient, hessian = _where(usable, (at.gradient, at.hessian), (0, jnp.eye(origin.shape[1])))
    step = bounded_step(origin, gradient, hessian, radius, box)

    tolerance = loss_tolerance(at.loss, searches.term_count) + at.cancellation_error
    stationary = (jnp.abs(step.predicted_gain) < tolerance) & (step.decrement < 100 * tolerance)
    ends = ~to_correct & (stationary | (radius < 1e-9))
    return searches._replace(
        is_running=usable & ~ends & (to_correct | (searches.steps < max_steps)),
        # A search whose radius has collapsed has converged only if nothing of note is left to gain.
        converged=usable & ends & (step.decrement < 1e-4 + 1e3 * tolerance),
        steps=searches.steps + ~to_correct,
        length=jnp.where(to_correct, searches.length, step.length),
        predicted_gain=jnp.where(to_correct, searches.predicted_gain, step.predicted_gain),
        corrections=jnp.where(to_correct, searches.corrections + 1, 0),
        next_point=step.end,
    )


def _gain(before: Evaluation, after: Evaluation) -> Array:
    return jnp.where(after.is_finite, before.loss_upper_bound - after.loss_upper_bound, -jnp.inf)


def _where(rows: Array, chosen: Any, others: Any) -> Any:
    """These rows from one pytree, and the rest from another."""
    return jax.tree.map(lambda a, b: jnp.where(rows.reshape(-1, *[1] * (a.ndim - 1)), a, b), chosen, others)
