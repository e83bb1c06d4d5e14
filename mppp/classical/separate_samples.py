"""Any statistic of one assemblage, for every sample given, with its bootstrap standard error."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np

from mppp.classical import resampling
from mppp.classical.clades import Clades, check_tree
from mppp.classical.intervals import normal_score, symmetric
from mppp.classical.sample_sets import TOO_SMALL, gather
from mppp.classical.tallies import Tallies
from mppp.data import InputError, Tree
from mppp.data.checks import Floats, Ints, random_generator, whole_number
from mppp.data.progress import progress

Statistic = Callable[[Tallies, Tallies], Floats]
"""Takes the tallies of the species and those of the branches (the species again, without a tree). Gives a row each."""

_ENTRIES_AT_ONCE = 20_000
_SIZES = 40


class Bootstrap:
    """The checked arguments of a bootstrap."""

    def __init__(self, replicates: Any, seed: Any, level: Any) -> None:
        self.replicates, self.seed, self.z = whole_number(replicates, "bootstrap", minimum=0), seed, normal_score(level)
        if self.replicates == 1:
            raise InputError("bootstrap must be 2 or more for a standard error, or 0 for none.")
        random_generator(seed)

    def columns(self, estimate: Floats, se: Floats | None, note: Any, **limits: Any) -> dict[str, Any]:
        """se, lower, upper and note. Without a bootstrap there is only the note."""
        note = np.broadcast_to(np.asarray(note, dtype=object), estimate.shape)
        if se is None:
            return {"note": note}
        note = np.where(np.isnan(se) & (note == ""), "Too few bootstrap samples give a value for an interval.", note)
        return symmetric(estimate, se, self.z, **limits) | {"note": note}


class Study:
    """Samples, with or without a tree."""

    def __init__(self, data: Any, purpose: str, tree: Tree | None = None, depth: float | None = None) -> None:
        self.samples = gather(data, purpose)
        self.species = self.branches = self.samples.tallies
        check_tree(tree, depth, self.species.incidence)
        self.tree, self.depth = tree, depth
        if tree is not None:
            self._members = self.samples.positions(tree, "A tree")
            parts = [clades.tallies(counts[None]) for clades, counts in map(self._clades, range(len(self.species)))]
            joined = Tallies.of_tables([(part.counts, part.weights) for part in parts], self.species.size, False)
            self.branches = replace(joined, given_unseen=np.concatenate([part.unseen for part in parts]))

    def value(self, statistic: Statistic) -> Floats:
        cuts = np.unique(np.append(self.branches.rows[::_ENTRIES_AT_ONCE], len(self.species)))
        with np.errstate(divide="ignore", invalid="ignore"):
            return np.vstack([statistic(self.species[a:b], self.branches[a:b]) for a, b in pairwise(cuts)])

    def se(self, statistic: Statistic, bootstrap: Bootstrap) -> Floats | None:
        """Each sample starts from the same seed, so that its result does not depend on the samples beside it."""
        if not bootstrap.replicates:
            return None
        errors = []
        with progress("Bootstrap", len(self.species) * bootstrap.replicates) as advance:
            for row in range(len(self.species)):
                values = []
                for species, branches in self._replicates(row, bootstrap.replicates, random_generator(bootstrap.seed)):
                    with np.errstate(divide="ignore", invalid="ignore"):
                        values.append(statistic(species, branches))
                    advance(len(species))
                errors.append(resampling.spread(np.vstack(values)))
        return np.where(self.species.size[:, None] > 1, errors, np.nan)

    def notes(self, estimate: Floats, otherwise: str = "") -> np.ndarray:
        """The reason for each undefined estimate: one that holds for the whole sample, or else `otherwise`."""
        note = np.where(np.isnan(estimate), otherwise, "").astype(object)
        note[self.species.size == 1] = TOO_SMALL
        note[self.branches.species == 0] = "The sample's species have no branch length within this part of the tree."
        return note

    def _clades(self, row: int) -> tuple[Clades, Ints]:
        assert self.tree is not None
        positions, counts = self._members[row]
        return Clades.spanning(self.tree, positions, self.depth), counts

    def _replicates(self, row: int, replicates: int, rng: np.random.Generator) -> Iterator[tuple[Tallies, Tallies]]:
        sample = self.species.row(row)
        if self.tree is None:
            source = resampling.assemblage(sample)
            cost = max(min(int(source.species.sum()), resampling.FEW_SPECIES), _SIZES * len(sample.counts))
            for batch in resampling.batches(replicates, cost):
                tallies = resampling.resample(source, batch, rng)
                yield tallies, tallies
            return
        clades, counts = self._clades(row)
        chances = resampling.named_chances(counts, sample, resampling.room_for_unseen(len(counts)))
        clades = clades.with_twins(resampling.twins(counts, len(chances) - len(counts), rng))
        size = int(sample.size[0])
        for batch in resampling.batches(replicates, max(len(clades.lengths), _SIZES * len(sample.counts))):
            table = resampling.draw_counts(chances, size, False, batch, rng)
            yield resampling.tally(table, size, False), clades.tallies(table)
