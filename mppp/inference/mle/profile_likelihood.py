"""One sample's likelihood around its optimum, and profile-likelihood intervals for any function of the model.

Points are written z = (coordinates, log M), in which the scale M is independent of the shape.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from mppp.data.checks import Bools, Floats
from mppp.engine.newton import Box, loss_tolerance
from mppp.inference.likelihood.batch import Batch
from mppp.inference.mle.search import Maxima, maximise_from, scale_is_accurate
from mppp.inference.quantities import models_at
from mppp.models.family import Family
from mppp.models.model import Model

Quantities = Callable[[Model], Floats]
"""From many models to a row of values for each."""

_DIFFERENCE_STEP = 1e-5
_RAYS = 64
_UNUSABLE = 10
"""An objective worse than any that `_compressing_map` gives."""


class Points(NamedTuple):
    """At each of some points: the log-likelihood's drop below its maximum, the gradient of that, and the model."""

    drop: Floats
    gradient: Floats
    models: Model


class Linearisation(NamedTuple):
    """At one point: the drop and some quantities, each with its derivatives by z."""

    z: Floats
    drop: float
    gradient: Floats
    values: Floats
    jacobian: Floats


@dataclass(frozen=True)
class ProfileLikelihood:
    family: Family
    batch: Batch
    optimum: Maxima
    effort: float

    @property
    def maximum(self) -> Floats:
        return np.append(self.optimum.x[0], np.log(self.batch.species[0]))

    @property
    def box(self) -> Box:
        (lower, upper), log_species = self.family.box, self.maximum[-1]
        return Box(np.append(lower, log_species - 30), np.append(upper, log_species + 30))

    @property
    def free(self) -> Bools:
        """Which of z are not on a boundary at the maximum."""
        return self.box.interior(self.maximum)

    @property
    def information(self) -> Floats:
        """The observed information: the loss's Hessian for the shape, and the number of species S for log M."""
        matrix = np.pad(self.optimum.at.hessian[0], (0, 1))
        matrix[-1, -1] = self.batch.species[0]
        return matrix

    def at(self, z: Floats) -> Points:
        """The drop is the rise of the loss, plus S(eᵈ − 1 − d) with d = log(M/S)."""
        shape = self.batch.evaluate(self.family, z[:, :-1], np.zeros(len(z), int))
        species, d = self.batch.species[0], z[:, -1] - self.maximum[-1]
        drop = shape.loss - self.optimum.at.loss[0] + species * (np.expm1(d) - d)
        gradient = np.column_stack([shape.gradient, species * np.expm1(d)])
        models = models_at(self.family, z[:, :-1], z[:, -1] - shape.log_total, self.effort)
        usable = np.isfinite(drop) & scale_is_accurate(shape.log_total, self.optimum.at.log_total)
        return Points(np.where(usable, drop, 1e30), np.nan_to_num(gradient), models)

    def linearise(self, quantities: Quantities, z: Floats) -> Linearisation:
        """The Jacobian is by central differences, cut short at the edge of the box."""
        steps = _DIFFERENCE_STEP * np.eye(z.size)
        points = np.clip(np.vstack([z, z + steps, z - steps]), *self.box)
        ahead, behind = slice(1, 1 + z.size), slice(1 + z.size, None)
        drop, gradient, models = self.at(points)
        values = quantities(models)
        with np.errstate(invalid="ignore", over="ignore"):
            jacobian = (values[ahead] - values[behind]).T / (points[ahead] - points[behind]).diagonal()
        return Linearisation(z, drop[0], gradient[0], values[0], jacobian)


def profile_intervals(
    profile: ProfileLikelihood, quantities: Sequence[Quantities], level: float
) -> tuple[Floats, Floats]:
    """The least and greatest value of each quantity over the confidence region, drop ≤ χ²₁(level)/2.

    That is the profile-likelihood interval, found without refitting at fixed values: rays from the optimum locate the
    region's edge, and a constrained optimiser follows it from the most promising ones.
    """
    max_drop = ndtri((1 + level) / 2) ** 2 / 2
    eigenvalues, eigenvectors = np.linalg.eigh(profile.information)
    # In this basis the region is about round.
    basis = eigenvectors / np.sqrt(np.abs(eigenvalues) + 1)
    points = _edge_points(profile, basis, max_drop)
    models = profile.at(points).models
    # A small region is all but an ellipsoid, and one start finds its extreme.
    ranks_to_try = [0] if eigenvalues.min() > 25 else [0, min(3, len(points) - 1)]

    def extreme(quantity: Quantities, values: Floats, sign: int) -> float:
        compress, best = _compressing_map(values), (sign * values).max()
        for start in points[np.argsort(-sign * values, kind="stable")[ranks_to_try]]:
            if np.isfinite(best):
                z = _minimise_in_region(
                    profile, lambda models: -sign * compress(quantity(models)), start, basis, max_drop
                )
                best = max(best, sign * quantity(profile.at(z[None]).models)[0, 0])
        return sign * best

    ends = np.array([[extreme(each, each(models)[:, 0], sign) for sign in (-1, 1)] for each in quantities])
    return ends[:, 0], ends[:, 1]


def _edge_points(profile: ProfileLikelihood, basis: Floats, max_drop: float) -> Floats:
    """The optimum, and points just inside the region along random rays from it and from any simpler model's optimum."""
    directions = np.random.default_rng(0).normal(size=(_RAYS, basis.shape[0]))
    directions = directions / np.linalg.norm(directions, axis=1, keepdims=True) @ basis.T

    def along_rays_from(centre: Floats) -> Floats:
        """Bisection on the log of the distance. A ray that is outside the region from the start gives the centre."""
        inner, outer = np.full((_RAYS, 1), -3.0), np.full((_RAYS, 1), 5.0)
        for _ in range(7):
            middle = (inner + outer) / 2
            inside = profile.at(np.clip(centre + np.exp(middle) * directions, *profile.box)).drop[:, None] <= max_drop
            inner, outer = np.where(inside, middle, inner), np.where(inside, outer, middle)
        return np.clip(centre + np.exp(inner) * directions * (inner > -3), *profile.box)

    centres = [profile.maximum]
    for start in profile.family.simpler_points(profile.optimum.x[0]):
        simpler_optimum = maximise_from(profile.family, profile.batch, np.array([[start]])).x[0]
        centres.append(np.append(simpler_optimum, profile.maximum[-1]))
    points = np.vstack([profile.maximum, *map(along_rays_from, centres)])
    return points[profile.at(points).drop <= max_drop]


def _compressing_map(values: Floats) -> Callable[[Floats], Floats]:
    """A monotone map that is of order 1 over these values, and smooth where a quantity passes to infinity."""
    finite = values[np.isfinite(values)]
    centre = np.median(finite) if finite.size else 0.0
    spread = (np.median(np.abs(finite - centre)) if finite.size else 0.0) or abs(centre) or 1.0
    return lambda x: 4 * np.arctan2(x - centre, 4 * spread)


def _minimise_in_region(
    profile: ProfileLikelihood, objective: Quantities, start: Floats, basis: Floats, max_drop: float
) -> Floats:
    """The point of the region with the least objective, among all those that SLSQP visits from `start`."""
    from scipy.optimize import minimize

    lower, upper = profile.box
    rounding = loss_tolerance(profile.optimum.at.loss, profile.batch.species)[0]
    visited: dict[bytes, Linearisation] = {}

    def at(w: Floats) -> Linearisation:
        if w.tobytes() not in visited:
            z = start + basis @ w
            z = np.where(z < lower + 1e-10, lower, np.where(z > upper - 1e-10, upper, z))
            visited[w.tobytes()] = profile.linearise(objective, z)
        return visited[w.tobytes()]

    inside_region_and_box = {
        "type": "ineq",
        "fun": lambda w: np.concatenate(
            [[max_drop - at(w).drop], start + basis @ w - lower, upper - start - basis @ w]
        ),
        "jac": lambda w: np.vstack([-at(w).gradient @ basis, basis, -basis]),
    }
    minimize(
        lambda w: np.nan_to_num(at(w).values[0], nan=_UNUSABLE),
        np.zeros(start.size),
        jac=lambda w: np.nan_to_num(at(w).jacobian[0]) @ basis,
        method="SLSQP",
        constraints=inside_region_and_box,
        options={"maxiter": 60, "ftol": 1e-6 + rounding},
    )
    slack = 1e-4 + 10 * rounding
    feasible = [point for point in visited.values() if point.drop <= max_drop + slack and point.values[0] < _UNUSABLE]
    return min(feasible, key=lambda point: point.values[0]).z if feasible else start
