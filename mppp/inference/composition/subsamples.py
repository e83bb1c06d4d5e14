"""The distribution of each species' or branch's count in a random subsample, after a filter.

A subsample of m from n leaves a species of count x with a hypergeometric count X, and a filter keeps that if X ≥ r.
Without a filter, a branch is like a species whose count is that of all those below it. With one, it holds the sum of
what each of them keeps, whose distribution is taken from its mean, its variance and its chance of being 0.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from mppp.classical.beta_diversity.community_matrix import CommunityMatrix
from mppp.classical.hypergeometric import lowest_probabilities
from mppp.classical.inputs.clades import Clades
from mppp.data.checks import Floats, Ints

_NEGLIGIBLE = 1e-9


class CountDistributions(NamedTuple):
    """Counts that lie from `low` to `high` with some `chance`, and are otherwise 0. Tails of 10⁻⁷ are cut off.

    Attributes:
        ratio: P(k + 1)/P(k), of some of the counts (columns) at these k.
        kinds: a number that counts share only if they have the same distribution.
    """

    chance: Floats
    low: Ints
    high: Ints
    sd: Floats
    ratio: Callable[[Ints, Floats], Floats]
    kinds: Ints


@dataclass(frozen=True)
class Subsamples:
    """A subsample of `draws` from each sample. The filter has been applied to the samples' `species` already."""

    species: CommunityMatrix
    draws: Floats
    min_count: int
    incidence: bool
    clades: Clades | None

    @property
    def items(self) -> CommunityMatrix:
        """The samples by species or, with a tree, by branches."""
        return self._items_and_sums[0]

    def chances(self, cells: Ints) -> Floats:
        """That the item in each of these cells is in the subsample."""
        if self._is_sum_of_filtered:
            return -np.expm1(np.minimum(self._items_and_sums[1][0, cells], 0))
        return 1 - np.minimum(sum(lowest_probabilities(*self._arguments(self.items, cells), self.min_count)), 1)

    def distributions(self, cells: Ints) -> CountDistributions:
        if self._is_sum_of_filtered:
            return self._matched_distributions(cells)
        x, n, m = self._arguments(self.items, cells)

        def ratio(some: Ints, k: Floats) -> Floats:
            return np.maximum(x[some] - k, 0) * np.maximum(m[some] - k, 0) / ((k + 1) * ((n - x - m)[some] + k + 1))

        sd = np.sqrt(_binomial_variance(x, n, m) * (1 - x / n))
        # Without a filter, 0 is one more value of the count.
        least, chance = (0, np.ones(cells.size)) if self.min_count == 1 else (self.min_count, self.chances(cells))
        low, high = _likely_range(x * m / n, sd, np.maximum(x + m - n, least), np.minimum(x, m))
        kinds = np.unique(x, return_inverse=True)[1] * len(self.draws) + self.items.rows[cells]
        return CountDistributions(chance, low, high, sd, ratio, kinds)

    def drawn(self, row: int, times: int, rng: np.random.Generator) -> Ints:
        """Real subsamples of one sample, in rows, with a column for each of its cells of `items`."""
        cells, m = self.species.cells_of(row), int(self.draws[row])
        counts, n = self.species.counts[cells].astype(np.int64), int(self.species.size[row])
        if self.incidence:
            kept = rng.hypergeometric(counts, n - counts, m, (times, counts.size))
        elif n < 10**9:
            is_quicker_one_by_one = m < 10 * counts.size and n < 20 * times * counts.size
            kept = rng.multivariate_hypergeometric(counts, m, times, "count" if is_quicker_one_by_one else "marginals")
        else:  # NumPy draws from so many only with replacement.
            kept = rng.multinomial(m, counts / n, times)
        kept = kept * (kept >= self.min_count)
        if self.clades is None:
            return kept
        branches = self.items.columns[self.items.cells_of(row)]
        return self.clades.sums_below(kept, self.species.columns[cells], branches)

    @property
    def _is_sum_of_filtered(self) -> bool:
        return self.clades is not None and self.min_count > 1

    @cached_property
    def _items_and_sums(self) -> tuple[CommunityMatrix, Floats]:
        if self.clades is None:
            return self.species, np.empty(0)
        return self.species.summed_over_branches(self.clades, *(self._kept if self.min_count > 1 else ()))

    @cached_property
    def _kept(self) -> tuple[Floats, Floats, Floats]:
        """Of what each species keeps: the log chance of 0, the mean, and the variance if m itself were binomial."""
        x, n, m = self._arguments(self.species, slice(None))
        absent, lost, lost_squares = np.zeros((3, x.size))
        for k, chance in enumerate(lowest_probabilities(x, n, m, self.min_count)):
            absent, lost, lost_squares = absent + chance, lost + k * chance, lost_squares + k * k * chance
        mean = x * m / n
        variance = _binomial_variance(x, n, m) + (lost * (2 * mean - lost) - lost_squares) / np.maximum(
            1 - x / n, 1 / n
        )
        return np.log(absent.clip(1e-17, 1)), mean - lost, variance

    def _matched_distributions(self, cells: Ints) -> CountDistributions:
        """Above r, a binomial or negative binomial count with the right mean and variance (Katz 1965).

        UniFrac compares shares of what a subsample keeps. So the variance is that of a branch's count less its share π
        of the total: (1 − π)² times the variance of the species below it, and π² times that of the others.
        """
        (_, mean, inside), rows = self._items_and_sums[1][:, cells], self.items.rows[cells]
        total_mean, total_variance = self._kept_totals
        share, chance = mean / total_mean[rows], self.chances(cells)
        variance = (1 - share) ** 2 * inside + share**2 * (total_variance[rows] - inside)
        is_possible = chance > _NEGLIGIBLE
        mean_if_any = np.where(is_possible, mean, 0) / np.maximum(chance, _NEGLIGIBLE)
        variance_if_any = variance * is_possible / np.maximum(chance, _NEGLIGIBLE) - (1 - chance) * mean_if_any**2
        a, b = np.maximum(mean_if_any - self.min_count, _NEGLIGIBLE), np.maximum(variance_if_any, 0)
        # A binomial's number of trials is whole, and rounding it up keeps the mean.
        trials = np.ceil(a**2 / np.maximum(a - b, _NEGLIGIBLE * a) - 1e-6).clip(1)
        b = np.where(b < a, a * np.maximum(1 - a / trials, 1e-15), b)
        start, slope = a**2 / b, 1 - a / b

        def ratio(some: Ints, k: Floats) -> Floats:
            return np.maximum(start[some] + slope[some] * (k - self.min_count), 0) / (k - self.min_count + 1)

        sd, most = np.sqrt(b), self.min_count + np.where(b < a, trials, np.inf)
        low, high = _likely_range(self.min_count + a, sd * np.sqrt(np.clip(b / a, 1, 4)), self.min_count, most)
        return CountDistributions(chance, low, high, sd, ratio, np.arange(cells.size))

    @cached_property
    def _kept_totals(self) -> tuple[Floats, Floats]:
        return self.species.row_sums(self._kept[1]), self.species.row_sums(self._kept[2])

    def _arguments(self, matrix: CommunityMatrix, cells: Ints | slice) -> tuple[Floats, Floats, Floats]:
        rows = matrix.rows[cells]
        return matrix.counts[cells].astype(float), matrix.size[rows], self.draws[rows]


def _binomial_variance(x: Floats, n: Floats, m: Floats) -> Floats:
    """The hypergeometric variance without its factor 1 − x/n, which comes of m being fixed."""
    return x * m / n * (n - m) / np.maximum(n - 1, 1)


def _likely_range(mean: Floats, sd: Floats, least: Floats | int, most: Floats) -> tuple[Ints, Ints]:
    margin = 5 * sd + 3
    low = np.maximum(np.floor(mean - margin), least)
    high = np.maximum(np.minimum(np.ceil(np.maximum(mean, least) + margin), most), low)
    return low.astype(np.int64), high.astype(np.int64)
