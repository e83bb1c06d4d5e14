"""The fits behind a forecast, and the uncertainty of what they predict.

A quantity is a sum over species, so it is given by its contributions: what one species at each of `RATES` (columns)
adds to it, at each effort (rows). Its value under a fit is `contributions @ weights`.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import chain, islice
from typing import NamedTuple

import numpy as np
from scipy.special import expit, logit, ndtri

from mppp.data import Sample
from mppp.data.checks import Floats
from mppp.inference.forecasting.rare_species import RareSpecies, rare_species
from mppp.inference.forecasting.window_fit import ForecastSettings, WindowFit, fit_windows

_DRAWS = 4000
_MAX_LOG_CEILING_ERROR = 5


class BoundedQuantity(NamedTuple):
    """The contributions to a quantity V, and to a ceiling C that it cannot pass whatever the weights."""

    value: Floats
    ceiling: Floats


class NormalScores(NamedTuple):
    """Evenly spread standard normal values in three independent orders. All efforts share them, so bands are smooth."""

    for_log_odds: Floats
    for_ceiling: Floats
    for_sampling: Floats

    @classmethod
    def shuffled(cls, rng: np.random.Generator) -> "NormalScores":
        return cls(*rng.permuted(np.tile(ndtri((np.arange(_DRAWS) + 0.5) / _DRAWS), (3, 1)), axis=1))


class _JointNormal(NamedTuple):
    """With independent standard normal ε₁ and ε₂, as columns with a row per effort:

    logit(V/C) = log_odds + log_odds_sd · ε₁,    log C = log ceiling + shared_sd · ε₁ + own_sd · ε₂.
    """

    log_odds: Floats
    log_odds_sd: Floats
    ceiling: Floats
    shared_sd: Floats
    own_sd: Floats


@dataclass(frozen=True)
class Ensemble:
    """Fits of equal weight to a few count windows. Its methods take a quantity once for each fit."""

    fits: tuple[WindowFit, ...]
    settings: ForecastSettings

    @classmethod
    def of_each(cls, samples: Sequence[Sample], min_count: int, settings: ForecastSettings) -> list["Ensemble"]:
        """The ensemble of each sample. All their fits are made together."""
        wide_enough = [edge for edge in settings.max_counts if edge >= 4 * min_count] or [max(settings.max_counts)]

        def distinct_windows(sample: Sample) -> list[RareSpecies]:
            """A sample may cut two windows down to one."""
            windows = (rare_species(sample, min_count, max_count) for max_count in wide_enough)
            return list({window.max_count: window for window in windows}.values())

        by_sample = [distinct_windows(sample) for sample in samples]
        fits = iter(fit_windows(list(chain.from_iterable(by_sample)), min_count, settings))
        return [cls(tuple(islice(fits, len(windows))), settings) for windows in by_sample]

    def with_variance_times(self, factor: float) -> "Ensemble":
        """The same fits, less sure of themselves."""
        fits = (fit._replace(error_loadings=np.sqrt(factor) * fit.error_loadings) for fit in self.fits)
        return Ensemble(tuple(fits), self.settings)

    def estimate(self, contributions: list[Floats]) -> Floats:
        """The geometric mean of the fits' values, which is increasing and concave in the effort if theirs are."""
        values = [each @ fit.weights for each, fit in zip(contributions, self.fits, strict=True)]
        return np.prod(np.power(values, 1 / len(values)), axis=0)

    def draws(self, quantities: list[BoundedQuantity], decades: Floats, scores: NormalScores) -> Floats:
        """Draws (columns) of V = C · expit(logit(V/C)) at each effort (rows), an equal number from each fit.

        On this scale no draw passes its ceiling. The log-odds' standard deviation is the fit's own or the model
        error, whichever is larger, for an effort so many `decades` past the sample's.
        """
        draws = []
        for index, (fit, quantity) in enumerate(zip(self.fits, quantities, strict=True)):
            of_this_fit = slice(index, None, len(self.fits))
            e1, e2 = scores.for_log_odds[of_this_fit], scores.for_ceiling[of_this_fit]
            normal = _delta_method(fit, quantity)
            log_odds = normal.log_odds + np.maximum(normal.log_odds_sd, self._model_error(decades, e1)) * e1
            log_ceiling_error = np.minimum(normal.shared_sd * e1 + normal.own_sd * e2, _MAX_LOG_CEILING_ERROR)
            draws.append(normal.ceiling * np.exp(log_ceiling_error) * expit(log_odds))
        return np.concatenate(draws, axis=1)

    def _model_error(self, decades: Floats, scores: Floats) -> Floats:
        """model_error · d√(1 + d²) at d decades, and twice that upward.

        A sample can hide many very rare species, but cannot fake them.
        """
        return self.settings.model_error * (decades * np.hypot(1, decades))[:, None] * np.where(scores > 0, 2, 1)


def _delta_method(fit: WindowFit, quantity: BoundedQuantity) -> _JointNormal:
    """The joint distribution of logit(V/C) and log C, to first order in the error Lε of the fit's log-weights.

    By the log-weights, ∇log V = contributions · weights/V, and ∇logit(V/C) = (∇log V − ∇log C)/(1 − V/C).
    """
    value, ceiling = (np.maximum(contributions @ fit.weights, 1e-300)[:, None] for contributions in quantity)
    share = np.clip(value / ceiling, 1e-300, 1 - 1e-12)
    log_value_gradient = quantity.value * fit.weights / value
    log_ceiling_gradient = quantity.ceiling * fit.weights / ceiling
    log_odds_loadings = (log_value_gradient - log_ceiling_gradient) @ fit.error_loadings / (1 - share)
    log_ceiling_loadings = log_ceiling_gradient @ fit.error_loadings

    # The Cholesky factor of their 2 × 2 covariance.
    log_odds_sd = np.maximum(np.linalg.norm(log_odds_loadings, axis=1, keepdims=True), 1e-300)
    shared_sd = (log_ceiling_loadings * log_odds_loadings).sum(1, keepdims=True) / log_odds_sd
    own_sd = np.sqrt(np.maximum((log_ceiling_loadings**2).sum(1, keepdims=True) - shared_sd**2, 0))
    return _JointNormal(logit(share), log_odds_sd, ceiling, shared_sd, own_sd)
