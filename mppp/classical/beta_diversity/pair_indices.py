"""Similarity indices of two samples, for every pair at once, from products of whole tables.

In the formulas, p and q are the two samples' relative abundances. S₁ and S₂ are their numbers of species, and S₁₂ is
the number in both. Over the branches of a tree, every sum is weighted by length.
"""

from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np

from mppp.classical.beta_diversity.community_matrix import CommunityMatrix
from mppp.data.checks import Floats
from mppp.data.results.progress import progress

MAX_DENSE_CELLS = 2**24
"""A community matrix with more cells than this is multiplied in sparse form."""


class PairIndices:
    """The indices between the samples of a community matrix. Each method gives a square matrix of one index."""

    def __init__(self, matrix: CommunityMatrix, corrected: bool) -> None:
        self._matrix = matrix
        self._corrected = corrected
        self._presence = np.ones(len(matrix.counts))

    def sorensen(self) -> Floats:
        """Sørensen's index, 2S₁₂/(S₁ + S₂)."""
        return 2 * self._shared_species / np.add.outer(self._richness, self._richness)

    def jaccard(self) -> Floats:
        """Jaccard's index, S₁₂/(S₁ + S₂ − S₁₂)."""
        return self._shared_species / (np.add.outer(self._richness, self._richness) - self._shared_species)

    def lennon(self) -> Floats:
        """Lennon's index, S₁₂/min(S₁, S₂)."""
        return self._shared_species / np.minimum.outer(self._richness, self._richness)

    def bray_curtis(self) -> Floats:
        """One minus the Bray–Curtis dissimilarity of the raw counts, 2Σ min(x, y)/(Σ x + Σ y)."""
        matrix = self._matrix
        return 2 * self.sum_of_minima(matrix.counts) / np.add.outer(matrix.total, matrix.total)

    def sum_of_minima(self, values: Any) -> Floats:
        """Σ min(x, y) of a value per cell."""
        return self._sums_over_shared(values, np.minimum)

    def morisita_horn(self) -> Floats:
        """The Morisita–Horn index, 2Σ pq/(Σ p² + Σ q²). The correction estimates Σ p² and Σ q² without bias."""
        shares = self._matrix.shares
        simpson = self._matrix.simpson(self._corrected)
        return 2 * self._cross_product(shares, shares) / np.add.outer(simpson, simpson)

    def horn(self) -> Floats:
        """Horn's index, Σ [(p + q) log(p + q) − p log p − q log q]/((Σ p + Σ q) log 2).

        Only shared species contribute to the numerator. The correction adds the two samples' mean share in species
        that are shared but were not seen to be.
        """
        shares = self._matrix.shares
        pooled_terms = self._sums_over_shared(shares, lambda p, q: (p + q) * np.log(p + q))
        own_terms = self._cross_product(shares * np.log(shares), self._presence)
        totals = self._matrix.row_sums(shares)
        horn = (pooled_terms - (own_terms + own_terms.T)) / (np.log(2) * np.add.outer(totals, totals))
        if not self._corrected:
            return horn
        undetected = np.minimum(self._undetected_shared_share, 1 - self._observed_shared_share)
        return horn + (undetected + undetected.T) / 2

    def chao_jaccard(self) -> Floats:
        """The Chao–Jaccard index, UV/(U + V − UV), where U and V are the shares in shared species."""
        u, v = self._shared_share, self._shared_share.T
        return u * v / np.where(u > 0, u + v - u * v, 1)

    def chao_sorensen(self) -> Floats:
        """The Chao–Sørensen index, 2UV/(U + V), where U and V are the shares in shared species."""
        u, v = self._shared_share, self._shared_share.T
        return 2 * u * v / np.where(u > 0, u + v, 1)

    @cached_property
    def _shared_species(self) -> Floats:
        return self._cross_product(self._presence, self._presence)

    @cached_property
    def _richness(self) -> Floats:
        return self._shared_species.diagonal()

    @cached_property
    def _shared_share(self) -> Floats:
        """The share U of the row's individuals whose species the column has too, which is at most 1.

        The correction of Chao et al. (2005) adds (n − 1)/n times the undetected share, where n is the column's size.
        """
        if not self._corrected:
            return np.minimum(self._observed_shared_share, 1)
        return np.minimum(self._observed_shared_share + (1 - 1 / self._matrix.size) * self._undetected_shared_share, 1)

    @cached_property
    def _observed_shared_share(self) -> Floats:
        """The row's Σ p over the species that were seen in the column too."""
        return self._cross_product(self._matrix.shares, self._presence)

    @cached_property
    def _undetected_shared_share(self) -> Floats:
        """The row's share in species that the column has but missed: f₊₁/(2f₊₂) times its share in those seen once.

        Here f₊ₖ is the number of the row's species that were seen k times in the column, and f₊₂ is at least 1.
        """
        counts = self._matrix.counts
        singletons, doubletons = (self._cross_product(self._presence, counts == k) for k in (1, 2))
        return singletons / (2 * np.maximum(doubletons, 1)) * self._cross_product(self._matrix.shares, counts == 1)

    def _sums_over_shared(self, values: Any, term: Callable[[Any, Any], Floats]) -> Floats:
        """The sum of a term of two samples' values over their shared species. It goes row by row, being no product."""
        matrix = self._matrix
        sample_count = len(matrix)
        by_column = matrix.sparse(values).tocsc()
        sums = np.zeros((sample_count, sample_count))
        with progress("Samples", sample_count) as advance:
            for row in range(sample_count):
                cells = matrix.cells_of(row)
                others = by_column[:, matrix.columns[cells]]
                samples_per_column = np.diff(others.indptr)
                terms = term(np.repeat(values[cells], samples_per_column), others.data)
                lengths = np.repeat(matrix.lengths[matrix.columns[cells]], samples_per_column)
                sums[row] = np.bincount(others.indices, lengths * terms, sample_count)
                advance(1)
        return sums

    def _cross_product(self, left: Any, right: Any) -> Floats:
        """The sum of length × left × right over the columns, for every two samples. Both hold a value per cell."""
        matrix = self._matrix
        left = left * matrix.lengths[matrix.columns]
        shape = (len(matrix), len(matrix.lengths))
        if shape[0] * shape[1] > MAX_DENSE_CELLS:
            return (matrix.sparse(left) @ matrix.sparse(right).T).toarray()
        flat_cells = matrix.rows * shape[1] + matrix.columns
        dense_left, dense_right = np.zeros(shape), np.zeros(shape)
        dense_left.ravel()[flat_cells] = left
        dense_right.ravel()[flat_cells] = right
        return dense_left @ dense_right.T
