"""The cells of many samples, held together."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from mppp.data.checks import Floats, Ints
from mppp.engine.batches import concatenate_rows, take_rows
from mppp.inference.likelihood.cells import LargeCounts, SmallCounts, small_counts_size
from mppp.inference.likelihood.count_window import CountWindow
from mppp.inference.likelihood.incidences import Incidences
from mppp.inference.likelihood.poisson import Likelihood
from mppp.inference.likelihood.ragged_cells import RaggedCells


@dataclass(frozen=True)
class Batch:
    """The likelihoods of samples of one type, one count window and, for incidences, one number of units."""

    small_counts: SmallCounts | Incidences
    """Their `species` have a row per sample."""
    other_cells: tuple[RaggedCells, ...]
    species: Floats
    """The total of each sample."""

    @classmethod
    def of(cls, likelihoods: Sequence[Likelihood]) -> "Batch":
        other_cells = tuple(
            RaggedCells.of(concatenate_rows(of_one_kind), np.array([cells.species.size for cells in of_one_kind]))
            for of_one_kind in zip(*(likelihood.other_cells for likelihood in likelihoods), strict=True)
        )
        rows = np.stack([likelihood.small_counts.species for likelihood in likelihoods])
        totals = np.array([likelihood.species.sum() for likelihood in likelihoods])
        return cls(replace(likelihoods[0].small_counts, species=rows), other_cells, totals)

    @classmethod
    def from_counts(
        cls, sample: Ints, counts: Ints, species: Floats, sample_count: int, window: CountWindow
    ) -> "Batch":
        """Complete counts within a window, from (sample, count, species) triples that are distinct and in order."""
        size = small_counts_size(np.inf, window)
        # Large counts go to a last column, which gives their species in all.
        table = np.bincount(sample * (size + 1) + np.minimum(counts - 1, size), species, sample_count * (size + 1))
        table, large = table.reshape(sample_count, -1), np.flatnonzero(counts > size)
        offsets = np.searchsorted(sample[large], np.arange(sample_count + 1))
        ragged = RaggedCells(LargeCounts(species[large], counts[large].astype(float)), offsets)
        return cls(SmallCounts(table[:, :size], size, window), (ragged,), table.sum(1))

    @classmethod
    def in_cells_of(cls, template: Likelihood, species: Any) -> "Batch":
        """Samples that share the template's cells, from a row of species per sample."""
        species = np.asarray(species, dtype=float)
        edges = np.cumsum([cells.species.size for cells in (template.small_counts, *template.other_cells)])
        small, *others, _ = np.split(species, edges, axis=1)
        other_cells = tuple(
            RaggedCells.of(replace(take_rows(cells, np.nonzero(rows)[1]), species=rows[rows != 0]), (rows != 0).sum(1))
            for cells, rows in zip(template.other_cells, others, strict=True)
        )
        return cls(replace(template.small_counts, species=small), other_cells, species.sum(1))
