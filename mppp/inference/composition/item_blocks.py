"""The table of samples by species or by branches, one block of its columns at a time.

A table by branches has several times the cells of that by species, and is never held whole.
"""

from collections.abc import Callable

import numpy as np
from scipy.sparse import csr_array

from mppp.classical.beta_diversity.community_matrix import CommunityMatrix
from mppp.classical.inputs.clades import Clades
from mppp.data.checks import Floats, Ints
from mppp.engine.execution import Execution

ENTRIES_PER_BLOCK = 2**20


class ItemBlocks:
    """The species or, with `clades`, the branches, in an order that keeps relatives together.

    Each of the `values` has a number per cell of the species, and is summed over branches as the counts are.
    """

    def __init__(self, species: CommunityMatrix, clades: Clades | None, *values: Floats) -> None:
        self._species, self._values, self._has_branches = species, (species.counts, *values), clades is not None
        self._places = np.arange(species.lengths.size) if clades is None else np.argsort(clades.tip_order)
        self._starts, self._stops, self.lengths = self._places, self._places + 1, species.lengths
        if clades is not None:
            starts, stops = np.append(self._starts, clades.starts), np.append(self._stops, clades.stops)
            order = np.lexsort((-starts, stops))
            order = order[clades.lengths[order] > 0]
            self._starts, self._stops, self.lengths = starts[order], stops[order], clades.lengths[order]
        places = self._places.astype(np.int32)[species.columns]
        cells = np.arange(places.size, dtype=np.min_scalar_type(places.size))
        by_place = csr_array((cells, places, species.row_edges), (len(species), self._places.size)).tocsc()
        self._cells, self._edges = by_place.data, by_place.indptr

    def slices(self, entries: Callable[[CommunityMatrix], Floats] | None = None) -> list[slice]:
        """Blocks of a bounded number of cells, and of the further `entries` that each item of a block will need."""
        cells = np.full(self.lengths.size, len(self._species)) if self._has_branches else np.diff(self._edges)
        if entries is None:
            return _consecutive(2 * cells)
        needed = Execution().map(lambda items: entries(self.block(items)[0]), self.slices())
        return _consecutive(cells + np.concatenate([cells[:0], *needed]))

    def block(self, items: slice) -> tuple[CommunityMatrix, Floats]:
        """The counts of these items, and in a row for each of the other values, their sums in the same cells."""
        species, starts, stops = self._species, self._starts[items], self._stops[items]
        if self._has_branches:
            rows, columns, counts, sums = self._summed(starts, stops)
        else:
            cells = np.sort(self._cells[self._edges[starts[0]] : self._edges[stops[-1]]])
            rows, columns = species.rows[cells], species.columns[cells] - starts[0]
            counts, *sums = (each[cells] for each in self._values)
        return CommunityMatrix(rows, columns, counts, self.lengths[items], species.size, species.total), np.array(sums)

    def of_sample(self, row: int, counts: Ints) -> tuple[Ints, Ints]:
        """The items that any of some subsamples (rows) hold, and their counts, from those of a sample's species."""
        places = self._places[self._species.columns[self._species.cells_of(row)]]
        order = np.flatnonzero(counts.any(axis=0))
        order = order[np.argsort(places[order])]
        first, last = (np.searchsorted(places[order], each) for each in (self._starts, self._stops))
        items, cumulative = np.flatnonzero(last > first), np.pad(counts[:, order], [(0, 0), (1, 0)]).cumsum(axis=1)
        return items, cumulative[:, last[items]] - cumulative[:, first[items]]

    def _summed(self, starts: Ints, stops: Ints) -> tuple[Ints, Ints, np.ndarray, list[Floats]]:
        """The branches' ends cut the species into runs, and each branch is the sum of some runs in a row."""
        ends, samples = np.union1d(starts, stops), len(self._species)
        sums = np.zeros((len(self._values), ends.size * samples))
        for start in range(self._edges[ends[0]], self._edges[ends[-1]], ENTRIES_PER_BLOCK):
            edges = self._edges[ends].clip(start, start + ENTRIES_PER_BLOCK)
            cells = self._cells[edges[0] : edges[-1]]
            bins = np.repeat(np.arange(1, ends.size) * samples, np.diff(edges)) + self._species.rows[cells]
            for total, values in zip(sums, self._values, strict=True):
                total += np.bincount(bins, values[cells], total.size)
        cumulative = sums.reshape(-1, ends.size, samples).cumsum(axis=1)
        counts, *others = (
            cumulative[:, np.searchsorted(ends, stops)] - cumulative[:, np.searchsorted(ends, starts)]
        ).swapaxes(1, 2)
        rows, columns = np.nonzero(counts)
        return rows, columns, counts[rows, columns], [each[rows, columns] for each in others]


def _consecutive(entries: np.ndarray) -> list[slice]:
    """Runs of items that hold about `ENTRIES_PER_BLOCK` of these entries, or of one item that holds more."""
    starts = np.unique((entries.cumsum() - entries) // ENTRIES_PER_BLOCK, return_index=True)[1].tolist()
    return [slice(start, stop) for start, stop in zip(starts, [*starts[1:], len(entries)], strict=False)]
