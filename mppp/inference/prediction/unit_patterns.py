"""What a table of units shows and its totals hide. Each measure is about 1 where species fall into units at random."""

from typing import NamedTuple

import numpy as np
from scipy.special import gammaln

from mppp.data import Units
from mppp.data.checks import Floats, Ints


class UnitPatterns(NamedTuple):
    clumping: float = 1.0
    """The variance of the number of uniques when whole units are resampled, over that when species are independent."""
    inequality: float = 1.0
    """1 + CV² of the units' richness, past what their efforts and chance explain. It describes, and is not used."""
    turnover: float = 1.0
    """The species confined to one half of an ordered survey, over those that a random order would confine."""
    trend: float = 1.0
    """The richness of a unit in the last half of an ordered survey, over that in all of it."""

    @classmethod
    def of(cls, sample: Units) -> "UnitPatterns":
        """Small numbers are added above and below each ratio, which draws that of a thin sample toward 1."""
        richness, expected = np.diff(sample.table.indptr), _expected_richness(sample)
        excess_variance = ((richness - expected) ** 2).sum() / (sample.units - 1) - richness.mean()
        patterns = cls(_clumping(sample), float(1 + max(excess_variance, 0) / richness.mean() ** 2))
        if not sample.ordered:
            return patterns
        last_half = slice(-(sample.units // 2), None)
        trend = (richness[last_half].sum() + 2) / (expected[last_half].sum() + 2)
        return patterns._replace(turnover=_turnover(sample), trend=float(trend))

    @property
    def dispersion(self) -> float:
        """The factor on every Poisson variance."""
        return max(self.clumping, 1)

    @property
    def order_factor(self) -> float:
        """How much more the next unit along the order finds than a random one would."""
        return self.trend * self.turnover


def is_ordered(sample: object) -> bool:
    return isinstance(sample, Units) and sample.ordered


def chance_of_missing(k: Ints, units: int, drawn: Floats) -> Floats:
    """C(T − k, m)/C(T, m): the chance that m units (rows), drawn from T, miss a species that is in k (columns).

    Between whole numbers of units it is linear.
    """

    def at_whole(m: Floats) -> Floats:
        absent = (units - k).astype(float)
        logs = (
            gammaln(absent + 1) - gammaln(np.maximum(absent - m, 0) + 1) - gammaln(units + 1) + gammaln(units - m + 1)
        )
        return np.where(m <= absent, np.exp(np.minimum(logs, 0)), 0)

    m = np.clip(drawn, 0, units)[:, None]
    return (1 - m % 1) * at_whole(np.floor(m)) + m % 1 * at_whole(np.ceil(m))


def _expected_richness(sample: Units) -> Floats:
    """A species in a share p of the units is in one of w times the mean effort with chance 1 − (1 − p)ʷ."""
    sizes, size_of_unit = np.unique(sample.efforts / sample.efforts.mean(), return_inverse=True)
    absent = 1 - np.minimum(sample.counts, sample.units - 0.5) / sample.units
    expected = sum(species * (1 - share**sizes) for share, species in zip(absent, sample.frequencies, strict=True))
    by_unit = np.asarray(expected)[size_of_unit]
    return by_unit * sample.incidences / by_unit.sum()


def _clumping(sample: Units) -> float:
    """Σ (uᵢ − Q₁sᵢ)² over Q₁(1 − Σ sᵢ²), where unit i holds uᵢ of the Q₁ uniques and a share sᵢ of the effort."""
    table, shares = sample.table, sample.efforts / sample.effort
    cells = np.flatnonzero((sample.abundances == 1)[table.indices])
    uniques = np.diff(np.searchsorted(cells, table.indptr))
    return float((((uniques - cells.size * shares) ** 2).sum() + 1) / (cells.size * (1 - shares @ shares) + 1))


def _turnover(sample: Units) -> float:
    half, indptr = sample.units // 2, sample.table.indptr
    missed, by_chance = 0.0, 0.0
    for start, stop in ((0, half), (sample.units - half, sample.units)):
        missed += sample.species - np.count_nonzero(np.bincount(sample.table.indices[indptr[start] : indptr[stop]]))
        like_so_many_units = sample.efforts[start:stop].sum(keepdims=True) / sample.efforts.mean()
        by_chance += chance_of_missing(sample.counts, sample.units, like_so_many_units)[0] @ sample.frequencies
    return float((missed + 4) / (by_chance + 4))
