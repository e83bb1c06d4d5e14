"""The `Rarefaction` of one sample in the phylogenetic or the functional dimension."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from mppp.classical.curves.filtered_items import filtered_hill
from mppp.classical.curves.hill_by_size import hill_at_size
from mppp.classical.curves.rarefaction import Rarefaction
from mppp.classical.inputs.clades import Clades
from mppp.classical.inputs.dimensions import Relatives, mean_over_thresholds
from mppp.classical.inputs.species_counts import SpeciesCounts
from mppp.classical.resampling.new_samples import subsampled
from mppp.classical.tallies import Tallies
from mppp.data.checks import Floats


@dataclass(frozen=True)
class ItemRarefaction(Rarefaction):
    """Sizes, coverages and the filter are those of the species, and Hill numbers are those of the items."""

    relatives: Relatives = field(kw_only=True)
    sample: SpeciesCounts = field(kw_only=True)

    @classmethod
    def of(cls, relatives: Relatives, sample: SpeciesCounts, min_count: int) -> "ItemRarefaction":
        return cls(sample.tallies, min_count, relatives=relatives, sample=sample)

    def hill(self, draws: Floats, q: float) -> Floats:
        return self.profile(draws, [q])[0]

    def profile(self, draws: Floats, orders: Sequence[float]) -> Floats:
        draws, shares = np.minimum(draws, self.sample.size[:, None]), self.relatives.shares
        # Groups rarefied as whole items are a few percent off at order 0, which would pass for an effect of depth.
        if self.sample.incidence or (self.min_count == 1 and isinstance(self.relatives, Clades)):
            sizes = np.repeat(draws, shares.size, axis=0)
            return np.array([mean_over_thresholds(hill_at_size(self._items, sizes, q), shares) for q in orders])
        counts, kept = (
            np.repeat(self.sample.counts, draws.shape[1], axis=0),
            (draws / self.sample.size[:, None]).ravel(),
        )
        return filtered_hill(self.relatives, counts, kept, self.min_count, orders).T.reshape(-1, *draws.shape)

    def thinned(self, share: float, times: int, rng: np.random.Generator) -> "ItemRarefaction":
        size = max(int(share * self.sample.size[0]), 1)
        return self.of(self.relatives, subsampled(self.sample, size, times, rng), self.min_count)

    @cached_property
    def _items(self) -> Tallies:
        return self.relatives.tallies(self.sample)
