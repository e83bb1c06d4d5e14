"""The counts of several samples over one list of species or branches."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from mppp.classical.inputs.clades import Clades
from mppp.classical.inputs.species_counts import SparseCounts
from mppp.classical.tallies import Tallies
from mppp.data.checks import Floats, Ints


@dataclass(frozen=True)
class CommunityMatrix:
    """A sparse table with a row per sample and a column per species or branch.

    Attributes:
        rows, columns, counts: the cells that are not 0, row by row. Observed indices also take amounts as counts.
        lengths: each column's weight L, which is 1 for a species.
        size, total: each sample's n, and the sum U of its species' counts.
    """

    rows: Ints
    columns: Ints
    counts: np.ndarray
    lengths: Floats
    size: Floats
    total: Floats

    @classmethod
    def of_species(cls, samples: list[SparseCounts], species: int, size: Floats) -> "CommunityMatrix":
        """The matrix of these samples, whose positions are in a list of this many species."""
        rows = np.repeat(np.arange(len(samples)), [len(sample.counts) for sample in samples])
        columns = np.concatenate([sample.positions for sample in samples])
        counts = np.concatenate([sample.counts for sample in samples])
        total = np.bincount(rows, counts, len(samples)).astype(float)
        return cls(rows, columns, counts, np.ones(species), size, total)

    def over_branches(self, clades: Clades, samples: list[SparseCounts]) -> "CommunityMatrix":
        """The same samples with a column per branch, whose count is that of its individuals, or of any `units`."""
        columns, counts, species = [], [], len(self.lengths)
        for positions, own, units in samples:
            if units is None:
                branch_counts = clades.branch_counts(np.bincount(positions, own, species).astype(np.int64)[None])[0]
            else:
                cells = csr_array(units)
                table = csr_array((cells.data, positions[cells.indices], cells.indptr), (cells.shape[0], species))
                branch_counts = clades.branch_incidences(table)
            columns.append(np.flatnonzero(branch_counts))
            counts.append(branch_counts[columns[-1]])
        rows = np.repeat(np.arange(len(self)), list(map(len, counts)))
        return CommunityMatrix(
            rows, np.concatenate(columns), np.concatenate(counts), clades.lengths, self.size, self.total
        )

    def __len__(self) -> int:
        return len(self.size)

    @cached_property
    def row_edges(self) -> Ints:
        """The first cell of each row, and then the number of cells."""
        return np.searchsorted(self.rows, np.arange(len(self) + 1))

    @cached_property
    def shares(self) -> Floats:
        """Each cell's relative abundance, p = x/U."""
        return self.counts / self.total[self.rows]

    def cells_of(self, row: int) -> slice:
        """The cells that belong to one sample."""
        return slice(self.row_edges[row], self.row_edges[row + 1])

    def row_sums(self, values: Any) -> Floats:
        """Each sample's sum of a value per cell, weighted by length."""
        return np.bincount(self.rows, self.lengths[self.columns] * values, len(self)).astype(float)

    def column_sums(self, values: Any) -> Floats:
        """Each species' or branch's sum of a value per cell."""
        return np.bincount(self.columns, values, len(self.lengths)).astype(float)

    def simpson(self, corrected: bool) -> Floats:
        """Each sample's Σ Lp², or its unbiased estimate Σ Lx(x − 1)/(U²(1 − 1/n)), which is NaN at n = 1."""
        if not corrected:
            return self.row_sums(self.shares**2)
        all_pairs = self.total**2 * np.where(self.size > 1, 1 - 1 / self.size, np.nan)
        return self.row_sums(self.counts * (self.counts - 1.0)) / all_pairs

    def pooled_counts(self) -> Ints:
        """Each column's count in all the samples together."""
        return self.column_sums(self.counts).astype(np.int64)

    def pooled_tallies(self) -> Tallies:
        """The pooled counts as one abundance sample, whose size is the sum of the samples' sizes."""
        return Tallies.of_matrix(self.pooled_counts()[None], int(self.size.sum()), incidence=False)

    def pooled_and_joint_shares(self) -> list[Tallies]:
        """The relative abundances, as one sample whose items are the columns, and as one whose items are the cells."""
        pooled = self.column_sums(self.shares)
        parts = (pooled[pooled > 0], self.lengths[pooled > 0]), (self.shares, self.lengths[self.columns])
        return [
            Tallies(np.zeros(shares.size, np.int64), shares, lengths, np.ones(1), are_whole=False)
            for shares, lengths in parts
        ]

    def sparse(self, values: Any) -> csr_array:
        """A value per cell as a sparse array of this shape."""
        return csr_array((values.astype(float), self.columns, self.row_edges), shape=(len(self), len(self.lengths)))

    def dense(self) -> Ints:
        """The counts as a full matrix."""
        matrix = np.zeros((len(self), len(self.lengths)), dtype=np.int64)
        matrix[self.rows, self.columns] = self.counts
        return matrix
