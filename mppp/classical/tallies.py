"""Many frequency tables in one set of arrays: the samples of a survey, or the replicates of a bootstrap."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from mppp.classical.chao_ratios import unseen_per_singleton
from mppp.data.checks import Bools, Floats, Ints


@dataclass(frozen=True)
class Tallies:
    """Frequency tables, with a row per sample, stored as one entry per row and distinct count. No row is empty.

    Abundance and incidence data differ only in that `total` equals `size` for the first. The branches of a tree fit
    too, with their lengths as weights, and so do functional groups.

    Attributes:
        rows: the row of each entry, ascending.
        counts, weights: each entry's count x, and the number of species that have it.
        size: each row's number of individuals or of sampling units, n.
        unseen_override: each row's unseen weight, where Chao1 is not the way to estimate it.
        are_whole: whether the counts are. Others may repeat, and only `in_whole_counts` can be rarefied.
    """

    rows: Ints
    counts: Floats
    weights: Floats
    size: Floats
    incidence: bool = False
    unseen_override: Floats | None = None
    are_whole: bool = True

    @classmethod
    def of_tables(cls, tables: Sequence[tuple[np.ndarray, np.ndarray]], size: Floats, incidence: bool) -> "Tallies":
        """The tallies of a list that has each row's distinct counts and their weights."""
        rows = np.repeat(np.arange(len(tables)), [len(counts) for counts, _ in tables])
        counts, weights = (np.concatenate(part).astype(float) for part in zip(*tables, strict=True))
        return cls(rows, counts, weights, size, incidence)

    @classmethod
    def stacked(cls, parts: Sequence["Tallies"]) -> "Tallies":
        """The rows of each in turn."""
        firsts = np.cumsum([0, *map(len, parts)])
        rows = np.concatenate([each.rows + first for each, first in zip(parts, firsts, strict=False)])
        columns: dict[str, Any] = {
            name: np.concatenate([getattr(each, name) for each in parts]) for name in ("counts", "weights", "size")
        }
        unseen = None if parts[0].unseen_override is None else np.concatenate([each.unseen for each in parts])
        return replace(parts[0], rows=rows, unseen_override=unseen, **columns)

    @classmethod
    def of_species(
        cls, rows: Ints, counts: Ints, size: Floats, incidence: bool, weights: Floats | None = None
    ) -> "Tallies":
        """The tallies of species given one by one, each with its row and count. Branches have lengths as `weights`."""
        # Row and count are packed into one integer key, so that one sort groups the species by both.
        # Ranks stand in for counts that are too large to share an integer with the row.
        distinct_counts = None
        codes = counts
        if counts.max(initial=0) >= 2**31:
            distinct_counts, codes = np.unique(counts, return_inverse=True)
        bits = int(codes.max(initial=0)).bit_length()
        key_type: Any = np.int32 if len(size) << bits < 2**31 else np.int64  # Short keys sort twice as fast.
        keys = rows.astype(key_type) << bits | codes.astype(key_type)

        if weights is None:
            keys, entry_weights = np.unique(keys, return_counts=True)
        else:
            keys, entries = np.unique(keys, return_inverse=True)
            entry_weights = np.bincount(entries, weights)

        entry_rows = (keys >> bits).astype(np.int64)
        entry_codes = keys & (2**bits - 1)
        entry_counts = entry_codes if distinct_counts is None else distinct_counts[entry_codes]
        return cls(entry_rows, entry_counts.astype(float), entry_weights.astype(float), size, incidence)

    @classmethod
    def of_matrix(cls, counts: Ints, size: int, incidence: bool) -> "Tallies":
        """The tallies of samples of one size, from a matrix with a row per sample and a column per species."""
        rows, columns = np.nonzero(counts)
        return cls.of_species(rows, counts[rows, columns], np.full(len(counts), float(size)), incidence)

    def __len__(self) -> int:
        return len(self.size)

    def __getitem__(self, rows: slice) -> "Tallies":
        entries = slice(*np.searchsorted(self.rows, [rows.start, rows.stop]))
        return replace(
            self,
            rows=self.rows[entries] - rows.start,
            counts=self.counts[entries],
            weights=self.weights[entries],
            size=self.size[rows],
            unseen_override=None if self.unseen_override is None else self.unseen_override[rows],
        )

    def take(self, chosen: Bools) -> "Tallies":
        """The tallies of the chosen samples of species."""
        kept = chosen[self.rows]
        rows = (np.cumsum(chosen) - 1)[self.rows[kept]]
        return Tallies(rows, self.counts[kept], self.weights[kept], self.size[chosen], self.incidence)

    def from_count(self, min_count: int) -> "Tallies":
        """Abundances without the species seen fewer times. Every sample must keep one."""
        if min_count == 1:
            return self
        kept = self.counts >= min_count
        rows, counts, weights = self.rows[kept], self.counts[kept], self.weights[kept]
        return Tallies(rows, counts, weights, np.bincount(rows, counts * weights, len(self)).astype(float))

    def repeated(self, times: int) -> "Tallies":
        """Each row of species so many times over."""
        if times == 1:
            return self
        rows = (times * self.rows + np.arange(times)[:, None]).ravel()
        order = np.argsort(rows, kind="stable")
        entries = order % self.rows.size
        return Tallies(
            rows[order], self.counts[entries], self.weights[entries], np.repeat(self.size, times), self.incidence
        )

    def in_whole_counts(self, q: float) -> "Tallies":
        """Each item's individuals shared between the whole counts beside its own, to keep their mean x^(q − 1).

        The Hill number of order q then stays as it was. A count under 1 becomes that part of a singleton. Chao1 takes
        the form f₁/(2f₂) down to one doubleton, and passes evenly from there to its form for none.
        """
        if self.are_whole:
            return self
        x = np.maximum(self.counts.round(9), 1)
        low = np.floor(x)
        rise, step = np.log(x / low), np.log1p(1 / low)
        higher = rise / step if q == 1 else np.expm1((q - 1) * rise) / np.expm1((q - 1) * step)
        counts = np.append(low, low + 1)
        weights = np.tile(self.weights * self.counts, 2) * np.append(1 - higher, higher) / counts
        kept = weights > 0
        rows, counts = np.tile(self.rows, 2)[kept], counts[kept].astype(np.int64)
        whole = Tallies.of_species(rows, counts, self.size, self.incidence, weights[kept])
        f1, f2 = whole.singletons, whole.f(2)
        per_singleton = np.maximum(f1 - np.maximum(1 - f2, 0), 0) / (2 * np.maximum(f2, 1))
        return replace(whole, unseen_override=(1 - 1 / self.size) * f1 * per_singleton)

    def row(self, index: int) -> "Tallies":
        """The tallies of one sample."""
        return self[index : index + 1]

    def sum(self, values: np.ndarray) -> Floats:
        """Each row's sum of a value over its species. The first axis of `values` runs over the entries."""
        return np.add.reduceat((values.T * self.weights).T, self._row_starts)

    def max(self, values: Floats) -> Floats:
        """Each row's maximum of a value that is given for each entry."""
        return np.maximum.reduceat(values, self._row_starts)

    def log_sum_exp(self, logs: Floats) -> Floats:
        """The log of `sum(exp(logs))`, for terms that would overflow."""
        peak = self.max(logs)
        return peak + np.log(self.sum(np.exp(logs - peak[self.rows])))

    def f(self, k: int) -> Floats:
        """The frequency fₖ: each row's number of species with a count of `k`."""
        return self.sum(self.counts == k)

    @cached_property
    def _row_starts(self) -> Ints:
        return np.searchsorted(self.rows, np.arange(len(self)))

    @cached_property
    def entry_size(self) -> Floats:
        """The sample size n, repeated for each entry of its row."""
        return self.size[self.rows]

    @cached_property
    def species(self) -> Floats:
        """The observed richness S, or for branches their total length."""
        return np.add.reduceat(self.weights, self._row_starts)

    @cached_property
    def total(self) -> Floats:
        """The total number of individuals or incidences, U = Σ x."""
        return self.sum(self.counts)

    @cached_property
    def singletons(self) -> Floats:
        """The number f₁ of species that were counted once."""
        return self.f(1)

    @cached_property
    def unseen(self) -> Floats:
        """Chao1's number of unseen species, f̂₀ = (n − 1)/n · f₁²/(2f₂), or (n − 1)/n · f₁(f₁ − 1)/2 if f₂ = 0."""
        if self.unseen_override is not None:
            return self.unseen_override
        return (1 - 1 / self.size) * self.singletons * unseen_per_singleton(self.singletons, self.f(2))

    @cached_property
    def miss_odds(self) -> Floats:
        """The odds (1 − A)/A = n f̂₀/f₁, where A is the chance that one more draw finds a given unseen species."""
        return self.size * self.unseen / np.where(self.singletons > 0, self.singletons, 1)

    @cached_property
    def coverage_deficit(self) -> Floats:
        """One minus the sample coverage of Chao and Jost (2012), (f₁/U)(1 − A), with A as in `miss_odds`."""
        return self.singletons / self.total * self.miss_odds / (1 + self.miss_odds)
