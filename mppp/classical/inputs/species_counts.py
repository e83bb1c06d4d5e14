"""One sample's counts species by species, or those of several replicates of it, as trees and traits need them."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from mppp.classical.tallies import Tallies
from mppp.data.checks import Floats, Ints


class SparseCounts(NamedTuple):
    """One sample's counts above 0, and their positions in a list of species or branches.

    Attributes:
        units: where a tree needs it, which units (rows) hold each of these species.
    """

    positions: Ints
    counts: Ints
    units: Any = None

    def from_count(self, min_count: int) -> "SparseCounts":
        """Without the species seen fewer times. Only abundances are filtered."""
        kept = self.counts >= min_count
        return self if min_count == 1 else SparseCounts(self.positions[kept], self.counts[kept])


class SpeciesCounts(NamedTuple):
    """A row of `counts`, a `size` and any table of `units` for each replicate."""

    counts: Ints
    size: Floats
    incidence: bool
    units: Sequence[Any] | None = None

    @classmethod
    def of(cls, sample: SparseCounts, size: float, incidence: bool) -> "SpeciesCounts":
        return cls(sample.counts[None], np.array([size]), incidence, None if sample.units is None else [sample.units])

    @property
    def tallies(self) -> Tallies:
        rows, columns = np.nonzero(self.counts)
        return Tallies.of_species(rows, self.counts[rows, columns], self.size, self.incidence)
