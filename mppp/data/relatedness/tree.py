"""A rooted phylogenetic tree."""

import warnings
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from mppp.data.checks import Bools, Floats, Ints, read_only
from mppp.data.errors import InputError, MpppWarning
from mppp.data.record import Record
from mppp.data.relatedness import newick
from mppp.data.relatedness.species_names import has_species, locate_species, name_index


class Tree(Record):
    """A rooted tree with branch lengths, from Newick text: `Tree("((a:1,b:1):1,c:2);")`.

    The tips below any branch are neighbours in `tips`, so sums over clades need no traversal.

    Attributes:
        tips: the tips' names, from left to right.
        lengths: each branch's length. A branch comes before those below it, and the first is the root's.
        reach: the distance from the start of the root's branch to the far end of each branch.
        starts, stops: the tips below branch i are `tips[starts[i]:stops[i]]`.
    """

    tips: NDArray[np.object_]
    lengths: Floats
    reach: Floats
    starts: Ints
    stops: Ints

    def __init__(self, text: str) -> None:
        if not isinstance(text, str):
            raise InputError(f"Tree takes Newick text, not {type(text).__name__}. For a file, use mppp.read_tree.")
        parents, written, names = newick.parse(text)
        lengths = np.maximum(written, 0)
        if not lengths.any():
            raise InputError("No branch of the tree has a length above 0. Give a tree with branch lengths.")
        if negative := np.count_nonzero(lengths != written):
            message = (
                f"{negative:,} of the tree's branch lengths are negative, down to {min(written):g}. They count as 0."
            )
            warnings.warn(message, MpppWarning, stacklevel=2)
        is_tip = np.ones(len(parents), dtype=bool)
        is_tip[parents[1:]] = False
        reach, below = lengths.tolist(), is_tip.astype(int).tolist()
        for node in range(1, len(parents)):
            reach[node] += reach[parents[node]]
            below[parents[-node]] += below[-node]
        starts = np.cumsum(is_tip) - is_tip
        self._set(
            tips=read_only(np.array(names, dtype=object)[is_tip]), lengths=read_only(lengths), reach=read_only(reach)
        )
        self._set(starts=read_only(starts), stops=read_only(starts + below), _index=name_index(self.tips, "tree"))

    @property
    def height(self) -> float:
        """The distance from the root to the farthest tip."""
        return float(self.reach.max())

    def has(self, labels: Sequence[str] | np.ndarray) -> Bools:
        """Whether each of these species is here."""
        return has_species(labels, vars(self)["_index"])

    def positions(self, labels: Sequence[str] | np.ndarray, counts: np.ndarray | None = None) -> Ints:
        """Where each species is in `tips`. Underscores match spaces, and an error lists any that are missing."""
        return locate_species(labels, vars(self)["_index"], "tree", counts)

    def __repr__(self) -> str:
        return self._titled(f"{len(self.tips):,} tips, height {self.height:g}, total length {self.lengths.sum():g}")
