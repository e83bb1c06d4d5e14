"""The part of a tree that some species span, and the counts of its branches."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from mppp.classical.tallies import Tallies
from mppp.data import InputError, Tree, UndeterminedError
from mppp.data.checks import Floats, Ints, positive_number


@dataclass(frozen=True)
class Clades:
    """One branch for each species, and then one for each larger clade.

    Branches of the full tree that have the same species below them always have the same count, so they are joined.

    Attributes:
        order: the species from left to right.
        starts, stops: each larger clade, as a range of `order`.
        twins: for each unseen species of a bootstrap, the species beside which it joins the tree.
    """

    lengths: Floats
    order: Ints
    starts: Ints
    stops: Ints
    twins: Ints

    @classmethod
    def spanning(cls, tree: Tree, positions: Ints, depth: float | None = None) -> "Clades":
        """For the species at these tips, back to the root or to `depth` from the farthest tip."""
        before = np.zeros(len(tree.tips) + 1, dtype=np.int64)
        before[positions + 1] = 1
        before = before.cumsum()
        starts, stops = before[tree.starts], before[tree.stops]
        spanned = np.flatnonzero(stops > starts)
        starts, stops = starts[spanned], stops[spanned]
        first = np.flatnonzero(np.append(True, (starts[1:] != starts[:-1]) | (stops[1:] != stops[:-1])))
        lengths = np.add.reduceat(_lengths_within(tree, depth)[spanned], first)
        starts, stops = starts[first], stops[first]
        alone = stops - starts == 1
        lengths = np.append(lengths[alone][before[positions]], lengths[~alone])
        return cls(lengths, np.argsort(positions), starts[~alone], stops[~alone], np.empty(0, dtype=np.int64))

    def with_twins(self, twins: Ints) -> "Clades":
        """With more species, each on a branch of its own that starts and ends level with its twin's."""
        species = len(self.order)
        return replace(self, lengths=np.insert(self.lengths, species, self.lengths[twins]), twins=twins)

    def counts(self, table: Ints) -> Ints:
        """The count below each branch, for each row of species' counts."""
        species = len(self.order)
        folded = table[:, :species].copy()
        np.add.at(folded.T, self.twins, table[:, species:].T)
        running = np.zeros((len(table), species + 1), dtype=np.int64)
        np.cumsum(folded[:, self.order], axis=1, out=running[:, 1:])
        return np.hstack([table, running[:, self.stops] - running[:, self.starts]])

    def tallies(self, table: Ints) -> Tallies:
        """The branches as if they were species, with their lengths as weights and Chao1-PD for what is unseen."""
        counts, size = self.counts(table), table.sum(axis=1).astype(float)
        rows, columns = np.nonzero(counts)
        tallies = Tallies.of_species(rows, counts[rows, columns], size, False, self.lengths[columns])
        once, twice = (((counts == k) & (self.lengths > 0)).sum(axis=1) for k in (1, 2))
        ratio = unseen_ratio(tallies.singletons, tallies.f(2), once, twice)
        return replace(tallies, given_unseen=(1 - 1 / size) * tallies.singletons * ratio / 2)


def is_thin(g1: Any, g2: Any, f1: Any, f2: Any) -> Any:
    """Whether g₂ is too small to divide by: its f₂ parts are on average at most half as long as the f₁ of g₁."""
    return 2 * g2 * f1 <= g1 * f2


def unseen_ratio(g1: Any, g2: Any, f1: Any, f2: Any) -> Any:
    """g₁/g₂, or (f₁ − 1)/(f₂ + 1) where g₂ is thin (Chao et al. 2017, equation 8d)."""
    thin = is_thin(g1, g2, f1, f2)
    return np.where(thin, np.maximum(f1 - 1, 0) / (f2 + 1), g1 / np.where(thin, 1, g2))


def check_tree(tree: Any, depth: Any = None, incidence: bool = False) -> None:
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
    if incidence:
        raise UndeterminedError(
            "Species' incidence counts do not tell in how many units a branch was found, so this needs abundances."
        )


def _lengths_within(tree: Tree, depth: float | None) -> Floats:
    if depth is None:
        return tree.lengths
    cut = tree.height - depth
    lengths = np.clip(tree.reach - cut, 0, tree.lengths)
    lengths[0] += max(-cut, 0)
    return lengths
