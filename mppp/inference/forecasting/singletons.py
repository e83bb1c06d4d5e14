"""Whether a sample has more singletons than its higher counts predict, as errors of sequencing or spelling give it."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from mppp.data import Frequencies, Sample
from mppp.inference.forecasting.rare_species import rare_species
from mppp.inference.forecasting.window_fit import ForecastSettings, WindowFit, fit_windows
from mppp.models.families.smooth import RATES, SlopePrior

MIN_RATIO, SIGNIFICANCE = 1.5, 0.05
"""An excess is at least so many times the number expected, and has a one-sided p-value below this."""
_SETTINGS = ForecastSettings(SlopePrior(0.3, 2.5, 0.3), fit_error=1)
_MAX_COUNT = 64
_MIN_REPEATED_SPECIES = 10


class SingletonCheck(NamedTuple):
    observed: int
    expected: float
    log_sd: float
    """The standard deviation of log(observed/expected) in a sample with no errors."""

    @classmethod
    def of_each(cls, samples: Sequence[Sample]) -> list["SingletonCheck | None"]:
        """Each from the smooth family's fit to the counts from 2 up. None where those are too few to predict from."""
        windows = {
            index: (sample.f(1), rare_species(sample, 2, _MAX_COUNT))
            for index, sample in enumerate(samples)
            if isinstance(sample, Frequencies) and (sample.open_from or np.inf) > 4 and sample.f(1)
        }
        windows = {index: each for index, each in windows.items() if each[1].species[1:].sum() >= _MIN_REPEATED_SPECIES}
        fits = fit_windows([window for _, window in windows.values()], 2, _SETTINGS)
        checks = {index: cls._of(windows[index][0], fit) for index, fit in zip(windows, fits, strict=True)}
        return [checks.get(index) for index in range(len(samples))]

    @classmethod
    def _of(cls, observed: int, fit: WindowFit) -> "SingletonCheck":
        """The variance is the fit's by the delta method, plus the Poisson variance of the singletons themselves."""
        by_rate = fit.weights * RATES * np.exp(-RATES)
        expected = max(by_rate.sum(), 1e-9)
        variance = ((by_rate @ fit.error_loadings / expected) ** 2).sum() + 1 / (expected + 1)
        return cls(observed, float(expected), float(np.sqrt(variance)))

    @property
    def is_excess(self) -> bool:
        log_ratio = np.log((self.observed + 1) / (self.expected + 1))
        return bool(log_ratio > max(np.log(MIN_RATIO), -ndtri(SIGNIFICANCE) * self.log_sd))
