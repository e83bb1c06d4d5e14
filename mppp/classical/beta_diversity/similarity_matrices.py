"""Similarity between every two samples of a survey, from products of whole tables."""

import warnings
from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy.sparse import csr_array

from mppp.classical.beta_diversity.joint_samples import Comparison, Joint
from mppp.classical.clades import check_tree
from mppp.data import InputError, MpppWarning, Tree
from mppp.data.checks import Floats
from mppp.data.progress import progress

_DENSE_CELLS = 2**24


class Pairs:
    """Each method gives a square matrix of one index."""

    def __init__(self, joint: Joint, corrected: bool) -> None:
        self.joint, self.corrected = joint, corrected
        self.present = np.ones(len(joint.counts))

    def sorensen(self) -> Floats:
        return 2 * self._shared / np.add.outer(self._own, self._own)

    def jaccard(self) -> Floats:
        return self._shared / (np.add.outer(self._own, self._own) - self._shared)

    def lennon(self) -> Floats:
        return self._shared / np.minimum.outer(self._own, self._own)

    def morisita_horn(self) -> Floats:
        within = self.joint.concentration(self.corrected)
        return 2 * self._product(self.joint.shares, self.joint.shares) / np.add.outer(within, within)

    def horn(self) -> Floats:
        """Σ [(p + q) log(p + q) − p log p − q log q]/(2 log 2), to which only shared species contribute.

        The correction adds the mean share in species that are shared but were not seen to be.
        """
        joint, samples = self.joint, len(self.joint.size)
        by_column = self._table(joint.shares).tocsc()
        ends = np.searchsorted(joint.rows, np.arange(samples + 1))
        joined = np.zeros((samples, samples))
        with progress("Samples", samples) as advance:
            for row in range(samples):
                own = slice(ends[row], ends[row + 1])
                others = by_column[:, joint.columns[own]]
                repeats = np.diff(others.indptr)
                both = np.repeat(joint.shares[own], repeats) + others.data
                lengths = np.repeat(joint.lengths[joint.columns[own]], repeats)
                joined[row] = np.bincount(others.indices, lengths * both * np.log(both), samples)
                advance(1)
        apart, reach = self._product(joint.shares * np.log(joint.shares), self.present), joint.by_sample(joint.shares)
        horn = (joined - (apart + apart.T)) / (np.log(2) * np.add.outer(reach, reach))
        if not self.corrected:
            return horn
        hidden = np.minimum(self._hidden_share, 1 - self._seen_share)
        return horn + (hidden + hidden.T) / 2

    def chao_jaccard(self) -> Floats:
        u = self._shared_share
        return u * u.T / np.where(u > 0, u + u.T - u * u.T, 1)

    def chao_sorensen(self) -> Floats:
        u = self._shared_share
        return 2 * u * u.T / np.where(u > 0, u + u.T, 1)

    @cached_property
    def _shared(self) -> Floats:
        return self._product(self.present, self.present)

    @cached_property
    def _own(self) -> Floats:
        return self._shared.diagonal()

    @cached_property
    def _shared_share(self) -> Floats:
        """Û: the share of the row's individuals whose species the column has too (Chao et al. 2005)."""
        if not self.corrected:
            return np.minimum(self._seen_share, 1)
        return np.minimum(self._seen_share + (1 - 1 / self.joint.size) * self._hidden_share, 1)

    @cached_property
    def _seen_share(self) -> Floats:
        return self._product(self.joint.shares, self.present)

    @cached_property
    def _hidden_share(self) -> Floats:
        """f₊₁/(2f₊₂) times the row's share in the species that the column has once."""
        joint = self.joint
        once, twice = (self._product(self.present, joint.counts == k) for k in (1, 2))
        return once / (2 * np.maximum(twice, 1)) * self._product(joint.shares, joint.counts == 1)

    def _table(self, values: Any) -> csr_array:
        joint = self.joint
        ends = np.searchsorted(joint.rows, np.arange(len(joint.size) + 1))
        return csr_array((values * 1.0, joint.columns, ends), shape=(len(joint.size), len(joint.lengths)))

    def _product(self, left: Any, right: Any) -> Floats:
        """Σ length × left × right over the columns, for every two samples."""
        joint = self.joint
        left, shape = left * joint.lengths[joint.columns], (len(joint.size), len(joint.lengths))
        if shape[0] * shape[1] > _DENSE_CELLS:
            return (self._table(left) @ self._table(right).T).toarray()
        cells, one, other = joint.rows * shape[1] + joint.columns, np.zeros(shape), np.zeros(shape)
        one.ravel()[cells], other.ravel()[cells] = left, right
        return one @ other.T


PAIR_INDICES: dict[str, Callable[[Pairs], Floats]] = {
    name: getattr(Pairs, name)
    for name in ("sorensen", "jaccard", "lennon", "horn", "morisita_horn", "chao_jaccard", "chao_sorensen")
}
_PHYLOGENETIC = ("phylo_sorensen", "phylo_jaccard", "phylo_horn", "phylo_morisita_horn")


def pairwise(
    data: Any, index: str, *, corrected: bool = True, tree: Tree | None = None, depth: float | None = None
) -> pd.DataFrame:
    """The matrix of one similarity index between every two samples. One minus it is a dissimilarity.

    Args:
        data: a survey, or a list or dictionary of samples whose species have names.
        index: sorensen, jaccard, lennon, horn, morisita_horn, chao_jaccard or chao_sorensen. With a tree,
            phylo_sorensen, phylo_jaccard (one minus unweighted UniFrac), phylo_horn or phylo_morisita_horn.
        corrected: allow for unseen species in horn, the two Morisita–Horn indices and the two of Chao.

    A pair that does not define the index is `pd.NA`, and a warning says why.
    """
    allowed = tuple(PAIR_INDICES) if tree is None else _PHYLOGENETIC
    if index not in allowed:
        other = f"With a tree: {', '.join(_PHYLOGENETIC)}." if tree is None else "The others take no tree."
        raise InputError(f"index must be one of {', '.join(allowed)}, not {index!r}. {other}")
    comparison = Comparison(data, "A similarity matrix", tree, depth)
    samples, name = comparison.samples, index.removeprefix("phylo_")
    check_tree(tree, depth, samples.tallies.incidence and name not in ("sorensen", "jaccard"))
    with np.errstate(divide="ignore", invalid="ignore"):
        values = np.clip(PAIR_INDICES[name](Pairs(comparison.branches, corrected and index != "phylo_horn")), 0, 1)
    # Exactly symmetric with a unit diagonal, as programs that take a distance matrix demand.
    values = (values + values.T) / 2
    np.fill_diagonal(values, 1)
    matrix = np.full((len(samples.source),) * 2, np.nan)
    matrix[np.ix_(samples.kept, samples.kept)] = values
    names = pd.Index(samples.names, name="sample")
    table = pd.DataFrame(matrix, index=names, columns=names.rename(None))
    if not (undefined := np.isnan(matrix)).any():
        return table
    worst = names[undefined.sum(axis=1).argmax()]
    why = "is empty" if worst in comparison.empty() else "holds too little"
    count = np.triu(undefined, 1).sum()
    warnings.warn(
        f'{index} is undefined for {count:,} of the pairs: "{worst}", for one, {why}.', MpppWarning, stacklevel=2
    )
    return table.astype("Float64")
