"""Samples' likelihoods around their optima, and the edges of their confidence regions.

Points are written z = (coordinates, log M), in which the scale M is independent of the shape.
"""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from mppp.data.checks import Bools, Floats, Ints
from mppp.engine.newton import Box
from mppp.engine.precision import array_library
from mppp.inference.likelihood.batch import Batch
from mppp.inference.likelihood.batch_objective import loss_at
from mppp.inference.mle.search import Maxima, maximise_from, scale_is_accurate
from mppp.inference.quantities import models_at
from mppp.models.family import Family
from mppp.models.model import Model

_RAYS = 64
_LOG_TOTAL_BOUND = 100.0


class Points(NamedTuple):
    """Points z, with the log-likelihood's drop below its maximum at each and log M at unit scale."""

    z: Floats
    drop: Floats
    log_total: Floats


@dataclass(frozen=True)
class ProfileLikelihood:
    """Every array that its methods take or give has a row per sample."""

    family: Family
    batch: Batch
    optima: Maxima
    effort: Floats

    @property
    def maximum(self) -> Floats:
        return np.column_stack([self.optima.x, np.log(self.batch.species)])

    @property
    def box(self) -> Box:
        lower, upper = self.family.box
        return Box(np.append(lower, -_LOG_TOTAL_BOUND), np.append(upper, _LOG_TOTAL_BOUND))

    @property
    def free(self) -> Bools:
        """Which of z are not on a boundary at the maximum."""
        return self.box.interior(self.maximum)

    @property
    def information(self) -> Floats:
        """The observed information: the loss's Hessian for the shape, and the number of species S for log M."""
        matrices = np.pad(self.optima.at.hessian, [(0, 0), (0, 1), (0, 1)])
        matrices[:, -1, -1] = self.batch.species
        return matrices

    def at(self, z: Floats) -> Points:
        """At points of shape (samples, points, variables). The drop is infinite where a point cannot be used."""
        samples = self._sample_of_point(z)
        shape = loss_at(self.family, self.batch, z[..., :-1].reshape(samples.size, -1), samples)
        drop = (
            shape.loss - self.optima.at.loss[samples] + drop_from_scale(z[..., -1].ravel(), self.batch.species[samples])
        )
        usable = np.isfinite(drop) & scale_is_accurate(shape.log_total, self.optima.at.log_total[samples])
        return Points(z, np.where(usable, drop, np.inf).reshape(z.shape[:2]), shape.log_total.reshape(z.shape[:2]))

    def models(self, points: Points) -> Model:
        """The models at these points, laid end to end."""
        z, effort = points.z.reshape(points.drop.size, -1), self.effort[self._sample_of_point(points.z)]
        return models_at(self.family, z[:, :-1], z[:, -1] - points.log_total.ravel(), effort)

    def edge_points(self, max_drop: float) -> Points:
        """The optimum, then points just inside the region along random rays from it and from any simpler model's.

        Each is found by bisection on the log of the distance. A ray that is never inside gives the optimum again.
        """
        eigenvalues, eigenvectors = np.linalg.eigh(self.information)
        # In this basis the region is about round.
        basis = eigenvectors / np.sqrt(np.abs(eigenvalues) + 1)[:, None]
        unit = np.random.default_rng(0).normal(size=(_RAYS, basis.shape[1]))
        unit /= np.linalg.norm(unit, axis=1, keepdims=True)
        centres = self._ray_centres()
        origins, directions = np.repeat(centres, _RAYS, axis=1), np.tile(unit @ basis.mT, (1, centres.shape[1], 1))

        inner, outer = np.full((*origins.shape[:2], 1), -3.0), np.full((*origins.shape[:2], 1), 5.0)
        for _ in range(7):
            middle = (inner + outer) / 2
            inside = self.at(np.clip(origins + np.exp(middle) * directions, *self.box)).drop[..., None] <= max_drop
            inner, outer = np.where(inside, middle, inner), np.where(inside, outer, middle)
        ends = np.clip(origins + np.exp(inner) * directions * (inner > -3), *self.box)
        z, drop, log_total = self.at(np.concatenate([self.maximum[:, None], ends], axis=1))
        kept = np.arange(len(z))[:, None], np.where(drop <= max_drop, np.arange(z.shape[1]), 0)
        return Points(z[kept], drop[kept], log_total[kept])

    def _ray_centres(self) -> Floats:
        centres = [self.maximum]
        for starts in self.family.simpler_points(self.optima.x):
            simpler_optima = maximise_from(self.family, self.batch, starts[:, None]).x
            centres.append(np.column_stack([simpler_optima, self.maximum[:, -1]]))
        return np.stack(centres, axis=1)

    def _sample_of_point(self, z: Floats) -> Ints:
        return np.repeat(np.arange(len(z)), z.shape[1])


def drop_from_scale(log_total: Any, species: Any) -> Any:
    """S(eᵈ − 1 − d) with d = log(M/S): what the log-likelihood loses by expecting M species where S were seen."""
    library = array_library(log_total)
    d = log_total - library.log(species)
    return species * (library.expm1(d) - d)
