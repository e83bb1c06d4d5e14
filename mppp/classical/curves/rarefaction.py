"""What each sample would show at a lower depth, after a filter that drops the species seen under r times.

A species of count x keeps a hypergeometric count X in a subsample of m draws, and passes the filter if X ≥ r. A species
that the filter dropped from the whole sample could pass it in no subsample, so expectations over the filtered table are
those of the whole sample. Depth is measured by the individuals that pass, K(m) = Σ E[X; X ≥ r], and so nothing needs
to be known of those that were dropped. With r = 1 this is the rarefaction of Chao et al. (2014), and K(m) = m.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import xlogy

from mppp.classical.alpha_diversity.hill_estimators import is_shannon
from mppp.classical.curves.coverage_by_size import coverage_at_size, size_at_coverage
from mppp.classical.curves.hill_by_size import hill_at_size
from mppp.classical.curves.whole_sizes import interpolate
from mppp.classical.hypergeometric import log_moment, lowest_probabilities, size_biased_mean_log
from mppp.classical.tallies import Tallies
from mppp.data.checks import Floats


@dataclass(frozen=True)
class Rarefaction:
    """Samples to which the filter has been applied already.

    An array of `draws` m has a row per sample and a column per subsample. None is taken beyond the sample's own size.
    """

    tallies: Tallies
    min_count: int = 1

    def hill(self, draws: Floats, q: float) -> Floats:
        """The Hill number of the expected frequencies from `min_count` up."""
        if self.min_count == 1:
            return hill_at_size(self.tallies, np.minimum(draws, self.tallies.size[:, None]), q)
        return self._between_whole_draws(lambda m: self._filtered_hill(m, q), draws)

    def profile(self, draws: Floats, orders: Sequence[float]) -> Floats:
        """The same for each order, along a first axis."""
        return np.array([self.hill(draws, q) for q in orders])

    def thinned(self, share: float, times: int, rng: np.random.Generator) -> "Rarefaction":
        """All the samples so many times over, each time with a random share of their individuals or units."""
        return replace(self, tallies=Tallies.stacked([_thinned(self.tallies, share, rng) for _ in range(times)]))

    def size(self, draws: Floats) -> Floats:
        """K(m), the individuals that pass the filter."""
        if self.min_count == 1:
            return np.minimum(draws, self.tallies.size[:, None])
        return self._between_whole_draws(lambda m: self._passing(m, self._low_frequencies(m)), draws)

    def coverage(self, draws: Floats) -> Floats:
        """The chance that one more individual, if it passes the filter, is of a species that had passed already.

        By Turing's argument that is 1 − r·fᵣ/K. It is 0 for a sample of size 1.
        """
        if self.min_count == 1:
            return np.nan_to_num(coverage_at_size(self.tallies, np.minimum(draws, self.tallies.size[:, None])))
        return self._between_whole_draws(self._filtered_coverage, draws)

    @property
    def own_coverage(self) -> Floats:
        return self.coverage(self.tallies.size[:, None])[:, 0]

    def draws_at_size(self, size: float) -> Floats:
        """The draws at which each sample reaches a size, in one column."""
        if self.min_count == 1:
            return np.minimum(size, self.tallies.size)[:, None]
        return self._draws_reaching(self.size, size)

    def draws_at_coverage(self, coverage: float) -> Floats:
        """The draws at which each sample reaches a coverage, in one column."""
        if self.min_count == 1:
            return np.minimum(size_at_coverage(self.tallies, coverage), self.tallies.size)[:, None]
        return self._draws_reaching(self.coverage, coverage)

    def _draws_reaching(self, curve: Callable[[Floats], Floats], target: float) -> Floats:
        """By bisection to two whole numbers of draws, and interpolation between them.

        Coverage can dip as a crowd of rare species nears the filter. Halving from the top finds a late crossing.
        """
        low, high = np.full((len(self.tallies), 1), float(self.min_count)), self.tallies.size[:, None]
        while (high - low > 1).any():
            middle = np.floor((low + high) / 2)
            falls_short = curve(middle) < target
            low, high = np.where(falls_short, middle, low), np.where(falls_short, high, middle)
        at_low, at_high = curve(low), curve(high)
        return low + (high - low) * np.clip((target - at_low) / np.maximum(at_high - at_low, 1e-300), 0, 1)

    def _between_whole_draws(self, at_whole_draws: Callable[[Floats], Floats], draws: Floats) -> Floats:
        def for_each_row(m: Floats) -> Floats:
            return at_whole_draws(np.broadcast_to(m, (len(self.tallies), m.shape[1])))

        return interpolate(for_each_row, self.tallies, np.maximum(draws, self.min_count))

    def _low_frequencies(self, m: Floats) -> Floats:
        """E fₖ for k = 0, …, r along the last axis."""
        chances = lowest_probabilities(*self._by_entry(m), self.min_count + 1)
        return np.stack([self.tallies.sum(each) for each in chances], axis=-1)

    def _passing(self, m: Floats, frequencies: Floats) -> Floats:
        """The difference is all rounding error where next to nothing passes, and the last class then stands for it."""
        dropped = frequencies[..., :-1] @ np.arange(self.min_count)
        return np.maximum(m - dropped, np.maximum(self.min_count * frequencies[..., -1], 1e-9))

    def _filtered_coverage(self, m: Floats) -> Floats:
        frequencies = self._low_frequencies(m)
        return 1 - self.min_count * frequencies[..., -1] / self._passing(m, frequencies)

    def _filtered_hill(self, m: Floats, q: float) -> Floats:
        """Each sum over the species that pass is the sum over all, less that over the classes below r."""
        frequencies, (x, n, draws) = self._low_frequencies(m), self._by_entry(m)
        passing, dropped, k = self._passing(m, frequencies), frequencies[..., 1:-1], np.arange(1.0, self.min_count)
        if q == 0:
            return np.maximum(self.tallies.species[:, None] - frequencies[..., :-1].sum(-1), frequencies[..., -1])
        if is_shannon(q):
            k_log_k = self.tallies.sum(x * draws / n * size_biased_mean_log(x, n, draws)) - dropped @ xlogy(k, k)
            return passing * np.exp(-np.maximum(k_log_k / passing, np.log(self.min_count)))
        log_all = self.tallies.log_sum_exp(log_moment(x, n, draws, q))
        share_dropped = (dropped * np.exp(q * np.log(k) - log_all[..., None])).sum(-1)
        return np.exp((log_all + np.log(np.maximum(1 - share_dropped, 1e-15)) - q * np.log(passing)) / (1 - q))

    def _by_entry(self, m: Floats) -> tuple[Floats, Floats, Floats]:
        return self.tallies.counts[:, None], self.tallies.entry_size[:, None], m[self.tallies.rows]


def _thinned(tallies: Tallies, share: float, rng: np.random.Generator) -> Tallies:
    """Of species, whose weights are whole. Each sample keeps its commonest species, so none is empty."""
    species = tallies.weights.astype(np.int64)
    rows, counts = np.repeat(tallies.rows, species), np.repeat(tallies.counts, species).astype(np.int64)
    if tallies.incidence:
        size, units = np.maximum(np.floor(share * tallies.size), 1), tallies.size.astype(np.int64)[rows]
        kept = rng.hypergeometric(counts, units - counts, size.astype(np.int64)[rows])
    else:
        kept = rng.binomial(counts, share)
    last = np.append(rows[1:] != rows[:-1], True)
    kept[last] = np.maximum(kept[last], 1)
    size = size if tallies.incidence else np.bincount(rows, kept).astype(float)
    return Tallies.of_species(rows[kept > 0], kept[kept > 0], size, tallies.incidence)
