"""The part of a tree that some species span, and the counts of its branches."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from mppp.classical.chao_ratios import length_ratio
from mppp.classical.inputs.species_counts import SpeciesCounts
from mppp.classical.tallies import Tallies
from mppp.data import InputError, Tree
from mppp.data.checks import Floats, Ints, positive_number

_CELLS_PER_BATCH = 2**21


@dataclass(frozen=True)
class Clades:
    """The branches above a list of species: first one for each species, and then one for each larger clade.

    Branches of the full tree that have the same species below them always have the same count, so they are joined.

    Attributes:
        lengths: each branch's length.
        tip_order: the species from left to right.
        starts, stops: each larger clade, as a range of `tip_order`.
        sisters: for each unseen species of a bootstrap, the seen species beside which it joins the tree.
    """

    lengths: Floats
    tip_order: Ints
    starts: Ints
    stops: Ints
    sisters: Ints

    @classmethod
    def spanning(cls, tree: Tree, positions: Ints, depth: float | None = None) -> "Clades":
        """The clades of the species at these tips, back to the root or to `depth` from the farthest tip."""
        # Number the chosen species from left to right, and give each branch the range of those below it.
        chosen = np.zeros(len(tree.tips) + 1, dtype=np.int64)
        chosen[positions + 1] = 1
        chosen_before = chosen.cumsum()
        starts, stops = chosen_before[tree.starts], chosen_before[tree.stops]
        spanned = np.flatnonzero(stops > starts)
        starts, stops = starts[spanned], stops[spanned]

        # Branches with the same range follow one another, and each such run becomes one branch.
        range_changes = (starts[1:] != starts[:-1]) | (stops[1:] != stops[:-1])
        run_starts = np.flatnonzero(np.append(True, range_changes))
        lengths = np.add.reduceat(_lengths_within_depth(tree, depth)[spanned], run_starts)
        starts, stops = starts[run_starts], stops[run_starts]

        terminal = stops - starts == 1
        lengths = np.append(lengths[terminal][chosen_before[positions]], lengths[~terminal])
        return cls(lengths, np.argsort(positions), starts[~terminal], stops[~terminal], np.empty(0, dtype=np.int64))

    @property
    def shares(self) -> Floats:
        """Where functional groups have a row of tallies for each threshold, a tree has one row."""
        return np.ones(1)

    @property
    def items_per_sample(self) -> int:
        return self.lengths.size

    def with_unseen_species(self, sisters: Ints) -> "Clades":
        """These clades with more species, each on a branch of its own that starts and ends level with its sister's."""
        seen = len(self.tip_order)
        return replace(self, lengths=np.insert(self.lengths, seen, self.lengths[sisters]), sisters=sisters)

    def branch_counts(self, species_counts: np.ndarray) -> np.ndarray:
        """The total count below each branch, for each row of a matrix of species' counts."""
        seen = len(self.tip_order)
        # An unseen species belongs to the same larger clades as its sister.
        tip_counts = species_counts[:, :seen].copy()
        np.add.at(tip_counts.T, self.sisters, species_counts[:, seen:].T)
        cumulative = np.zeros((len(species_counts), seen + 1), dtype=np.result_type(species_counts, np.int64))
        np.cumsum(tip_counts[:, self.tip_order], axis=1, out=cumulative[:, 1:])
        return np.hstack([species_counts, cumulative[:, self.stops] - cumulative[:, self.starts]])

    def branch_incidences(self, units: Any) -> Ints:
        """How many units hold a species below each branch, from a dense or sparse table of units by species."""
        step, incidences = max(_CELLS_PER_BATCH // self.lengths.size, 1), np.zeros(self.lengths.size, np.int64)
        for start in range(0, units.shape[0], step):
            batch = units[start : start + step]
            dense = batch.toarray() if hasattr(batch, "toarray") else batch
            incidences += (self.branch_counts(dense.astype(np.int64)) > 0).sum(axis=0)
        return incidences

    def counts_of(self, samples: SpeciesCounts) -> Ints:
        """The individuals or the units of each branch, with a row per sample."""
        if samples.units is None:
            return self.branch_counts(samples.counts)
        return np.array(list(map(self.branch_incidences, samples.units)))

    def tallies(self, samples: SpeciesCounts) -> Tallies:
        counts = self.counts_of(samples)
        rows, columns = np.nonzero(counts)
        return branch_tallies(rows, counts[rows, columns], self.lengths[columns], samples.size, samples.incidence)


def branch_tallies(rows: Ints, counts: Ints, lengths: Floats, size: Floats, incidence: bool) -> Tallies:
    """The tallies of branches, given one by one, as if they were species with their lengths as weights.

    The unseen length is that of Chao1-PD, (n − 1)/n · g₁²/(2g₂), with g₁/g₂ as in `length_ratio`.
    """
    tallies = Tallies.of_species(rows, counts, size, incidence, lengths)
    g1, g2 = tallies.singletons, tallies.f(2)
    f1, f2 = (np.bincount(rows, (counts == k) & (lengths > 0), size.size) for k in (1, 2))
    return replace(tallies, unseen_override=(1 - 1 / size) * g1 * length_ratio(g1, g2, f1, f2) / 2)


def check_tree(tree: Any, depth: Any = None) -> None:
    """Refuse a `tree` or `depth` that is not valid."""
    if tree is None:
        if depth is not None:
            raise InputError("depth is a distance along a tree. Give the tree too.")
        return
    if not isinstance(tree, Tree):
        raise InputError(
            f"tree must be a Tree, not {type(tree).__name__}. Use mppp.read_tree(path) or mppp.Tree(text)."
        )
    if depth is not None:
        positive_number(depth, "depth")


def _lengths_within_depth(tree: Tree, depth: float | None) -> Floats:
    """How much of each branch lies within `depth` of the farthest tip. Any depth beyond the root extends its branch."""
    if depth is None:
        return tree.lengths
    cut_from_root = tree.height - depth
    lengths = np.clip(tree.reach - cut_from_root, 0, tree.lengths)
    lengths[0] += max(-cut_from_root, 0)
    return lengths
