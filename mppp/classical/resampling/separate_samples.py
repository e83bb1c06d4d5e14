"""Any statistic of one assemblage, for every sample given, with its bootstrap standard error."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np

from mppp.classical.inputs.clades import Clades, check_tree
from mppp.classical.inputs.sample_set import SIZE_ONE_NOTE, gather
from mppp.classical.resampling.assemblages import (
    bootstrap_assemblage,
    choose_sisters,
    max_unseen_species,
    species_probabilities,
)
from mppp.classical.resampling.bootstrap_errors import BootstrapOptions, standard_error
from mppp.classical.resampling.new_samples import batch_sizes, draw_counts, numbers_per_replicate, resample
from mppp.classical.tallies import Tallies
from mppp.data import Tree
from mppp.data.checks import Floats, Ints, random_generator
from mppp.data.results.progress import progress

Statistic = Callable[[Tallies, Tallies], Floats]
"""A function of the tallies of the species and those of the branches, which gives a row of values per sample."""

_MAX_ENTRIES_PER_BATCH = 20_000
_VALUES_PER_ENTRY = 40
"""How many values a statistic is expected to hold for each distinct count, as the standard curve does."""


class SeparateSamples:
    """Samples that are each analysed and bootstrapped on their own, with or without a tree.

    Attributes:
        species, branches: the tallies of the species and of the tree's branches. Without a tree they are the same.
    """

    def __init__(self, data: Any, purpose: str, tree: Tree | None = None, depth: float | None = None) -> None:
        self.sample_set = gather(data, purpose)
        self.species = self.sample_set.tallies
        check_tree(tree, depth, self.species.incidence)
        self._tree = tree
        self._depth = depth
        self._tip_counts = [] if tree is None else self.sample_set.locate_species(tree, "A tree")
        self.branches = self.species if tree is None else self._branch_tallies()

    def evaluate(self, statistic: Statistic) -> Floats:
        """The statistic, with a row per sample. The samples go in batches, so that memory stays bounded."""
        batch_edges = np.unique(np.append(self.branches.rows[::_MAX_ENTRIES_PER_BATCH], len(self.species)))
        with np.errstate(divide="ignore", invalid="ignore"):
            return np.vstack(
                [
                    statistic(self.species[start:stop], self.branches[start:stop])
                    for start, stop in pairwise(batch_edges)
                ]
            )

    def bootstrap_se(self, statistic: Statistic, options: BootstrapOptions) -> Floats | None:
        """The statistic's standard errors, with a row per sample, or None if no replicates were asked for.

        Each sample starts from the same seed, so that its result does not depend on the samples beside it.
        """
        if not options.replicates:
            return None
        draw_replicates = self._species_replicates if self._tree is None else self._tree_replicates
        errors = []
        with progress("Bootstrap", len(self.species) * options.replicates) as advance:
            for row in range(len(self.species)):
                values = []
                for species, branches in draw_replicates(row, options.replicates, random_generator(options.seed)):
                    with np.errstate(divide="ignore", invalid="ignore"):
                        values.append(statistic(species, branches))
                    advance(len(species))
                errors.append(standard_error(np.vstack(values)))
        return np.where(self.species.size[:, None] > 1, errors, np.nan)

    def notes(self, estimate: Floats, otherwise: str = "") -> np.ndarray:
        """The reason for each undefined estimate: one that holds for the whole sample, or else `otherwise`."""
        note = np.where(np.isnan(estimate), otherwise, "").astype(object)
        note[self.species.size == 1] = SIZE_ONE_NOTE
        note[self.branches.species == 0] = "The sample's species have no branch length within this part of the tree."
        return note

    def _clades_and_counts(self, row: int) -> tuple[Clades, Ints]:
        """The part of the tree that one sample spans, and the counts of its species."""
        assert self._tree is not None
        positions, counts = self._tip_counts[row]
        return Clades.spanning(self._tree, positions, self._depth), counts

    def _branch_tallies(self) -> Tallies:
        """The tallies of the branches, with the tree pruned to each sample in turn."""
        rows = []
        for row in range(len(self.species)):
            clades, counts = self._clades_and_counts(row)
            rows.append(clades.branch_tallies(counts[None]))
        stacked = Tallies.of_tables([(row.counts, row.weights) for row in rows], self.species.size, incidence=False)
        return replace(stacked, unseen_override=np.concatenate([row.unseen for row in rows]))

    def _species_replicates(
        self, row: int, replicates: int, rng: np.random.Generator
    ) -> Iterator[tuple[Tallies, Tallies]]:
        """Batches of one sample's replicates without a tree, where the species stand in for the branches."""
        sample = self.species.row(row)
        assemblage = bootstrap_assemblage(sample)
        numbers_each = max(numbers_per_replicate(assemblage), _VALUES_PER_ENTRY * len(sample.counts))
        for batch_size in batch_sizes(replicates, numbers_each):
            tallies = resample(assemblage, batch_size, rng)
            yield tallies, tallies

    def _tree_replicates(
        self, row: int, replicates: int, rng: np.random.Generator
    ) -> Iterator[tuple[Tallies, Tallies]]:
        """Batches of one sample's replicates, as species and as branches of a tree that has the unseen species too."""
        sample = self.species.row(row)
        n = int(sample.size[0])
        clades, counts = self._clades_and_counts(row)
        probabilities = species_probabilities(counts, sample, max_unseen_species(len(counts)))
        clades = clades.with_unseen_species(choose_sisters(counts, len(probabilities) - len(counts), rng))
        numbers_each = max(len(clades.lengths), _VALUES_PER_ENTRY * len(sample.counts))
        for batch_size in batch_sizes(replicates, numbers_each):
            drawn = draw_counts(probabilities, n, incidence=False, replicates=batch_size, rng=rng)
            yield Tallies.of_matrix(drawn, n, incidence=False), clades.branch_tallies(drawn)
