"""Draws of every species' rate, given a sample and the rate measure ν.

A species seen k times has a rate with density proportional to P(k | λ) ν(dλ), and the unseen species are a Poisson
process with intensity e^−λ ν(dλ).
"""

from typing import Any, NamedTuple

import numpy as np
from scipy.special import gammainc, gammaln, logsumexp

from mppp.data import Accumulation, Appearances, Frequencies, Incidence, Sample
from mppp.data.checks import Floats, Ints
from mppp.inference.assemblages.rate_measures import RateMeasures
from mppp.inference.draws import poisson_draws
from mppp.inference.likelihood.count_window import CountWindow
from mppp.inference.likelihood.time_grids import appearances_between, period_edges

_MAX_RARE_COUNT = 32
"""A species seen more often speaks for itself: ν plays no part in its rate."""
_MAX_UNKNOWN_RATE = 1e9
_MAX_PLACED_SINGLY = 16
_NEGLIGIBLE = 12
"""A rate is passed over if in every draw its chance is this many e-folds below the likeliest's."""


class Assemblages(NamedTuple):
    """In each draw (rows), so many `species` of each abundance (columns)."""

    abundances: Floats
    """Rates, or for incidences the chance of being in one unit."""
    species: Floats

    def log_hill(self, q: Floats) -> Floats:
        """log (Σ pᑫ)^(1/(1 − q)) for each draw and order above 0, where the shares p are relative abundances."""
        log_shares = np.log(self.abundances) - np.log((self.abundances * self.species).sum(1, keepdims=True))
        log_shares = np.where(self.species > 0, log_shares, log_shares.min(1, keepdims=True))
        individuals, commonest = self.species * np.exp(log_shares), log_shares.max(1, keepdims=True)

        def of_order(q: float) -> Floats:
            if abs(q - 1) < 1e-8:
                return -(individuals * log_shares).sum(1)
            # Relative to the commonest species, so that no high order underflows.
            mean_power = (individuals * np.exp((q - 1) * (log_shares - commonest))).sum(1)
            return np.log(mean_power) / (1 - q) - commonest[:, 0]

        return np.column_stack([of_order(min(order, 1e15)) for order in q])


class _Cells(NamedTuple):
    """Species that the sample tells apart no further, and the log of the chance that each rate (columns) gives that."""

    species: Ints
    log_probabilities: Floats


def draw_assemblages(
    sample: Sample, window: CountWindow, measures: RateMeasures, rng: np.random.Generator
) -> Assemblages:
    """One assemblage for each draw of the rate measure. Species below the window's `min_count` count as unseen."""
    rates, expected = measures
    untrusted = _log_count_probabilities(sample, np.arange(window.min_count), rates)
    species = poisson_draws(expected * np.exp(logsumexp(untrusted, axis=0)), rng).astype(float)
    expected = np.maximum(expected, 1e-150)
    log_lowest, log_highest = np.log(expected.min(0)), np.log(expected.max(0))
    for size, log_probabilities in zip(*_cells(sample, window, rates), strict=True):
        likely = np.flatnonzero(log_highest + log_probabilities > (log_lowest + log_probabilities).max() - _NEGLIGIBLE)
        probabilities = np.exp(log_probabilities[likely] - log_probabilities[likely].max())
        species[:, likely] += _multinomial(size, expected[:, likely] * probabilities, rng)
    abundances = -np.expm1(-rates / sample.units) if isinstance(sample, Incidence) else rates
    common = _common_species(sample, window, len(species), rng)
    return Assemblages(
        np.hstack([np.broadcast_to(abundances, species.shape), common.abundances]), np.hstack([species, common.species])
    )


def max_rate_needed(sample: Sample, window: CountWindow) -> float:
    """How far a grid of rates has to reach: well past the rare counts, or very far if some counts are unknown."""
    if isinstance(sample, Incidence) or (isinstance(sample, Frequencies) and sample.open_from is None):
        return 8 * max(_MAX_RARE_COUNT, window.min_count)
    return _MAX_UNKNOWN_RATE


def _multinomial(size: int, weights: Floats, rng: np.random.Generator) -> Ints:
    """A draw for each row of weights. A few species are quicker to place one by one, by inversion."""
    totals = weights.cumsum(1)
    if size > _MAX_PLACED_SINGLY:
        return rng.multinomial(size, weights / totals[:, -1:] * (1 - 1e-13))
    # Each row's distribution function is lifted above the last, so that one search serves them all.
    rows = np.arange(len(weights))[:, None]
    places = np.searchsorted((totals / totals[:, -1:] + rows).ravel(), rows + rng.uniform(1e-9, 1, (rows.size, size)))
    return np.bincount(places.ravel(), minlength=weights.size).reshape(weights.shape)


def _max_rare_count(window: CountWindow) -> int:
    return max(min(_MAX_RARE_COUNT, window.max_count or _MAX_RARE_COUNT), window.min_count - 1)


def _cells(sample: Sample, window: CountWindow, rates: Floats) -> _Cells:
    """The occupied cells of rare species, and of those whose counts were not recorded."""
    parts: list[tuple[Any, Floats]] = []
    if not isinstance(sample, Accumulation):
        rare = (sample.counts >= window.min_count) & (sample.counts <= _max_rare_count(window))
        parts.append((sample.frequencies[rare], _log_count_probabilities(sample, sample.counts[rare], rates)))
    if isinstance(sample, Frequencies) and sample.open_from is not None:
        parts.append(([sample.open_species], _log_period_probabilities(sample.open_from, np.arange(2.0), rates)))
    if isinstance(sample, Accumulation):
        edges = np.append(0, sample.efforts) / sample.effort
        parts.append((np.diff(sample.totals, prepend=0), _log_period_probabilities(1, edges, rates)))
    if isinstance(sample, Appearances) and sample.times.size:
        if (recorded := period_edges(sample)) is None:
            # Exact times, in periods of about a tenth of their own length.
            recorded = np.append(0, np.geomspace(1 / _MAX_UNKNOWN_RATE, 1, 200))
        parts.append((appearances_between(sample, recorded), _log_period_probabilities(sample.rho, recorded, rates)))
    species, log_probabilities = (np.concatenate(each) for each in zip(*parts, strict=True))
    return _Cells(species[species > 0], log_probabilities[species > 0])


def _log_count_probabilities(sample: Sample, counts: Any, rates: Floats) -> Floats:
    """log P(k | λ), which is Poisson, or binomial over the units."""
    k = counts[:, None].astype(float)
    if not isinstance(sample, Incidence):
        return k * np.log(rates) - rates - gammaln(k + 1)
    units, per_unit = sample.units, rates / sample.units
    log_ways = gammaln(units + 1) - gammaln(k + 1) - gammaln(units - k + 1)
    return log_ways + k * np.log(-np.expm1(-per_unit)) - (units - k) * per_unit


def _log_period_probabilities(rho: int, edges: Floats, rates: Floats) -> Floats:
    """The ρ-th sighting comes at a Gamma(ρ, λ) time."""
    with np.errstate(divide="ignore"):
        return np.log(np.diff(gammainc(rho, edges[:, None] * rates), axis=0).clip(0))


def _common_species(sample: Sample, window: CountWindow, draws: int, rng: np.random.Generator) -> Assemblages:
    """A species seen k times has a Gamma(k − 1) rate, or a Beta(k − 1, T − k + 1) chance in each of T units.

    That is its posterior under Zipf's law, and leaves the sum of the squared rates without bias. The f species that
    share a count are drawn together: their mean, and then half of them a standard deviation to each side of it.
    """
    if isinstance(sample, Accumulation):
        return Assemblages(*np.zeros((2, draws, 0)))
    common = sample.counts > _max_rare_count(window)
    shape, f = sample.counts[common] - 1.0, sample.frequencies[common].astype(float)
    if isinstance(sample, Incidence):
        mean = rng.beta(f * shape, f * (sample.units - shape), (draws, f.size))
        variance = mean * (1 - mean) / (sample.units + 1)
    else:
        mean = variance = rng.standard_gamma(f * shape, (draws, f.size)) / f
    shared = f > 1
    spread = np.minimum(np.sqrt(variance * (1 - 1 / f)), 0.9 * mean)
    abundances, species = (
        np.hstack([mean + spread, (mean - spread)[:, shared]]),
        np.append(f / (1 + shared), f[shared] / 2),
    )
    return Assemblages(abundances, np.broadcast_to(species, abundances.shape))
