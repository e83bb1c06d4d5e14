"""The phylogenetic and the functional dimension of diversity (Chao et al. 2021).

In either, a sample's species become weighted items with counts, on which the estimators for species work unchanged.
"""

from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from mppp.classical.inputs.clades import Clades, check_tree
from mppp.classical.inputs.functional_groups import FunctionalGroups
from mppp.data import Distances, InputError, Study, Tree
from mppp.data.checks import Floats, Ints

Relatives = Clades | FunctionalGroups


class Dimension(NamedTuple):
    """A tree and any depth as its `reach`, or distances and any threshold."""

    relations: Tree | Distances
    reach: float | None = None

    @classmethod
    def of(
        cls, tree: Any = None, depth: Any = None, distances: Any = None, threshold: Any = None
    ) -> "Dimension | None":
        """None for that of species."""
        check_tree(tree, depth)
        check_distances(distances)
        if tree is not None and distances is not None:
            raise InputError("This takes a tree or distances, and not both. Run it once with each.")
        if threshold is not None and distances is None:
            raise InputError("threshold is a distance between species. Give the distances too.")
        if threshold is not None and not (isinstance(threshold, Real) and 0 <= float(threshold) < np.inf):
            raise InputError(f"threshold must be a distance of 0 or more, not {threshold!r}.")
        reach = None if threshold is None else float(threshold)
        return cls(tree, depth) if tree is not None else None if distances is None else cls(distances, reach)

    @classmethod
    def all_of(cls, data: Any, tree: Any, distances: Any) -> "list[Dimension]":
        """Those that were given, or that a `Study` has."""
        if isinstance(data, Study):
            tree, distances = data.tree if tree is None else tree, data.distances if distances is None else distances
        return [each for each in (cls.of(tree), cls.of(distances=distances)) if each is not None]

    @property
    def name(self) -> str:
        return "phylogenetic" if self.is_phylogenetic else "functional"

    @property
    def is_phylogenetic(self) -> bool:
        return isinstance(self.relations, Tree)

    def among(self, positions: Ints) -> Relatives:
        """For the species at these positions in the tree or the matrix."""
        if isinstance(self.relations, Tree):
            return Clades.spanning(self.relations, positions, self.reach)
        return FunctionalGroups.among(self.relations, positions, self.reach)


def check_distances(distances: Any) -> None:
    if not isinstance(distances, Distances | None):
        raise InputError(
            f"distances must be a Distances, not {type(distances).__name__}. "
            "Use mppp.read_distances(path), mppp.Distances(matrix) or mppp.Distances.from_traits(table)."
        )


def mean_over_thresholds(values: Floats, shares: Floats) -> Floats:
    """From a row for each sample and threshold to one for each sample. What does not vary is kept to the last digit."""
    values = values.reshape(-1, shares.size, values.shape[1])
    return np.where((values == values[:, :1]).all(axis=1), values[:, 0], shares @ values)
