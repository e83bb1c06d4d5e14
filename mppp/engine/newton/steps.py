"""The step that a quadratic model of the loss suggests, within a box and a trust radius. A row is a problem."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from mppp.engine.newton.objective import Box
from mppp.numerics.linear_algebra import matvec, symmetric_eigen

FIRST_RADIUS, _MAX_RADIUS = 2.0, 4.0


class Step(NamedTuple):
    """Where a step ends, with the fall in the loss that the model predicts for it and for an unlimited step."""

    end: Array
    length: Array
    predicted_gain: Array
    decrement: Array


class _ActiveSet(NamedTuple):
    held: Array
    """The variables that stay on a bound, or go to one."""
    end: Array
    decrement: Array
    unsolved: Array
    is_first_round: Array


def bounded_step(x: Array, gradient: Array, hessian: Array, radius: Array, box: Box) -> Step:
    """Newton's step within the box, by an active-set method. A variable that meets a bound lands exactly on it."""

    def solve_and_hold_first_bound(state: _ActiveSet) -> _ActiveSet:
        # A row that is solved counts as all held, since a diagonal matrix is quickly decomposed.
        is_solved = ~state.unsolved[:, None]
        held_move = jnp.where(state.held, state.end - x, 0)
        move, decrement = _free_step(gradient + matvec(hessian, held_move), hessian, state.held | is_solved, radius)
        bound = jnp.where(move < 0, box.lower, box.upper)
        crosses = jnp.abs(move) > jnp.abs(bound - x)
        allowed_share = jnp.where(crosses, (bound - x) / move, 1)
        blocking = crosses & (allowed_share <= allowed_share.min(1, keepdims=True))
        end = jnp.where(blocking, bound, jnp.clip(x + move, *box))
        return _ActiveSet(
            held=state.held | blocking,
            end=jnp.where(is_solved | state.held, state.end, end),
            decrement=jnp.where(state.is_first_round, decrement, state.decrement),
            unsolved=blocking.any(1),
            is_first_round=jnp.asarray(False),
        )

    pushed_outward = ((x <= box.lower) & (gradient >= 0)) | ((x >= box.upper) & (gradient <= 0))
    first = _ActiveSet(pushed_outward, x, jnp.zeros(len(x)), jnp.ones(len(x), bool), jnp.asarray(True))
    last = jax.lax.while_loop(lambda state: state.unsolved.any(), solve_and_hold_first_bound, first)
    move = last.end - x
    predicted_gain = -(move * (gradient + matvec(hessian, move) / 2)).sum(1)
    return Step(last.end, jnp.abs(move).max(1), predicted_gain, last.decrement)


def next_radius(radius: Array, length: Array, gain: Array, predicted_gain: Array) -> Array:
    """Shrink the radius after a step that gained under 20% of the prediction, and grow it after one over 70%."""
    grown = jnp.minimum(jnp.maximum(radius, 3 * length), _MAX_RADIUS)
    shrunk = jnp.minimum(length, radius) / 3
    poor = (gain <= 0) | (gain < 0.2 * predicted_gain)
    return jnp.where(poor, shrunk, jnp.where(gain > 0.7 * predicted_gain, grown, radius))


def _free_step(gradient: Array, hessian: Array, held: Array, radius: Array) -> tuple[Array, Array]:
    """Newton's step in the variables that are not held, and its decrement ½ Σ g²/(|λ| + |g|).

    Along each eigenvector the step is −g/|λ|, shortened to the radius, so that a flat ridge does not stall the rest.
    """
    reduced = jnp.where(held[:, :, None] | held[:, None, :], jnp.eye(held.shape[1]), hessian)
    eigenvalues, eigenvectors = symmetric_eigen(reduced)
    slope = matvec(eigenvectors.mT, jnp.where(held, 0, gradient))
    steepness, curvature = jnp.abs(slope), jnp.abs(eigenvalues) + 1e-300
    length = jnp.minimum(steepness / jnp.maximum(curvature, 1e-12 * steepness), radius[:, None])
    # At a saddle the slope is nil, and the way on is along the negative curvature.
    concave = eigenvalues < -1e-6 - 1e-10 * curvature.max(1, keepdims=True)
    length = jnp.where(concave, jnp.maximum(length, radius[:, None] / 4), length)
    move = jnp.where(held, 0, matvec(eigenvectors, jnp.where(slope > 0, -length, length)))
    return move, (steepness**2 / (curvature + steepness)).sum(1) / 2
