"""The cells of many samples, cut into blocks of one fixed size.

A log-likelihood is a sum over cells. So the code for one block serves samples of every size, alone or by the thousand,
and a sample pays only for its own blocks.
"""

from dataclasses import replace
from typing import Any, NamedTuple

import jax
import numpy as np

from mppp.data.checks import Ints
from mppp.engine.batches import pad_rows, take_rows, with_zero_rows
from mppp.inference.likelihood.cells import Cells

CELLS_PER_BLOCK = 4


class Blocks(NamedTuple):
    """One kind of cell, with a row per block. Sample i has the rows `offsets[i]:offsets[i + 1]`."""

    cells: Cells
    offsets: Ints

    @classmethod
    def of(cls, cells: Cells, cells_per_sample: Ints) -> "Blocks":
        """From the samples' cells laid end to end. Each sample's last block is filled with empty cells."""
        blocks_per_sample = -(-cells_per_sample // CELLS_PER_BLOCK)
        sample, block = _concatenated_ranges(np.zeros_like(blocks_per_sample), blocks_per_sample)
        within_sample = CELLS_PER_BLOCK * block[:, None] + np.arange(CELLS_PER_BLOCK)
        real = within_sample < cells_per_sample[sample, None]
        first_cell = np.cumsum(cells_per_sample) - cells_per_sample
        rows = take_rows(cells, first_cell[sample, None] + np.where(real, within_sample, 0))
        return cls(replace(rows, species=np.where(real, rows.species, 0)), np.append(0, np.cumsum(blocks_per_sample)))

    @property
    def blocks_per_sample(self) -> Ints:
        return np.diff(self.offsets)

    @property
    def sample_of_block(self) -> Ints:
        return np.repeat(np.arange(self.offsets.size - 1), self.blocks_per_sample)

    def occupied_cells(self) -> tuple[Ints, Any]:
        """The sample of each cell that holds species, and those cells laid end to end."""
        occupied = self.cells.species != 0
        return self.sample_of_block[np.nonzero(occupied)[0]], take_rows(self.cells, occupied)

    def select(self, samples: Ints) -> "Blocks":
        """The blocks of these samples, which may repeat."""
        sizes = self.offsets[samples + 1] - self.offsets[samples]
        rows = _concatenated_ranges(self.offsets[samples], sizes)[1]
        return Blocks(take_rows(self.cells, rows), np.append(0, np.cumsum(sizes)))

    def padded(self, samples: int, blocks: int) -> "Blocks":
        """With room for so many samples and blocks."""
        cells = jax.tree.map(lambda array: with_zero_rows(array, blocks), self.cells)
        return Blocks(cells, pad_rows(self.offsets, samples + 1))


def _concatenated_ranges(starts: Ints, sizes: Ints) -> tuple[Ints, Ints]:
    """For the ranges starts[i] … starts[i] + sizes[i] laid end to end: the i of each element, and the element."""
    which = np.repeat(np.arange(sizes.size), sizes)
    return which, np.arange(which.size) + (starts - np.cumsum(sizes) + sizes)[which]
