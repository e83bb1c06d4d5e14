"""The loss of a batch of samples under a family, with its derivatives, as the optimiser evaluates it on a device.

A family compiles this once for each type of sample. A sample's result does not depend on what shares its batch.
"""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, Self

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from mppp.data.checks import Floats, Ints
from mppp.engine.batches import padded_size, take_and_pad, take_rows, with_zero_rows
from mppp.engine.newton import RowCount, evaluate
from mppp.inference.likelihood.batch import Batch
from mppp.inference.likelihood.cells import Cells, SmallCounts, sum_n_log_mu
from mppp.inference.likelihood.incidences import Incidences, binomial_probabilities
from mppp.inference.likelihood.mixture import MixtureObjective, poisson_probabilities
from mppp.inference.likelihood.profiled_loss import ProfiledLoss, ShapeObjective
from mppp.inference.likelihood.ragged_cells import RaggedCells
from mppp.models.family import Family, RateMixture
from mppp.models.shape import MAX_SMALL_COUNT, OWN_EFFORT, Shape
from mppp.numerics.autodiff import rows_with_hessians

_CELLS_PER_PROBLEM, _MIN_CELLS, _MAX_CELLS = 128, 2**16, 2**20
"""The room on the device for each kind of cell. A single sample that needs more is given more."""
_INCIDENCE_SAMPLES_PER_TILE = 2


def objective_for(family: Family, batch: Batch, samples: Ints) -> ShapeObjective:
    """The objective whose problem i is sample `samples[i]`."""
    if mixture := family.mixture():
        return _mixture_objective(mixture, batch.small_counts, samples)
    wider, curve, _ = family.embedding() or (family, None, None)
    # A kind of cell that no sample has is not compiled.
    other_cells = tuple(ragged for ragged in batch.other_cells if ragged.offsets[-1])
    return BatchObjective(wider, curve, batch.small_counts, other_cells, batch.species, samples)


def _mixture_objective(mixture: RateMixture, cells: SmallCounts | Incidences, samples: Ints) -> MixtureObjective:
    counts = np.arange(1.0, MAX_SMALL_COUNT + 1)
    if isinstance(cells, Incidences):
        units = int(cells.rule.units)
        probabilities = with_zero_rows(binomial_probabilities(counts[:units], mixture.rates, units), counts.size)
    else:
        probabilities = poisson_probabilities(counts, mixture.rates)
    probabilities = probabilities * cells.window.contains(counts)[:, None]
    species = with_zero_rows(cells.species[samples, : counts.size].T, counts.size).T
    return MixtureObjective(mixture, species, np.broadcast_to(probabilities, (samples.size, *probabilities.shape)))


def loss_at(family: Family, batch: Batch, x: Floats, samples: Ints) -> ProfiledLoss:
    """The loss of sample `samples[i]` at the coordinates `x[i]`."""
    return evaluate(objective_for(family, batch, samples), x)


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class BatchObjective(ShapeObjective):
    """The fields of a `Batch`, under a family or along a curve within it."""

    family: Family = field(metadata={"static": True})
    curve: Any
    small_counts: SmallCounts | Incidences
    other_cells: tuple[RaggedCells, ...]
    species: Any
    sample_of_problem: Any

    @property
    def batch_size(self) -> int:
        return max(self._small_counts_per_tile, 16)

    def for_device(self, problems: Ints, capacity: int) -> tuple[Self, int]:
        """Problems that follow one another and have one sample share its cells."""
        of_problem = self.sample_of_problem[problems]
        is_new = np.diff(of_problem, prepend=-1) != 0
        samples, row_of_problem = of_problem[is_new], np.cumsum(is_new) - 1
        room = []
        for ragged in self.other_cells:
            needed = np.cumsum(ragged.cells_per_sample[samples])
            usual = min(max(_CELLS_PER_PROBLEM * capacity, _MIN_CELLS), _MAX_CELLS)
            room.append(padded_size(needed[0], usual))
            samples = samples[needed <= room[-1]]
        row_of_problem = row_of_problem[row_of_problem < samples.size]
        in_cells, species = take_and_pad((self.small_counts.species, self.species), samples, capacity)
        small_counts = replace(self.small_counts, species=in_cells)
        kinds = zip(self.other_cells, room, strict=True)
        other_cells = tuple(ragged.select(samples).padded(capacity, size) for ragged, size in kinds)
        rows = with_zero_rows(row_of_problem, capacity)
        return type(self)(self.family, self.curve, small_counts, other_cells, species, rows), row_of_problem.size

    def evaluate(self, x: Array, problems: Array, wanted: Array) -> tuple[ProfiledLoss, RowCount]:
        (width, size), samples, sizes = x.shape, self.sample_of_problem[problems], self.family.batch_sizes
        widening = max(width // self.batch_size, 1)
        terms = _small_counts_by_tiles(
            self._small_counts_terms, x, samples, wanted, min(widening * self._small_counts_per_tile, width)
        )
        sums, computed, needed = terms[:, :-2], jnp.asarray(0), jnp.asarray(0)
        for cells, offsets in self.other_cells:
            start, stop, tile = offsets[samples], offsets[samples + 1], widening * sizes.blocks
            blocks = wanted * (stop - start + sizes.cells_per_block - 1) // sizes.cells_per_block
            sums, tiles = _add_blocks_by_tiles(partial(self._block_terms, cells, x, start, stop), sums, blocks, tile)
            computed, needed = computed + tiles * tile, needed + blocks.sum()
        hessian = sums[:, 1 + size :].reshape(width, size, size)
        loss = ProfiledLoss(sums[:, 0], sums[:, 1 : 1 + size], hessian, terms[:, -2], terms[:, -1])
        return loss, RowCount(computed, needed)

    def log_total(self, x: Array, problem: Array) -> Array:
        return self.small_counts.log_means(self._shape_at(x), OWN_EFFORT)[1]

    def _small_counts_terms(self, x: Array, samples: Array) -> Array:
        """−(Σ n log μ − S log M) over the small counts, with derivatives, then the cancellation error and log M."""

        def one(x: Array, in_cells: Array, species: Array) -> tuple[Array, Any]:
            total, *others = replace(self.small_counts, species=in_cells).sum_n_log_shares(self._shape_at(x), species)
            return -total, others

        return _with_derivatives(one, x, *take_rows((self.small_counts.species, self.species), samples))

    def _block_terms(self, cells: Cells, x: Array, start: Array, stop: Array, rows: Array, blocks: Array) -> Array:
        """−Σ n log μ over these blocks of these rows' cells, with derivatives. Empty cells fill a last one."""

        def one(x: Array, cells: Cells) -> tuple[Array, Any]:
            return -sum_n_log_mu(cells.species, cells.log_means(self._shape_at(x), OWN_EFFORT)), []

        size, last = self.family.batch_sizes.cells_per_block, stop[rows, None] - 1
        index = (start[rows] + size * blocks)[:, None] + jnp.arange(size)
        taken = take_rows(cells, jnp.minimum(index, last))
        return _with_derivatives(one, x[rows], replace(taken, species=jnp.where(index <= last, taken.species, 0)))

    def _shape_at(self, x: Array) -> Shape:
        return self.family.shape_at(x if self.curve is None else self.curve(x))

    @property
    def _small_counts_per_tile(self) -> int:
        cells, sizes = self.small_counts, self.family.batch_sizes
        if isinstance(cells, Incidences):
            return _INCIDENCE_SAMPLES_PER_TILE
        sums_large_counts = any((edge or 0) > MAX_SMALL_COUNT for edge in (*cells.window, cells.open_from))
        return min(sizes.small_counts, sizes.general) if sums_large_counts else sizes.small_counts


def _with_derivatives(function: Callable[..., tuple[Array, Any]], x: Array, *data: Any) -> Array:
    """A row for each of x: the function's value, gradient and Hessian, then the other numbers that it returns."""
    value, gradient, hessian, others = rows_with_hessians(lambda x: jax.vmap(function)(x, *data), x)
    return jnp.column_stack([value, gradient, hessian.reshape(len(x), -1), *others])


def _small_counts_by_tiles(terms: Callable[..., Array], x: Array, samples: Array, wanted: Array, tile: int) -> Array:
    """`terms(x, samples)`, a `tile` of rows at a time, as far as the last row that is wanted.

    Even a single tile goes through the loop. That keeps its code, and so its rounding, apart from the code around it.
    """

    def fill_tile(index: Array, table: Array) -> Array:
        rows = (jax.lax.dynamic_slice_in_dim(each, index * tile, tile) for each in (x, samples))
        return jax.lax.dynamic_update_slice_in_dim(table, terms(*rows), index * tile, 0)

    (width, size), last_wanted = x.shape, (wanted * jnp.arange(len(x))).max()
    return jax.lax.fori_loop(0, last_wanted // tile + 1, fill_tile, jnp.zeros((width, 1 + size + size**2 + 2)))


def _add_blocks_by_tiles(terms: Callable[..., Array], sums: Array, blocks: Array, tile: int) -> tuple[Array, Array]:
    """Add `terms(i, j)` to `sums[i]` for each j below `blocks[i]`. Also the number of tiles that this took.

    All the rows' blocks are laid end to end and taken a `tile` at a time, so that a row pays only for its own.
    """
    ends = jnp.cumsum(blocks)
    tiles = (ends[-1] + tile - 1) // tile

    def add_tile(index: Array, sums: Array) -> Array:
        wanted = index * tile + jnp.arange(tile)
        position = jnp.minimum(wanted, ends[-1] - 1)
        rows = jnp.searchsorted(ends, position, side="right", method="compare_all" if len(ends) <= 128 else "scan")
        values = terms(rows, position - (ends - blocks)[rows])
        return sums.at[jnp.where(wanted == position, rows, len(sums))].add(values, mode="drop", indices_are_sorted=True)

    return jax.lax.fori_loop(0, tiles, add_tile, sums), tiles
