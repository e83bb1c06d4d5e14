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
from mppp.inference.likelihood.blocks import Blocks
from mppp.inference.likelihood.cells import Cells, SmallCounts, sum_n_log_mu
from mppp.inference.likelihood.mixture import MixtureObjective, poisson_probabilities
from mppp.inference.likelihood.profiled_loss import ProfiledLoss, ShapeObjective
from mppp.models.family import Family
from mppp.models.shape import MAX_SMALL_COUNT, OWN_EFFORT, Shape
from mppp.numerics.autodiff import rows_with_hessians

_BLOCKS_PER_PROBLEM, _MIN_BLOCKS, _MAX_BLOCKS = 32, 2**14, 2**18
"""The room for blocks on the device. A single sample that needs more is given more."""


def objective_for(family: Family, batch: Batch, samples: Ints) -> ShapeObjective:
    """The objective whose problem i is sample `samples[i]`."""
    if mixture := family.mixture():
        counts = np.arange(1.0, MAX_SMALL_COUNT + 1)
        probabilities = poisson_probabilities(counts, mixture.rates) * batch.small_counts.window.contains(counts)[:, None]
        species = np.pad(batch.small_counts.species[samples], [(0, 0), (0, MAX_SMALL_COUNT - batch.small_counts.size)])
        return MixtureObjective(mixture, species, np.broadcast_to(probabilities, (samples.size, *probabilities.shape)))
    wider, curve, _ = family.embedding() or (family, None, None)
    # A kind of cell that no sample has is not compiled.
    other_cells = tuple(blocks for blocks in batch.other_cells if blocks.offsets[-1])
    return BatchObjective(wider, curve, batch.small_counts, other_cells, batch.species, samples)


def loss_at(family: Family, batch: Batch, x: Floats, samples: Ints) -> ProfiledLoss:
    """The loss of sample `samples[i]` at the coordinates `x[i]`."""
    return evaluate(objective_for(family, batch, samples), x)


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class BatchObjective(ShapeObjective):
    """The fields of a `Batch`, under a family or along a curve within it."""

    family: Family = field(metadata={"static": True})
    curve: Any
    small_counts: SmallCounts
    other_cells: tuple[Blocks, ...]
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
        for blocks in self.other_cells:
            needed = np.cumsum(blocks.offsets[samples + 1] - blocks.offsets[samples])
            usual = min(max(_BLOCKS_PER_PROBLEM * capacity, _MIN_BLOCKS), _MAX_BLOCKS)
            room.append(padded_size(needed[0], usual))
            samples = samples[needed <= room[-1]]
        row_of_problem = row_of_problem[row_of_problem < samples.size]
        small_counts, species = take_and_pad((self.small_counts, self.species), samples, capacity)
        kinds = zip(self.other_cells, room, strict=True)
        other_cells = tuple(blocks.select(samples).padded(capacity, size) for blocks, size in kinds)
        rows = with_zero_rows(row_of_problem, capacity)
        return type(self)(self.family, self.curve, small_counts, other_cells, species, rows), row_of_problem.size

    def evaluate(self, x: Array, problems: Array, wanted: Array) -> tuple[ProfiledLoss, RowCount]:
        (width, size), samples = x.shape, self.sample_of_problem[problems]
        widening = max(width // self.batch_size, 1)
        sums = jnp.zeros((width, 1 + size + size**2 + 2))
        tile = min(widening * self._small_counts_per_tile, width)
        sums, _ = _add_by_tiles(self._small_counts_terms, sums, x, samples, wanted.astype(int), tile)
        computed = needed = 0
        for cells, offsets in self.other_cells:
            first, count = offsets[samples], (offsets[samples + 1] - offsets[samples]) * wanted
            tile = widening * self.family.batch_sizes.general
            sums, tiles = _add_by_tiles(partial(self._block_terms, cells), sums, x, first, count, tile)
            computed, needed = computed + tiles * tile, needed + count.sum()
        hessian = sums[:, 1 + size : -2].reshape(width, size, size)
        loss = ProfiledLoss(sums[:, 0], sums[:, 1 : 1 + size], hessian, sums[:, -2], sums[:, -1])
        return loss, RowCount(computed, needed)

    def log_total(self, x: Array, problem: Array) -> Array:
        return self.small_counts.log_means(self._shape_at(x), OWN_EFFORT)[1]

    def _small_counts_terms(self, x: Array, samples: Array) -> Array:
        """−(Σ n log μ − S log M) over the small counts, with derivatives, then the cancellation error and log M."""

        def one(x: Array, cells: SmallCounts, species: Array) -> tuple[Array, Array]:
            logs, log_total = cells.log_means(self._shape_at(x), OWN_EFFORT)
            # Without an upper edge, M is all the species less those below the window, and keeps their rounding error.
            subtracted = logs[: 0 if cells.window.max_count else cells.window.min_count - 1]
            cancellation_error = 2e-15 * species * jnp.exp(subtracted - log_total).sum()
            return species * log_total - sum_n_log_mu(cells.species, logs), jnp.stack([cancellation_error, log_total])

        cells, species = take_rows((self.small_counts, self.species), samples)
        return _as_columns(*rows_with_hessians(lambda x: jax.vmap(one)(x, cells, species), x))

    def _block_terms(self, all_cells: Cells, x: Array, blocks: Array) -> Array:
        """−Σ n log μ over each block, with derivatives."""

        def one(x: Array, cells: Cells) -> tuple[Array, Array]:
            return -sum_n_log_mu(cells.species, cells.log_means(self._shape_at(x), OWN_EFFORT)), jnp.zeros(2)

        cells = take_rows(all_cells, blocks)
        return _as_columns(*rows_with_hessians(lambda x: jax.vmap(one)(x, cells), x))

    def _shape_at(self, x: Array) -> Shape:
        return self.family.shape_at(x if self.curve is None else self.curve(x))

    @property
    def _small_counts_per_tile(self) -> int:
        cells, sizes = self.small_counts, self.family.batch_sizes
        size = sizes.small_counts if cells.size == MAX_SMALL_COUNT else sizes.general
        sums_large_counts = any((edge or 0) > MAX_SMALL_COUNT for edge in (*cells.window, cells.open_from))
        return min(size, sizes.general) if sums_large_counts else size


def _as_columns(value: Array, gradient: Array, hessian: Array, others: Array) -> Array:
    return jnp.column_stack([value, gradient, hessian.reshape(len(value), -1), others])


def _add_by_tiles(
    terms: Callable[[Array, Array], Array], sums: Array, x: Array, first: Array, count: Array, tile: int
) -> tuple[Array, Array]:
    """Add `terms(x[i], j)` to `sums[i]`, for `count[i]` values of j from `first[i]` on. Also the number of tiles.

    All the rows' terms are laid end to end and taken a `tile` at a time, so that a row pays only for its own.
    """
    ends = jnp.cumsum(count)
    tiles = (ends[-1] + tile - 1) // tile

    def add_tile(index: Array, sums: Array) -> Array:
        wanted = index * tile + jnp.arange(tile)
        position = jnp.minimum(wanted, ends[-1] - 1)
        row = jnp.searchsorted(ends, position, side="right")
        values = terms(x[row], position + (first + count - ends)[row])
        return sums.at[jnp.where(wanted == position, row, len(sums))].add(values, mode="drop", indices_are_sorted=True)

    return jax.lax.fori_loop(0, tiles, add_tile, sums), tiles
