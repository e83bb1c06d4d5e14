"""One kind of cell for many samples, each of which has its own number of them."""

from typing import Any, NamedTuple

import jax
import numpy as np

from mppp.data.checks import Floats, Ints
from mppp.engine.batches import pad_rows, take_rows, with_zero_rows
from mppp.inference.likelihood.cells import Cells


class RaggedCells(NamedTuple):
    """The samples' cells laid end to end. Sample i has those in `offsets[i]:offsets[i + 1]`, and none is empty."""

    cells: Cells
    offsets: Ints

    @classmethod
    def of(cls, cells: Cells, cells_per_sample: Ints) -> "RaggedCells":
        return cls(cells, np.append(0, np.cumsum(cells_per_sample)))

    @property
    def cells_per_sample(self) -> Ints:
        return np.diff(self.offsets)

    @property
    def sample_of_cell(self) -> Ints:
        return np.repeat(np.arange(self.offsets.size - 1), self.cells_per_sample)

    def sums(self, per_cell: Any) -> Floats:
        """The sum over each sample's cells."""
        return sums_of_runs(per_cell, self.offsets)

    def select(self, samples: Ints) -> "RaggedCells":
        """The cells of these samples, which may repeat."""
        starts, sizes = self.offsets[samples], self.cells_per_sample[samples]
        rows = np.arange(sizes.sum()) + np.repeat(starts - np.cumsum(sizes) + sizes, sizes)
        return RaggedCells.of(take_rows(self.cells, rows), sizes)

    def padded(self, samples: int, cells: int) -> "RaggedCells":
        """With room for so many samples and cells."""
        padded = jax.tree.map(lambda array: with_zero_rows(array, cells), self.cells)
        return RaggedCells(padded, pad_rows(self.offsets, samples + 1))


def sums_of_runs(values: Floats, offsets: Ints) -> Floats:
    """The sum of each `values[offsets[i]:offsets[i + 1]]`."""
    has_values, sums = np.diff(offsets) > 0, np.zeros(offsets.size - 1)
    sums[has_values] = np.add.reduceat(values, offsets[:-1][has_values])
    return sums
