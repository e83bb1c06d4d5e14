"""What a sample says of its species' rates: the cells that they fall in, and each rate's chance of falling there."""

from typing import NamedTuple

import numpy as np
from scipy.special import gammainc

from mppp.data import Accumulation, Appearances, Frequencies, Incidence, Sample, Units
from mppp.data.checks import Bools, Floats
from mppp.inference.likelihood.count_window import first_unknown_count
from mppp.inference.likelihood.incidences import binomial_probabilities
from mppp.inference.likelihood.mixture import poisson_probabilities
from mppp.inference.likelihood.time_grids import appearances_between, period_edges

MAX_UNKNOWN_RATE = 1e9


class RateCells(NamedTuple):
    species: Floats
    probabilities: Floats
    """The chance that a species of each rate (columns) falls in each cell (rows)."""
    counts: Floats
    """A cell's count. For a period it is ρ over the period's start, and for an open class it is infinite."""
    is_counted: Bools

    @classmethod
    def of(cls, sample: Sample, rates: Floats, min_count: int, max_count: int) -> "RateCells":
        """A cell for each count in the range, then for each period, then for any open class."""
        parts = []
        if not isinstance(sample, Accumulation):
            last = sample.units if isinstance(sample, Incidence) else (first_unknown_count(sample) or max_count + 1) - 1
            k, inside = np.arange(min_count, min(last, max_count) + 1.0), sample.counts <= max_count
            species = np.bincount(sample.counts[inside], sample.frequencies[inside], max_count + 1)[k.astype(int)]
            parts.append(cls(species, count_probabilities(sample, k, rates), k, np.ones(k.size, bool)))
        if isinstance(sample, Accumulation):
            edges = np.append(0, sample.efforts) / sample.effort
            parts.append(_periods(np.diff(sample.totals, prepend=0), 1, edges, rates))
        elif isinstance(sample, Appearances):
            if (recorded := period_edges(sample)) is None:
                # Exact times, in periods of about a tenth of their own length.
                recorded = np.append(0, np.geomspace(1 / MAX_UNKNOWN_RATE, 1, 200))
            parts.append(_periods(appearances_between(sample, recorded), sample.rho, recorded, rates))
        elif isinstance(sample, Frequencies) and sample.open_from is not None:
            parts.append(_periods(np.array([sample.open_species]), sample.open_from, np.arange(2.0), rates))
        return cls(*map(np.concatenate, zip(*parts, strict=True)))


def count_probabilities(sample: Sample, k: Floats, rates: Floats) -> Floats:
    """P(k | λ): Poisson, or binomial over the units. Unequal units are added one at a time, each with its chance."""
    if not isinstance(sample, Incidence):
        return poisson_probabilities(k, rates)
    if not isinstance(sample, Units) or np.ptp(sample.efforts) == 0:
        return binomial_probabilities(k, rates, sample.units)
    chances = np.eye(int(k.max(initial=0)) + 1, 1) * np.ones(rates.size)
    for share in sample.efforts / sample.effort:
        moved = chances * -np.expm1(-rates * share)
        chances -= moved
        chances[1:] += moved[:-1]
    return chances[k.astype(int)]


def _periods(species: Floats, rho: int, edges: Floats, rates: Floats) -> RateCells:
    """A species of rate λ has its ρ-th sighting at a Gamma(ρ, λ) time."""
    probabilities = np.diff(gammainc(rho, edges[:, None] * rates), axis=0).clip(0)
    return RateCells(species, probabilities, np.append(np.inf, rho / edges[1:-1]), np.zeros(species.size, bool))
