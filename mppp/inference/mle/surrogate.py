"""The likelihood of a design's replicates as a polynomial, around the optimum that they all lie near.

A log-likelihood is linear in the species of each cell, and log μ is smooth in the coordinates, the count and the time.
So one Chebyshev expansion of log μ serves every replicate: its own polynomial is a matrix product, and Newton's steps
on that need no quadrature. The last coefficients tell whether the polynomial can stand for the likelihood.
"""

from dataclasses import dataclass, replace
from typing import Any, Self

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from mppp.data.checks import Floats, Ints
from mppp.engine.batches import map_rows, take_and_pad
from mppp.engine.compilation import Kernel
from mppp.engine.newton import Box, Objective, Optima, RowCount, minimise
from mppp.inference.likelihood.batch import Batch
from mppp.inference.likelihood.cells import Cells, LargeCounts, Periods
from mppp.inference.likelihood.poisson import Likelihood
from mppp.inference.likelihood.profiled_loss import ProfiledLoss
from mppp.inference.mle.search import Maxima
from mppp.models.family import Family
from mppp.models.shape import MAX_SMALL_COUNT
from mppp.numerics.chebyshev import (
    ChebyshevBox,
    chebyshev_nodes,
    interpolation_matrix,
    times_polynomials,
    to_unit_interval,
)
from mppp.numerics.linear_algebra import matvec

_TOLERANCE = 1e-3
"""The most that the last terms of a series may add to a log-likelihood. An optimum's own error is about its square."""
_COORDINATE_NODES, _CELL_NODES = 16, 24
_HALF_WIDTH_IN_ERRORS, _MAX_HALF_WIDTH = 3.5, 1.5


@dataclass(frozen=True)
class ChebyshevSurrogate:
    """log(μ/M) as Chebyshev series in a family's coordinates."""

    centre: Floats
    region: ChebyshevBox
    cell_ranges: tuple[tuple[float, float] | None, ...]
    """For each kind of cell, the range of `_positions` that is covered. None if there are no such cells."""
    series: Floats
    """A row for each small count, then for each other kind of cell a row per Chebyshev polynomial in the position."""
    log_total_series: Floats

    @classmethod
    def around(cls, family: Family, optimum: Maxima, pilot: Batch) -> "ChebyshevSurrogate | None":
        """Around a typical optimum, for cells like those of the `pilot` replicates. None where it could not serve."""
        centre, hessian = optimum.x[0], optimum.at.hessian[0]
        kinds = [cells for cells, _ in pilot.other_cells]
        has_periods = any(isinstance(cells, Periods) and cells.species.size for cells in kinds)
        if centre.size > 2 or has_periods or not optimum.converged[0] or np.linalg.eigvalsh(hessian)[0] < 1e-4:
            return None
        half_width = np.minimum(_HALF_WIDTH_IN_ERRORS * np.sqrt(np.diag(np.linalg.inv(hessian))), _MAX_HALF_WIDTH)
        lower, upper = (
            np.maximum(centre - half_width, family.box.lower),
            np.minimum(centre + half_width, family.box.upper),
        )
        region = ChebyshevBox(lower, upper, _COORDINATE_NODES)

        ranges = tuple(map(_position_range, kinds))
        at_nodes = tuple(_cells_at_nodes(cells, ends) for cells, ends in zip(kinds, ranges, strict=True) if ends)
        template = Likelihood(replace(pilot.small_counts, species=pilot.small_counts.species[0]), at_nodes)
        logs = map_rows(_log_shares_kernel, region.nodes(), shared=(template,), family=family)
        if not np.isfinite(logs).all():
            return None

        series = region.interpolate(logs.T)
        first_rows = len(series) - 1 - _CELL_NODES * np.arange(len(at_nodes), 0, -1)
        of_small_counts, *of_other_kinds = np.split(series[:-1], first_rows)
        rows = np.concatenate([of_small_counts, *(interpolation_matrix(_CELL_NODES) @ each for each in of_other_kinds)])
        return cls(centre, region, ranges, rows, series[-1])

    def maximise(self, batch: Batch, family_box: Box) -> Maxima:
        """Each sample's optimum. It counts as converged only where the polynomial is accurate and has room for it."""
        series, cell_errors = self._loss_series(batch)
        objective = _SeriesObjective(self.region, series)
        box = Box(self.region.lower, self.region.upper)
        starts = np.tile(self.centre, (len(series), 1))
        x, at, converged = minimise(objective, starts, box, batch.species)
        x = np.where((cell_errors < _TOLERANCE)[:, None], x, starts)
        stopped_short = ((x <= box.lower) & (x > family_box.lower)) | ((x >= box.upper) & (x < family_box.upper))
        converged &= ~stopped_short.any(1) & (cell_errors + self.region.truncation_error(series, x) < _TOLERANCE)
        return Optima(x, replace(at, log_total=self.region.evaluate(self.log_total_series[None], x)[0]), converged)

    def log_totals(self, x: Floats, moves: Floats) -> Floats:
        """log M after each of the tiny `moves[i]` from `x[i]`. NaN where the polynomial is not accurate."""
        value, gradient, _ = self.region.evaluate(self.log_total_series[None], x)
        accurate = self.region.contains(x) & (self.region.truncation_error(self.log_total_series[None], x) < 1e-5)
        return np.where(accurate[:, None], value[:, None] + matvec(moves, gradient), np.nan)

    def _loss_series(self, batch: Batch) -> tuple[Floats, Floats]:
        """The series of each sample's loss, and the size of its last two terms along counts and times.

        A kind of cell enters through its moments Σ n Tⱼ(position). The error is infinite for a cell out of range.
        """
        size = len(batch.species)
        moments, errors = [batch.small_counts.species], np.zeros(size)
        for ragged, ends in zip(batch.other_cells, self.cell_ranges, strict=True):
            if ends is None:
                errors[ragged.cells_per_sample > 0] = np.inf
                continue
            z = to_unit_interval(_positions(ragged.cells), *ends)
            errors[ragged.sums(np.abs(z) > 1) > 0] = np.inf
            terms = times_polynomials(ragged.cells.species, z.clip(-1, 1), _CELL_NODES)
            moments.append(np.column_stack([ragged.sums(term) for term in terms]))
            # A series' constant does not move the optimum.
            last_terms = self.series[: sum(each.shape[1] for each in moments)][-2:, 1:]
            errors += (np.abs(moments[-1][:, -2:]) * np.abs(last_terms).sum(1)).sum(1)
        # Row by row, since one large product rounds differently with the size of the batch.
        return (-np.column_stack(moments)[:, None] @ self.series)[:, 0], errors


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class _SeriesObjective(Objective[ProfiledLoss]):
    evaluation_type = ProfiledLoss

    region: ChebyshevBox
    series: Any

    @property
    def batch_size(self) -> int:
        return 128

    def for_device(self, problems: Ints, capacity: int) -> tuple[Self, int]:
        return replace(self, series=take_and_pad(self.series, problems, capacity)), problems.size

    def evaluate(self, x: Array, problems: Array, wanted: Array) -> tuple[ProfiledLoss, RowCount]:
        zeros = jnp.zeros(len(x))
        return ProfiledLoss(*self.region.evaluate(self.series[problems], x), zeros, zeros), RowCount()


def _positions(cells: Any) -> Floats:
    """Where cells lie, on an axis along which log μ bends about equally everywhere: log k, or log(4 − log t)."""
    return np.log(cells.counts if isinstance(cells, LargeCounts) else 4 - cells.log_times)


def _position_range(cells: Cells) -> tuple[float, float] | None:
    """From the start of that axis to a little past the furthest cell."""
    if not cells.species.size:
        return None
    first = np.log(MAX_SMALL_COUNT if isinstance(cells, LargeCounts) else 4)
    return first, first + 1.2 * (_positions(cells).max() - first) + 0.05


def _cells_at_nodes(cells: Any, ends: tuple[float, float]) -> Cells:
    nodes, ones = np.exp(chebyshev_nodes(*ends, _CELL_NODES)), np.ones(_CELL_NODES)
    if isinstance(cells, LargeCounts):
        return LargeCounts(ones, nodes)
    return replace(cells, species=ones, log_times=4 - nodes, rho=np.full(_CELL_NODES, cells.rho.flat[0]))


@Kernel
def _log_shares_kernel(template: Likelihood, x: Array, family: Family) -> Array:
    """A row per point: log(μ/M) for each cell, then log M."""

    def one(x: Array) -> Array:
        logs, log_total = template.log_means(family.shape_at(x))
        return jnp.append(logs - log_total, log_total)

    return jax.vmap(one)(x)
