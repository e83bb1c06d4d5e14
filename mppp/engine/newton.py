"""Newton's method with a trust radius, in a box, for many small problems at once. Finished problems leave the batch."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Generic, NamedTuple, TypeVar

import jax
import numpy as np

from mppp.data.checks import Bools, Floats, Ints
from mppp.engine.batches import assign_rows, take_rows
from mppp.numerics.linear_algebra import matvec

_MAX_STEPS = 300
_FIRST_RADIUS, _MAX_RADIUS = 2.0, 4.0
_STEPS_BEFORE_CORRECTING = 6
"""A search that takes more steps than this is following a curved valley, which each straight step leaves."""


class Box(NamedTuple):
    """The bounds of each variable."""

    lower: Floats
    upper: Floats

    def interior(self, x: Floats) -> Bools:
        """Which variables are not on a bound."""
        return (x > self.lower) & (x < self.upper)


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class Evaluation:
    """Each problem's loss and derivatives at one point. Further fields of a subclass are carried along."""

    loss: Floats
    gradient: Floats
    hessian: Floats
    cancellation_error: Floats
    """The loss's rounding error where it rests on a small difference of large numbers. Otherwise 0."""

    @property
    def loss_upper_bound(self) -> Floats:
        """The loss at its worst, by which points are compared, so that none wins by its rounding."""
        return self.loss + self.cancellation_error

    @property
    def is_finite(self) -> Bools:
        return np.isfinite(self.loss) & np.isfinite(self.gradient).all(1) & np.isfinite(self.hessian).all((1, 2))


E = TypeVar("E", bound=Evaluation)


class Optima(NamedTuple, Generic[E]):
    """Each problem's best point `x`, and the evaluation `at` it."""

    x: Floats
    at: E
    converged: Bools


class _Step(NamedTuple):
    """A step, with the fall in the loss that the quadratic model predicts for it and for an unlimited step."""

    move: Floats
    predicted_gain: Floats
    decrement: Floats


def loss_tolerance(loss: Floats, term_count: Floats) -> Floats:
    """The smallest change that rounding does not hide, and that could matter, in a loss that sums so many terms."""
    return 1e-9 + 1e-14 * (np.abs(loss) + 10 * term_count)


def minimise(evaluate: Callable[[Floats, Ints], E], starts: Floats, box: Box, term_counts: Floats) -> Optima[E]:
    """Minimise problem i from `starts[i]`. `evaluate(x, problems)` evaluates those problems at those points."""
    x = np.clip(starts, *box)
    at = evaluate(x, np.arange(len(x)))
    usable = at.is_finite
    at.loss[~usable] = np.inf
    radius, converged = np.full(len(x), _FIRST_RADIUS), np.zeros(len(x), bool)
    active = np.flatnonzero(usable)

    for steps_taken in range(_MAX_STEPS):
        if not active.size:
            break
        step = _bounded_step(x[active], at.gradient[active], at.hessian[active], radius[active], box)
        tolerance = loss_tolerance(at.loss[active], term_counts[active]) + at.cancellation_error[active]
        stationary = (np.abs(step.predicted_gain) < tolerance) & (step.decrement < 100 * tolerance)
        done = stationary | (radius[active] < 1e-9)
        # A problem whose radius has collapsed has converged only if nothing of note is left to gain.
        converged[active[done]] = (step.decrement < 1e-4 + 1e3 * tolerance)[done]
        active, step = active[~done], take_rows(step, ~done)
        if not active.size:
            break

        trial, length = np.clip(x[active] + step.move, *box), np.abs(step.move).max(1)
        at_trial = evaluate(trial, active)
        for _ in range(2 if steps_taken >= _STEPS_BEFORE_CORRECTING else 0):
            # Come back down to the valley's floor before judging the step.
            poor = np.flatnonzero(at_trial.is_finite & (at.loss[active] - at_trial.loss < 0.7 * step.predicted_gain))
            if poor.size:
                gradient, hessian = at_trial.gradient[poor], at_trial.hessian[poor]
                correction = _bounded_step(trial[poor], gradient, hessian, length[poor] / 4, box)
                corrected = np.clip(trial[poor] + correction.move, *box)
                _accept_if_better(trial, at_trial, poor, corrected, evaluate(corrected, active[poor]))
        gain = _accept_if_better(x, at, active, trial, at_trial)
        radius[active] = _next_radius(radius[active], length, gain, step.predicted_gain)
    return Optima(x, at, converged)


def _accept_if_better(x: Floats, at: Evaluation, rows: Ints, trial: Floats, at_trial: Evaluation) -> Floats:
    """Move these rows to their trial points wherever those are better. Returns the fall in each loss."""
    gain = np.where(at_trial.is_finite, at.loss_upper_bound[rows] - at_trial.loss_upper_bound, -np.inf)
    assign_rows((x, at), rows[gain > 0], take_rows((trial, at_trial), gain > 0))
    return gain


def _next_radius(radius: Floats, length: Floats, gain: Floats, predicted_gain: Floats) -> Floats:
    """Shrink the radius after a step that gained under 20% of the prediction, and grow it after one over 70%."""
    grown = np.minimum(np.maximum(radius, 3 * length), _MAX_RADIUS)
    shrunk = np.minimum(length, radius) / 3
    poor = (gain <= 0) | (gain < 0.2 * predicted_gain)
    return np.where(poor, shrunk, np.where(gain > 0.7 * predicted_gain, grown, radius))


def _bounded_step(x: Floats, gradient: Floats, hessian: Floats, radius: Floats, box: Box) -> _Step:
    """Newton's step within the box, by an active-set method. A variable that meets a bound lands exactly on it."""
    active_bounds = ((x <= box.lower) & (gradient >= 0)) | ((x >= box.upper) & (gradient <= 0))
    move, decrement = _free_step(gradient, hessian, active_bounds, radius)
    for _ in range(x.shape[1]):
        # Stop on the first bound that the step meets, and solve again for the other variables.
        room = np.where(move < 0, box.lower - x, box.upper - x)
        allowed_share = np.divide(room, move, out=np.ones_like(move), where=np.abs(move) > np.abs(room))
        rows = np.flatnonzero(allowed_share.min(1) < 1)
        if not rows.size:
            break
        blocking = allowed_share[rows].argmin(1)
        active_bounds[rows, blocking], move[rows, blocking] = True, room[rows, blocking]
        fixed_move = np.where(active_bounds[rows], move[rows], 0)
        gradient_there = gradient[rows] + matvec(hessian[rows], fixed_move)
        move[rows] = fixed_move + _free_step(gradient_there, hessian[rows], active_bounds[rows], radius[rows])[0]
    return _Step(move, -(move * (gradient + matvec(hessian, move) / 2)).sum(1), decrement)


def _free_step(gradient: Floats, hessian: Floats, active_bounds: Bools, radius: Floats) -> tuple[Floats, Floats]:
    """Newton's step in the variables that are not on an active bound, and its decrement ½ Σ g²/(|λ| + |g|).

    Along each eigenvector the step is −g/|λ|, shortened to the radius, so that a flat ridge does not stall the rest.
    """
    free = ~active_bounds
    reduced = hessian * (free[:, :, None] & free[:, None, :]) + active_bounds[:, None] * np.eye(free.shape[1])
    eigenvalues, eigenvectors = np.linalg.eigh(reduced)
    slope = matvec(eigenvectors.mT, gradient * free)
    steepness, curvature = np.abs(slope), np.abs(eigenvalues) + 1e-300
    length = np.minimum(steepness / np.maximum(curvature, 1e-12 * steepness), radius[:, None])
    # At a saddle the slope is nil, and the way on is along the negative curvature.
    concave = eigenvalues < -1e-6 - 1e-10 * curvature.max(1, keepdims=True)
    length = np.where(concave, np.maximum(length, radius[:, None] / 4), length)
    move = matvec(eigenvectors, np.where(slope > 0, -length, length)) * free
    return move, (steepness**2 / (curvature + steepness)).sum(1) / 2
