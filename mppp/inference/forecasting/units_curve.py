"""The curve of a survey in units: a fit to its incidences, corrected by the patterns in its table."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from mppp.data import Incidence, Units
from mppp.data.checks import Floats
from mppp.data.units import species_in_order
from mppp.inference.forecasting.ensemble import BoundedQuantity, Ensemble, NormalScores
from mppp.inference.forecasting.forecast_curve import Band, ForecastCurve, poisson_quantile
from mppp.inference.forecasting.unit_patterns import UnitPatterns, chance_of_missing, rarefied_species
from mppp.inference.forecasting.window_fit import ForecastSettings
from mppp.models.families.smooth import SlopePrior

_MAX_CELLS_SHUFFLED, _MIN_SHUFFLES, _MAX_SHUFFLES = 2e7, 100, 1000


class UnitSettings(NamedTuple):
    """The constants for one kind of survey, which tests/benchmarks/units.py chooses and checks on real ones."""

    slope_prior: SlopePrior
    fit_error: float
    """Scales the fit's own uncertainty."""
    future_error: float
    """The standard deviation of the log of the gain that comes from future units being unlike those in hand."""
    typical_clumping: float = 2.0
    """For an `Incidence`, which has no table to measure it on."""


AT_RANDOM = UnitSettings(SlopePrior(0.6, 2.5, 0.5, tail_slope=0.3), fit_error=0.8, future_error=0.3)
IN_ORDER = UnitSettings(SlopePrior(0.3, 2.5, 1.0, tail_slope=-0.3), fit_error=1.0, future_error=0.5)


@dataclass(frozen=True)
class UnitsCurve(ForecastCurve):
    """A rate λ is that of a species' independent occurrences, so one of T units holds it with chance 1 − e^(−λ/T)."""

    patterns: UnitPatterns
    settings: UnitSettings

    @classmethod
    def of_each(
        cls, samples: Sequence[Incidence], level: float, scores: NormalScores, settings: UnitSettings
    ) -> list["UnitsCurve"]:
        of_fits = ForecastSettings(settings.slope_prior, max_counts=(64,), fit_error=settings.fit_error)
        curves = []
        for sample, ensemble in zip(samples, Ensemble.of_each(samples, 1, of_fits), strict=True):
            patterns = UnitPatterns.of(sample) if isinstance(sample, Units) else UnitPatterns(settings.typical_clumping)
            widened = ensemble.with_variance_times(max(patterns.clumping, 1))
            curves.append(cls(sample, widened, 1, 1, level, scores, patterns, settings))
        return curves

    @property
    def gain_factor(self) -> float:
        """trend · √(turnover/inequality), by which the fitted gain is multiplied.

        Among unequal units a few rich ones hold most of the rare species. A lognormal with this inequality has a median
        of its mean over √inequality, and the forecast is a median.
        """
        return self._order_factor / np.sqrt(self.patterns.inequality)

    @property
    def _order_factor(self) -> float:
        """How much more the next unit along the order finds than a random one would. It alone bears on coverage."""
        return self.patterns.trend * np.sqrt(self.patterns.turnover)

    # Up to the effort spent.

    def _rarefied_species(self, t: Floats) -> Band:
        """An ordered survey's own accumulation. Otherwise the mean and the range over random orders of the units."""
        sample, drawn = self.sample, np.minimum(t, 1) * self.sample.units
        if (t >= 1).all():
            return Band(*np.full((3, t.size), float(sample.species)))
        if is_ordered(sample):
            efforts = np.append(0, np.cumsum(sample.efforts)) / sample.effort
            return Band(*np.tile(np.interp(t, efforts, species_in_order(sample)), (3, 1)))
        mean = rarefied_species(sample, drawn)
        if isinstance(sample, Units):
            lower, upper = (np.interp(drawn, np.arange(sample.units + 1), each) for each in self._range_of_shuffles)
            return Band(mean, np.minimum(lower, mean), np.maximum(upper, mean))
        missed = chance_of_missing(sample.counts, sample.units, drawn)
        variance = self.patterns.clumping * (missed * (1 - missed)) @ sample.frequencies
        margin = ndtri(self._tails[1]) * np.sqrt(variance)
        return Band(mean, np.maximum(mean - margin, 0), np.minimum(mean + margin, sample.species))

    @cached_property
    def _range_of_shuffles(self) -> Floats:
        rng, sample = np.random.default_rng(0), self.sample
        shuffles = int(np.clip(_MAX_CELLS_SHUFFLED / (sample.table.nnz + sample.units), _MIN_SHUFFLES, _MAX_SHUFFLES))
        positions = (rng.permutation(sample.units) for _ in range(shuffles))
        return np.quantile([species_in_order(sample, each) for each in positions], self._tails, axis=0)

    def _rarefied_slope(self, t: Floats, k: Floats, f: Floats) -> Band:
        """T times the species that one more unit adds to m = tT. It is Σ Qₖwₖ with wₖ = k C(T − k, m)/C(T − 1, m)."""
        units = self.sample.units
        w = k * chance_of_missing(self.sample.counts - 1, units - 1, t * units)
        slope, margin = w @ f, ndtri(self._tails[1]) * np.sqrt(max(self.patterns.clumping, 1) * w**2 @ f)
        return Band(*self._order_factor * np.stack([slope, slope - margin, slope + margin]))

    # Past it.

    def _forecast_slope(self, t: Floats) -> Band:
        """The slope in the middle of the next unit."""
        return Band(*self._order_factor * np.stack(super()._forecast_slope(t + 0.5 / self.sample.units)))

    def _estimated_gain(self, t: Floats, gain: Floats) -> Floats:
        return self.gain_factor * super()._estimated_gain(t, gain)

    def _draws_of_mean_gain(self, gains: list[BoundedQuantity], efforts: Floats) -> Floats:
        unlike_the_past = np.exp(self.settings.future_error * np.roll(self.scores.for_sampling, 1))
        return self.gain_factor * unlike_the_past * super()._draws_of_mean_gain(gains, efforts)

    def _quantile_of_gain(self, means: Floats, z: Floats) -> Floats:
        return poisson_quantile(means, z, max(self.patterns.clumping, 1))

    @property
    def _max_slope(self) -> float:
        """Q₁, the slope at which rarefaction ends. An ordered survey can speed up again."""
        return np.inf if is_ordered(self.sample) else self.sample.f(1)


def is_ordered(sample: object) -> bool:
    return isinstance(sample, Units) and sample.ordered
