"""All that `mppp analyze` works out about one sample."""

from dataclasses import dataclass, replace
from math import isclose
from typing import NamedTuple

import numpy as np
import pandas as pd

from mppp.analysis.estimates_by_method import ORDERS, estimates_by_method
from mppp.classical.inputs.sample_set import gather
from mppp.classical.model_checks.lowest_counts import Denoising, find_denoising
from mppp.data import Sample, UndeterminedError
from mppp.data.conversion import has_complete_counts
from mppp.data.results.cautions import Caution
from mppp.inference import Fit
from mppp.inference.diversity.diversity_estimates import hill_table, thin_sample_caution
from mppp.inference.diversity.fitted_assemblage import FittedAssemblage
from mppp.inference.forecasting.cautions import cautions_at
from mppp.inference.forecasting.forecast_curve import ForecastCurve
from mppp.inference.forecasting.forecast_options import ForecastOptions
from mppp.inference.forecasting.forecasts import forecast_table
from mppp.inference.groups.selection import denoising_caution
from mppp.inference.likelihood.count_window import CountWindow
from mppp.inference.mle.comparison import Comparison, compare_fits

FORECAST_MULTIPLES = (2.0, 5.0, 10.0)
REJECTION_LEVEL = 0.01
"""Pearson's test counts as rejecting a family below this p-value."""


class AnalysisOptions(NamedTuple):
    """The names of these fields are part of the checkpoint format."""

    min_count: int
    replicates: int
    """Of the bootstrap behind the chosen fit's intervals, or 0 for profile-likelihood intervals."""
    level: float
    seed: int

    @property
    def for_forecast(self) -> ForecastOptions:
        return ForecastOptions.checked(min_count=self.min_count, level=self.level, seed=self.seed)


@dataclass(frozen=True)
class SampleResults:
    """A sample's diversity and forecast, and the models that support them.

    Attributes:
        fits, comparison: the families in order of AIC. Empty and None where no model can be fitted.
        why_no_fit: the reason, in that case.
        estimates: a row per quantity and method.
        denoising: the filter that was found in the sample, if `min_count` was left to it.
    """

    sample: Sample
    options: AnalysisOptions
    assemblage: FittedAssemblage
    diversity: pd.DataFrame
    forecast: pd.DataFrame
    fits: tuple[Fit, ...]
    comparison: pd.DataFrame | None
    why_no_fit: str
    estimates: pd.DataFrame
    denoising: Denoising | None

    @property
    def fit(self) -> Fit | None:
        """The chosen fit: the one with the lowest AIC among those that converged."""
        return self.fits[0] if self.fits else None

    @property
    def close_fits(self) -> tuple[Fit, ...]:
        """The other fits within 2 of its AIC, without those that only repeat a simpler one."""
        kept: list[Fit] = []
        for fit in self.fits:
            distinct = not any(_are_same_model(fit, other) for other in kept)
            if fit.converged and distinct and fit.aic < self.fits[0].aic + 2:
                kept.append(fit)
        return tuple(kept[1:])

    @property
    def cautions(self) -> tuple[Caution, ...]:
        denoised = [denoising_caution(self.denoising, "sample")] if self.denoising else []
        return *denoised, *cautions_of(self.assemblage)

    @property
    def species(self) -> int:
        """Those that were seen `min_count` times or more, as the forecast counts them."""
        return int(CountWindow(self.options.min_count).trusted_species(self.sample))

    def estimates_and_forecasts(self) -> pd.DataFrame:
        """`estimates`, followed by a row for each forecast."""
        forecasts = self.forecast.rename(columns={"species": "estimate"})
        forecasts = forecasts.assign(quantity=[f"species at {t:g}x" for t in FORECAST_MULTIPLES], method="forecast")
        return pd.concat([self.estimates, forecasts[self.estimates.columns]], ignore_index=True)


def analyze_sample(sample: Sample, min_count: int | None, replicates: int, level: float, seed: int) -> SampleResults:
    denoising = None
    if min_count is None and has_complete_counts(sample):
        denoising = find_denoising(gather(sample, "An analysis").tallies)
    options = AnalysisOptions(denoising.min_count if denoising else min_count or 1, replicates, level, seed)
    (assemblage,) = FittedAssemblage.of_each(options.for_forecast, [options.for_forecast.checked_sample(sample)])
    diversity = hill_table(ORDERS, assemblage)
    forecast = forecast_table(np.array(FORECAST_MULTIPLES), options.for_forecast, forecast_curve(assemblage))
    try:
        (fits, comparison), why_no_fit = _compare_families(sample, options.min_count), ""
    except UndeterminedError as error:
        fits, comparison, why_no_fit = (), None, str(error)
    estimates = estimates_by_method(sample, diversity, fits[0] if fits else None, *options)
    return SampleResults(
        sample, options, assemblage, diversity, forecast, fits, comparison, why_no_fit, estimates, denoising
    )


def forecast_curve(assemblage: FittedAssemblage) -> ForecastCurve:
    """As in `forecast`, it counts the species that would pass the sample's own `min_count`."""
    return replace(assemblage.curve, at_least=assemblage.curve.min_count)


def cautions_of(assemblage: FittedAssemblage) -> tuple[Caution, ...]:
    """What the diversity and the forecast warn of."""
    return *thin_sample_caution(assemblage), *cautions_at(assemblage.curve, FORECAST_MULTIPLES[0])


def _compare_families(sample: Sample, min_count: int) -> Comparison:
    comparison = compare_fits(sample, None, min_count, None)
    if not comparison.fits[0].converged:
        raise UndeterminedError("No fit converged.")
    return comparison


def _are_same_model(fit: Fit, other: Fit) -> bool:
    same_likelihood = abs(fit.log_likelihood - other.log_likelihood) < 1e-3
    return same_likelihood and isclose(fit.richness(), other.richness(), rel_tol=0.01)
