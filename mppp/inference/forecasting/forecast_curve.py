"""One sample's curve at every effort: its own rarefaction below the effort spent, and the ensemble's forecast above.

Efforts t are multiples of the sample's, and a rate λ is a species' expected count at t = 1.
"""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy.special import bdtrc, betainc, gammainc, ndtri, xlog1py

from mppp.data import Incidence, InputError
from mppp.data.checks import Floats
from mppp.data.conversion import has_complete_counts
from mppp.inference.forecasting.ensemble import BoundedQuantity, Ensemble, NormalScores
from mppp.inference.forecasting.singletons import SingletonCheck
from mppp.inference.forecasting.window_fit import WindowFit
from mppp.inference.likelihood.mixture import poisson_probabilities
from mppp.models.families.smooth import RATES

MAX_MULTIPLE = 1e6
EFFORT_GRID = 1 + np.geomspace(1e-3, MAX_MULTIPLE - 1, 91)
"""Bands are computed here too, so that each can be made monotone whatever efforts are asked for."""


class Band(NamedTuple):
    estimate: Floats
    lower: Floats
    upper: Floats


@dataclass(frozen=True)
class ForecastCurve:
    """The number of species seen `at_least` times, from a sample whose counts are trusted from `min_count` up."""

    sample: Any
    ensemble: Ensemble
    min_count: int
    at_least: int
    level: float
    scores: NormalScores
    singletons: SingletonCheck | None = field(default=None, kw_only=True)

    def species(self, t: Floats) -> Band:
        """The species that already count, rarefied if t < 1, plus those to be gained. The band is a prediction."""
        rarefied, gain = self._rarefied_species(t), self._gained_species(t)
        return Band(rarefied.estimate + gain.estimate, rarefied.lower + gain.lower, rarefied.upper + gain.upper)

    def coverage(self, t: Floats) -> Band:
        """The chance that one more individual or incidence is of a species already seen: 1 − ψ′(t)/n, among n."""
        k, f = self.frequency_table()
        slope = np.where(t < 1, self._rarefied_slope(t, k, f), self._forecast_slope(np.maximum(t, 1)))
        estimate, upper, lower = np.clip(1 - slope / (k @ f), 0, 1)
        return Band(estimate, lower, upper)

    def estimated_coverage(self, t: Floats) -> Floats:
        """The estimate of `coverage` alone, which is much quicker."""
        return replace(self, scores=NormalScores(*np.zeros((3, len(self.ensemble.fits))))).coverage(t).estimate

    def estimated_species(self, t: Floats) -> Floats:
        """The estimate of `species` alone, which is much quicker."""
        return self._rarefied_species(t).estimate + self._estimated_gain(t, self._expected_gain(self._gains(t)))

    # Up to the effort spent.

    def _rarefied_species(self, t: Floats) -> Band:
        """Σ fₖpₖ ± z√Σ fₖpₖ(1 − pₖ), with pₖ = P(Binomial(k, t) ≥ at_least), over the species that already count."""
        observed = self.sample.species - sum(self.sample.f(k) for k in range(1, self._first_counted))
        if (t >= 1).all():
            return Band(*np.full((3, t.size), float(observed)))
        if not has_complete_counts(self.sample):
            raise InputError("Only complete counts can be rarefied here. Ask for the sample's own effort or more.")
        counted = self.sample.counts >= self._first_counted
        k, f = self.sample.counts[counted], self.sample.frequencies[counted]
        p = betainc(self.at_least, k - self.at_least + 1.0, np.minimum(t, 1)[:, None])
        mean, margin = p @ f, ndtri(self._tails[1]) * np.sqrt(p * (1 - p) @ f)
        return Band(mean, np.maximum(mean - margin, 0), np.minimum(mean + margin, observed))

    def _rarefied_slope(self, t: Floats, k: Floats, f: Floats) -> Band:
        """ψ′(t) = Σ fₖwₖ ± z√Σ fₖwₖ², with wₖ = k(1 − t)ᵏ⁻¹."""
        w = k * np.exp(xlog1py(k - 1, -np.minimum(t, 1)[:, None]))
        slope, margin = w @ f, ndtri(self._tails[1]) * np.sqrt(w**2 @ f)
        return Band(slope, slope - margin, slope + margin)

    def frequency_table(self) -> tuple[Floats, Floats]:
        """Counts and their species, with the fitted numbers in place of the classes that are not trusted."""
        untrusted, trusted = np.arange(1.0, self.min_count), self.sample.counts >= self.min_count
        fitted = self.ensemble.estimate([poisson_probabilities(untrusted, RATES)] * len(self.ensemble.fits))
        return np.append(untrusted, self.sample.counts[trusted]), np.append(fitted, self.sample.frequencies[trusted])

    # Past it.

    def _gained_species(self, t: Floats) -> Band:
        """The expected gain, with quantiles of a Poisson number around each of the ensemble's draws of it."""
        efforts = _after_grid(t)
        gains = self._gains(efforts)
        estimate = self._estimated_gain(t, self._expected_gain(gains)[-t.size :])
        means = self._draws_of_mean_gain(gains, efforts)
        quantiles = np.quantile(self._quantile_of_gain(means, self.scores.for_sampling), self._tails, axis=1)
        lower, upper = _running_maximum(efforts, quantiles, t.size)
        # Limiting the slope lowers the estimate, and the band has to hold its Poisson noise still.
        lower = np.minimum(lower, self._quantile_of_gain(estimate, ndtri(self._tails[0])))
        return Band(estimate, np.minimum(lower, estimate), np.maximum(upper, estimate))

    def _draws_of_mean_gain(self, gains: list[BoundedQuantity], efforts: Floats) -> Floats:
        return self.ensemble.draws(gains, self._decades(efforts), self.scores)

    def _quantile_of_gain(self, means: Floats, z: Floats) -> Floats:
        return poisson_quantile(means, z)

    def _gains(self, t: Floats) -> list[BoundedQuantity]:
        """For each fit, the contributions to the species gained by effort t, and to a ceiling on them.

        A species of rate λ that does not count yet was seen k times, for some k below `at_least` and `min_count`. It
        contributes Σₖ aₖ · P(k | λ) · P(it counts at t | k, λ), where aₖ adjusts the fit to the class's observed size.
        """
        k = np.arange(float(self._first_counted))
        probability_now = poisson_probabilities(k, RATES)
        by_count = [self._chance_of_counting(int(count), t) for count in k]
        chances, ceilings = (np.stack(each) for each in zip(*by_count, strict=True))
        gains = []
        for fit in self.ensemble.fits:
            in_class = self._class_adjustments(fit, probability_now)[:, None] * probability_now
            gains.append(BoundedQuantity(*(np.einsum("kj,ktj->tj", in_class, each) for each in (chances, ceilings))))
        return gains

    def _chance_of_counting(self, k: int, t: Floats) -> BoundedQuantity:
        """The chance that a species seen k times has been seen `at_least` times by effort t, for each rate."""
        further_sightings = np.maximum(t - 1, 0)[:, None] * RATES
        if k >= self.at_least:
            # It has enough, but was not trusted. It only has to keep them, which is P(Binomial(k, t) ≥ at_least).
            chance = np.broadcast_to(bdtrc(self.at_least - 1, k, np.minimum(t, 1))[:, None], further_sightings.shape)
            return BoundedQuantity(chance, 2 * chance)
        # P(Poisson(λ(t − 1)) ≥ at_least − k), which by Markov's inequality is below the Poisson's mean.
        chance = gammainc(float(self.at_least - k), further_sightings)
        if self.at_least == 1:
            # The lowest rate stands for a log-series.
            chance[:, 0] = np.log1p(further_sightings[:, 0])
        return BoundedQuantity(chance, further_sightings)

    def _class_adjustments(self, fit: WindowFit, probability_now: Floats) -> Floats:
        """aₖ: observed over expected species in each trusted class, and 1 in those that were not seen or trusted."""
        observed = [self.sample.f(k) for k in range(self.min_count, self._first_counted)]
        expected = np.maximum(probability_now[self.min_count :] @ fit.weights, 1e-150)
        return np.append(np.ones(self.min_count), observed / expected)

    def _expected_gain(self, gains: list[BoundedQuantity]) -> Floats:
        return self.ensemble.estimate([gain.value for gain in gains])

    def _forecast_slope(self, t: Floats) -> Band:
        """ψ′(t) = Σ λe^(−λt), which cannot pass ψ′(1). The log-series at the lowest rate adds λ/(1 + λt)."""
        efforts, fit_count = _after_grid(t), len(self.ensemble.fits)
        later = RATES * np.exp(-RATES * efforts[:, None])
        later[:, 0] = RATES[0] / (1 + RATES[0] * efforts)
        slope = BoundedQuantity(later, ceiling=np.broadcast_to(RATES * np.exp(-RATES), later.shape))
        estimate = np.minimum(self.ensemble.estimate([later] * fit_count)[-t.size :], self._max_slope)
        draws = self.ensemble.draws([slope] * fit_count, self._decades(efforts), self.scores)
        lower, upper = -_running_maximum(efforts, -np.quantile(draws, self._tails, axis=1), t.size)
        return Band(estimate, np.minimum(lower, estimate), np.maximum(upper, estimate))

    # Where the two meet.

    @property
    def _max_slope(self) -> float:
        """f₁, the slope at which the rarefaction curve ends, and which a concave curve cannot pass again."""
        return self.sample.f(1) if has_complete_counts(self.sample) and self.min_count == 1 else np.inf

    def _estimated_gain(self, t: Floats, gain: Floats) -> Floats:
        """Follow the line f₁(t − 1) until the fitted curve has flattened to that slope, then the curve moved down."""
        if self.at_least > 1 or self._max_slope == np.inf:
            return gain
        tangent_effort, excess = self._tangent_point
        line = self._max_slope * np.maximum(t - 1, 0)
        return np.minimum(line, np.where(t <= tangent_effort, gain, np.maximum(gain - excess, 0)))

    @cached_property
    def _tangent_point(self) -> tuple[float, float]:
        """The effort at which the fitted gain is furthest above that line, and by how much, on ever finer grids."""
        t = np.append(1, EFFORT_GRID)
        for _ in range(5):
            excess = self._expected_gain(self._gains(t)) - self._max_slope * (t - 1)
            best = int(excess.argmax())
            effort, t = t[best], np.linspace(t[max(best - 1, 0)], t[min(best + 1, t.size - 1)], 41)
        return effort, excess[best]

    @property
    def _first_counted(self) -> int:
        """The lowest count at which a species of the sample already counts."""
        return max(self.min_count, self.at_least)

    @property
    def _tails(self) -> Floats:
        return np.array([1 - self.level, 1 + self.level]) / 2

    def _decades(self, t: Floats) -> Floats:
        """How far t extrapolates, as a log₁₀. A species needs r times the effort to be seen r times."""
        return np.log10(np.maximum(t * self.min_count / self.at_least, 1))


def has_whole_curve(sample: Any) -> bool:
    """Whether a sample gives its curve below its own effort, and its coverage."""
    return has_complete_counts(sample) or isinstance(sample, Incidence)


def poisson_quantile(means: Floats, z: Any, clump: float = 1) -> Floats:
    """The Cornish–Fisher quantile μ + z√(cμ) + c(z² − 1)/6 of a Poisson number of clumps of c species each.

    Unlike a fresh draw, it moves smoothly with the mean.
    """
    root = np.sqrt(clump * means)
    return np.maximum(np.round(means + root * z + np.minimum(root, clump) * (z**2 - 1) / 6), 0)


def _after_grid(t: Floats) -> Floats:
    """As much of `EFFORT_GRID` as these efforts reach, and then the efforts."""
    return np.append(EFFORT_GRID[t.max() >= EFFORT_GRID], t)


def _running_maximum(efforts: Floats, rows: Floats, wanted: int) -> Floats:
    """Rows over a grid and then some `wanted` efforts, at the latter, raised to their maximum at less effort."""
    on_grid, others = slice(-wanted), slice(-wanted, None)
    earlier = np.where(efforts[None, None, on_grid] <= efforts[None, others, None], rows[:, None, on_grid], -np.inf)
    return np.maximum(rows[:, others], earlier.max(2, initial=-np.inf))
