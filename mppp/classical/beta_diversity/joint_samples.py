"""Several samples over one list of species or branches, and their joint bootstrap."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from mppp.classical import resampling
from mppp.classical.clades import Clades, check_tree
from mppp.classical.sample_sets import Samples, gather
from mppp.classical.separate_samples import Bootstrap
from mppp.classical.tallies import Tallies
from mppp.data import InputError, Tree, UndeterminedError
from mppp.data.checks import Floats, Ints, random_generator
from mppp.data.progress import progress

Member = tuple[Ints, Ints]
"""The columns that a sample holds, and their counts."""


@dataclass(frozen=True)
class Joint:
    """A sparse table with a row per sample and a column per species or branch.

    Attributes:
        rows, columns, counts: the cells that are not 0.
        lengths: each column's weight, which is 1 for a species.
        size, total: each sample's n, and the sum U of its species' counts.
    """

    rows: Ints
    columns: Ints
    counts: Ints
    lengths: Floats
    size: Floats
    total: Floats

    @classmethod
    def of(cls, members: list[Member], width: int, size: Floats, clades: Clades | None = None) -> "Joint":
        rows, columns, counts = _cells(members)
        total = np.bincount(rows, counts, len(members)).astype(float)
        if clades is None:
            return cls(rows, columns, counts, np.ones(width), size, total)
        return cls(*_cells([_branches(member, width, clades) for member in members]), clades.lengths, size, total)

    @cached_property
    def shares(self) -> Floats:
        return self.counts / self.total[self.rows]

    def by_sample(self, values: Any) -> Floats:
        """Each sample's sum of a value per cell, weighted by length."""
        return np.bincount(self.rows, self.lengths[self.columns] * values, len(self.size)).astype(float)

    def by_column(self, values: Any) -> Floats:
        return np.bincount(self.columns, values, len(self.lengths)).astype(float)

    def concentration(self, corrected: bool) -> Floats:
        """Each sample's Σ p², or its unbiased estimate, which is NaN at n = 1."""
        if not corrected:
            return self.by_sample(self.shares**2)
        draws = self.total**2 * np.where(self.size > 1, 1 - 1 / self.size, np.nan)
        return self.by_sample(self.counts * (self.counts - 1.0)) / draws

    def dense(self) -> Ints:
        table = np.zeros((len(self.size), len(self.lengths)), dtype=np.int64)
        table[self.rows, self.columns] = self.counts
        return table


class Comparison:
    """Two or more samples whose species have names, with or without a tree."""

    def __init__(self, data: Any, purpose: str, tree: Tree | None, depth: float | None = None) -> None:
        self.samples: Samples = gather(data, purpose)
        if len(self.samples.source) < 2:
            raise InputError(f"{purpose} needs two samples or more. Give a survey, or a list of samples.")
        check_tree(tree, depth)
        self.labels, self._members = self.samples.members(purpose)
        self._clades = None if tree is None else Clades.spanning(tree, tree.positions(self.labels), depth)
        self.species, self.branches = self._joints(self._members, len(self.labels), self._clades)

    def empty(self) -> list[str]:
        """The names of the samples that hold nothing."""
        return np.delete(np.array(self.samples.names, dtype=object), self.samples.kept).tolist()

    def require_all(self) -> None:
        if empty := self.empty():
            raise UndeterminedError(f'Sample "{empty[0]}" is empty, and cannot be compared. Leave it out.')

    def se(self, statistic: Callable[[Joint, Joint], Floats], bootstrap: Bootstrap) -> Floats | None:
        if not bootstrap.replicates:
            return None
        values = []
        with progress("Bootstrap", bootstrap.replicates) as advance, np.errstate(divide="ignore", invalid="ignore"):
            for joints in self._replicates(bootstrap.replicates, random_generator(bootstrap.seed)):
                values.append(statistic(*joints))
                advance(1)
        return resampling.spread(np.array(values))

    def _joints(self, members: list[Member], width: int, clades: Clades | None) -> tuple[Joint, Joint]:
        species = Joint.of(members, width, self.samples.tallies.size)
        return species, species if clades is None else Joint.of(members, width, species.size, clades)

    def _replicates(self, replicates: int, rng: np.random.Generator) -> Iterator[tuple[Joint, Joint]]:
        """Each sample has its own bootstrap assemblage (Chao et al. 2008).

        The species that it missed are picked at random among those seen only elsewhere and those that, by Chao1 on
        the pooled counts, all samples missed.
        """
        tallies, seen = self.samples.tallies, len(self.labels)
        pooled = self.species.by_column(self.species.counts).astype(np.int64)
        room = resampling.room_for_unseen(seen)
        chances = [
            resampling.named_chances(counts, tallies.row(row), room) for row, (_, counts) in enumerate(self._members)
        ]
        everywhere = resampling.unseen_species(pool(pooled, tallies.size.sum()))
        width = max(seen + min(everywhere, room), *map(len, chances))
        homes = [
            np.append(columns, rng.choice(np.delete(np.arange(width), columns), len(own) - len(columns), replace=False))
            for (columns, _), own in zip(self._members, chances, strict=True)
        ]
        clades = self._clades and self._clades.with_twins(resampling.twins(pooled, width - seen, rng))
        for _ in range(replicates):
            members = []
            for home, own, size in zip(homes, chances, tallies.size, strict=True):
                counts = resampling.draw_counts(own, int(size), tallies.incidence, 1, rng)[0]
                members.append((home[counts > 0], counts[counts > 0]))
            yield self._joints(members, width, clades)


def pool(counts: Ints, size: float) -> Tallies:
    """The summed counts of all samples, as one sample."""
    return resampling.tally(counts[None], int(size), False)


def _cells(members: list[Member]) -> tuple[Ints, Ints, Ints]:
    columns, counts = (np.concatenate(part) for part in zip(*members, strict=True))
    return np.repeat(np.arange(len(members)), [len(own) for own, _ in members]), columns, counts


def _branches(member: Member, width: int, clades: Clades) -> Member:
    table = np.zeros((1, width), dtype=np.int64)
    table[0, member[0]] = member[1]
    counts = clades.counts(table)[0]
    return np.flatnonzero(counts), counts[counts > 0]
