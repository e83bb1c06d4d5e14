"""Any statistic of one assemblage, for every sample given, with its bootstrap standard error."""

from collections.abc import Callable, Iterator
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np

from mppp.classical.inputs.clades import Clades
from mppp.classical.inputs.dimensions import Dimension, Relatives, mean_over_thresholds
from mppp.classical.inputs.sample_set import SIZE_ONE_NOTE, gather
from mppp.classical.inputs.species_counts import SpeciesCounts
from mppp.classical.resampling.assemblages import (
    bootstrap_assemblage,
    choose_sisters,
    max_unseen_species,
    species_probabilities,
)
from mppp.classical.resampling.bootstrap_errors import BootstrapOptions, standard_error
from mppp.classical.resampling.new_samples import (
    batch_sizes,
    draw_counts,
    in_random_units,
    numbers_per_replicate,
    resample,
)
from mppp.classical.tallies import Tallies
from mppp.data.checks import Floats, random_generator
from mppp.data.results.progress import progress

Statistic = Callable[[Tallies, Tallies], Floats]
"""A function of the tallies of the species and those of the items, which gives a row of values per sample."""

_MAX_ENTRIES_PER_BATCH = 20_000
_VALUES_PER_ENTRY = 40
"""How many values a statistic is expected to hold for each distinct count, as the standard curve does."""


class SeparateSamples:
    """Samples that are each analysed and bootstrapped on their own, in any dimension.

    The items are a tree's branches, functional groups, or without a dimension the species themselves.
    """

    def __init__(self, data: Any, purpose: str, dimension: Dimension | None = None) -> None:
        self.sample_set = gather(data, purpose)
        self.species = self.sample_set.tallies
        self._dimension = dimension
        self._located = [] if dimension is None else self.sample_set.locate_species(dimension.relations)

    def evaluate(self, statistic: Statistic) -> Floats:
        """The statistic, with a row per sample. The samples go in batches, so that memory stays bounded."""
        items, shares = self._items
        firsts = items.rows[::_MAX_ENTRIES_PER_BATCH] // shares.size
        batches = pairwise(np.unique(np.append(firsts, len(self.species))))
        return np.vstack(
            [_value(statistic, self.species[a:b], items[a * shares.size : b * shares.size], shares) for a, b in batches]
        )

    def bootstrap_se(self, statistic: Statistic, options: BootstrapOptions) -> Floats | None:
        """The statistic's standard errors, with a row per sample, or None if no replicates were asked for.

        Each sample starts from the same seed, so that its result does not depend on the samples beside it.
        """
        if not options.replicates:
            return None
        draw_replicates = self._species_replicates if self._dimension is None else self._item_replicates
        errors = []
        with progress("Bootstrap", len(self.species) * options.replicates) as advance:
            for row in range(len(self.species)):
                values = []
                for species, items in draw_replicates(row, options.replicates, random_generator(options.seed)):
                    values.append(_value(statistic, species, items, self._items[1]))
                    advance(len(species))
                errors.append(standard_error(np.vstack(values)))
        return np.where(self.species.size[:, None] > 1, errors, np.nan)

    def notes(self, estimate: Floats, otherwise: str = "") -> np.ndarray:
        """The reason for each undefined estimate: one that holds for the whole sample, or else `otherwise`."""
        note = np.where(np.isnan(estimate), otherwise, "").astype(object)
        note[self.species.size == 1] = SIZE_ONE_NOTE
        note[self._items[0].species[:: self._items[1].size] == 0] = (
            "The sample's species have no branch length within this part of the tree."
        )
        return note

    def mean_depths(self) -> Floats:
        """T̄, the mean length of branch above an individual or an incidence, in one column."""
        depths = []
        for clades, sample in map(self._related, range(len(self.species))):
            assert isinstance(clades, Clades)
            depths.append(clades.branch_counts(sample.counts) @ clades.lengths / sample.counts.sum())
        return np.array(depths)

    def _related(self, row: int) -> tuple[Relatives, SpeciesCounts]:
        """How one sample's species are related, and their counts."""
        assert self._dimension is not None
        counts = SpeciesCounts.of(self._located[row], self.species.size[row], self.species.incidence)
        return self._dimension.among(self._located[row].positions), counts

    @cached_property
    def _items(self) -> tuple[Tallies, Floats]:
        """Their tallies, with a row for each sample and threshold, and each threshold's share."""
        parts, shares = [], np.ones(1)
        for relatives, sample in map(self._related, range(len(self._located))):
            parts.append(relatives.tallies(sample))
            shares = relatives.shares
        return Tallies.stacked(parts) if parts else self.species, shares

    def _species_replicates(
        self, row: int, replicates: int, rng: np.random.Generator
    ) -> Iterator[tuple[Tallies, Tallies]]:
        """Batches of one sample's replicates where the species are the items."""
        sample = self.species.row(row)
        assemblage = bootstrap_assemblage(sample)
        numbers_each = max(numbers_per_replicate(assemblage), _VALUES_PER_ENTRY * len(sample.counts))
        for batch_size in batch_sizes(replicates, numbers_each):
            tallies = resample(assemblage, batch_size, rng)
            yield tallies, tallies

    def _item_replicates(
        self, row: int, replicates: int, rng: np.random.Generator
    ) -> Iterator[tuple[Tallies, Tallies]]:
        """Batches of one sample's replicates, as species and as items, among which the unseen species have a place."""
        tallies, (relatives, sample) = self.species.row(row), self._related(row)
        counts, n = sample.counts[0], int(sample.size[0])
        probabilities = species_probabilities(counts, tallies, max_unseen_species(len(counts)))
        relatives = relatives.with_unseen_species(choose_sisters(counts, len(probabilities) - len(counts), rng))
        numbers_each = max(relatives.items_per_sample, _VALUES_PER_ENTRY * len(tallies.counts))
        # Groups have nearly all different counts, and a table of units takes a byte a cell.
        numbers_each *= _VALUES_PER_ENTRY // 4 if relatives.shares.size > 1 else 1 + bool(sample.units) * n // 8
        for batch_size in batch_sizes(replicates, numbers_each):
            drawn = draw_counts(probabilities, n, sample.incidence, batch_size, rng)
            units = sample.units and [in_random_units(each, n, rng) for each in drawn]
            replicate = SpeciesCounts(drawn, np.full(batch_size, float(n)), sample.incidence, units)
            yield replicate.tallies, relatives.tallies(replicate)


def _value(statistic: Statistic, species: Tallies, items: Tallies, shares: Floats) -> Floats:
    with np.errstate(divide="ignore", invalid="ignore"):
        return mean_over_thresholds(statistic(species.repeated(shares.size), items), shares)
