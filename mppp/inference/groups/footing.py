"""Each sample's diversity at a coverage or a size that all of them reach, so that depth is not taken for diversity."""

from typing import Literal, NamedTuple

import numpy as np

from mppp.classical.curves.coverage_by_size import coverage_at_size, size_at_coverage
from mppp.classical.curves.hill_by_size import hill_at_size
from mppp.classical.tallies import Tallies
from mppp.data import InputError
from mppp.data.checks import Floats

FootingKind = Literal["coverage", "size"]

_MIN_COVERAGE = 0.5
_MAX_SHARE_WITHOUT_SINGLETONS = 0.1
_RANDOM_GROUPS = 12
_SAMPLES_PER_BATCH = 32


class Footing(NamedTuple):
    kind: str
    value: float
    set_by: str
    """The sample that reaches no more."""
    reason: str
    """Why it is a size, if that was not asked for."""

    @classmethod
    def of(cls, tallies: Tallies, names: list[str], kind: FootingKind | None) -> "Footing":
        """The highest at which no sample is extrapolated. It is a coverage unless that cannot be trusted."""
        if kind not in (None, "coverage", "size"):
            raise InputError(f'footing must be "coverage" or "size", not {kind!r}.')
        coverages, reason = 1 - tallies.coverage_deficit, ""
        if kind is None and (tallies.singletons == 0).mean() > _MAX_SHARE_WITHOUT_SINGLETONS:
            reason = "Many samples have no singletons, as after denoising, so their coverage cannot be trusted."
        elif kind is None and coverages.min() < _MIN_COVERAGE:
            reason = f"Some samples have a coverage under {_MIN_COVERAGE:.0%}, which is too low to compare at."
        chosen = kind or ("size" if reason else "coverage")
        reached = coverages if chosen == "coverage" else tallies.size
        return cls(chosen, float(reached.min()), names[int(reached.argmin())], reason)

    def in_words(self, incidence: bool = False) -> str:
        if self.kind == "coverage":
            return f"a coverage of {100 * self.value:.4g}%"
        return f"a size of {self.value:,.0f} {'units' if incidence else 'individuals'}"

    def log_hill(self, tallies: Tallies, q: Floats) -> Floats:
        """With a row per sample and a column per order."""
        return np.vstack([_log_hill(part, self._sizes(part), q) for part in _in_batches(tallies)])

    def standard_errors(self, tallies: Tallies, q: Floats, rng: np.random.Generator) -> Floats:
        """Those of `log_hill`, by the delete-a-group jackknife (Kott 2001) with a new group of draws each time.

        Leaving out a share s of the draws changes an estimate by a variance of s/(1 − s) times its own. A replicate is
        evaluated at the sample's own size for the footing, and moved along the curve's slope to the coverage.
        """
        share, errors = 1 / _RANDOM_GROUPS, []
        for part in _in_batches(tallies):
            # Replicates are smaller, and are not to be extrapolated either.
            sizes = np.floor(np.minimum(self._sizes(part), 0.8 * part.size[:, None])).clip(1)
            slopes = self._slopes_by_coverage(part, sizes, q)
            replicates = (_thinned(part, 1 - share, rng) for _ in range(_RANDOM_GROUPS))
            values = [_log_hill(each, sizes, q) - slopes * _coverage(each, sizes) for each in replicates]
            errors.append(np.std(values, axis=0, ddof=1) * np.sqrt((1 - share) / share))
        return np.vstack(errors)

    def _sizes(self, tallies: Tallies) -> Floats:
        sizes = size_at_coverage(tallies, self.value) if self.kind == "coverage" else np.full(len(tallies), self.value)
        return np.minimum(sizes, tallies.size)[:, None]

    def _slopes_by_coverage(self, tallies: Tallies, sizes: Floats, q: Floats) -> Floats:
        if self.kind == "size":
            return np.zeros((len(tallies), q.size))
        smaller = np.floor(0.8 * sizes).clip(1)
        gained = np.maximum(_coverage(tallies, sizes) - _coverage(tallies, smaller), 1e-12)
        return (_log_hill(tallies, sizes, q) - _log_hill(tallies, smaller, q)) / gained


def _in_batches(tallies: Tallies) -> list[Tallies]:
    starts = range(0, len(tallies), _SAMPLES_PER_BATCH)
    return [tallies[start : min(start + _SAMPLES_PER_BATCH, len(tallies))] for start in starts]


def _log_hill(tallies: Tallies, sizes: Floats, q: Floats) -> Floats:
    sizes = np.minimum(sizes, tallies.size[:, None])
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.log(np.hstack([hill_at_size(tallies, sizes, order) for order in q]))


def _coverage(tallies: Tallies, sizes: Floats) -> Floats:
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.nan_to_num(coverage_at_size(tallies, np.minimum(sizes, tallies.size[:, None])))


def _thinned(tallies: Tallies, share: float, rng: np.random.Generator) -> Tallies:
    """The samples with this share of their individuals or units. Each keeps its commonest species, so none is empty."""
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
