"""The fits from which a sample's diversity is estimated."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from mppp import classical
from mppp.classical.tallies import Tallies
from mppp.data import Incidence, Sample
from mppp.inference.forecasting.forecast_curve import ForecastCurve, has_whole_curve
from mppp.inference.forecasting.forecast_options import ForecastOptions
from mppp.inference.forecasting.rare_species import rare_species
from mppp.inference.forecasting.window_fit import ForecastSettings, WindowFit, fit_windows
from mppp.models.families.smooth import SlopePrior
from mppp.models.shape import MAX_SMALL_COUNT


class DiversitySettings(NamedTuple):
    """The constants of the method, which tests/benchmarks/diversity.py checks."""

    slope_prior: SlopePrior = SlopePrior(0.4, 2.5, 1.0, tail_slope=0.4)
    """It leans toward a finite richness, and the model error allows for a long tail."""
    model_error: tuple[float, float] = (0.6, 0.4)
    """Downward and upward, as a share of the distance from Chao and Jost's estimate."""
    floor_margin: float = 1.0
    """How far an estimate may lie below theirs, in standard deviations of the draws."""
    widening: tuple[float, float] = (1.5, 5.0)
    """Downward and upward, per unit of coverage below `widened_below`, and half that by order 2."""
    widened_below: float = 0.75
    draws: int = 1000


DEFAULT_SETTINGS = DiversitySettings()


class ChaoBound(NamedTuple):
    estimate: float
    lower: float


@dataclass(frozen=True)
class FittedAssemblage:
    curve: ForecastCurve
    """The forecast of all species, however few times they will be seen."""
    rate_fit: WindowFit | None
    """The smooth family's fit, if the sample has all its counts."""
    seed: int
    settings: DiversitySettings

    @classmethod
    def of_each(
        cls, options: ForecastOptions, samples: Sequence[Sample], settings: DiversitySettings = DEFAULT_SETTINGS
    ) -> list["FittedAssemblage"]:
        """For samples that have passed `options.checked_sample`. All their fits are made together."""
        min_count, counted = options.min_count, [i for i, sample in enumerate(samples) if has_whole_curve(sample)]
        windows = [rare_species(samples[i], min_count, MAX_SMALL_COUNT) for i in counted]
        fits = dict(
            zip(
                counted,
                fit_windows(windows, min_count, ForecastSettings(settings.slope_prior, fit_error=1)),
                strict=True,
            )
        )
        curves = options._replace(at_least=1).curves(samples)
        return [cls(curve, fits.get(i), options.seed, settings) for i, curve in enumerate(curves)]

    @cached_property
    def chao_bound(self) -> ChaoBound | None:
        """Chao1 or Chao2, if the sample has all its counts and they are trusted."""
        if self.rate_fit is None or self.curve.min_count > 1:
            return None
        table = classical.richness(self.curve.sample, level=self.curve.level)
        row = table.loc["chao2" if isinstance(self.curve.sample, Incidence) else "chao1", ["estimate", "lower"]]
        return None if row.isna().any() else ChaoBound(*map(float, row))

    @cached_property
    def coverage(self) -> float | None:
        """The sample's estimated coverage, if it has all its counts."""
        return None if self.rate_fit is None else float(1 - np.nan_to_num(self.tallies.coverage_deficit[0], nan=1))

    @cached_property
    def tallies(self) -> Tallies:
        """The sample's frequency table, with fitted numbers of species in the classes below `min_count`."""
        sample, (counts, species) = self.curve.sample, self.curve.frequency_table()
        species, is_incidence = np.ceil(np.minimum(species, 1e15)), isinstance(sample, Incidence)
        size = sample.units if is_incidence else counts @ species
        return Tallies.of_tables([(counts, species)], np.array([float(size)]), is_incidence)
