"""The part of a sample that a forecast is fitted to: its species seen up to some number of times."""

from typing import Any, NamedTuple

import numpy as np
from scipy.special import gammainc

from mppp.data import Accumulation, Appearances, Frequencies, Incidence, Sample, Units
from mppp.data.checks import Floats
from mppp.inference.likelihood.incidences import binomial_probabilities
from mppp.inference.likelihood.mixture import poisson_probabilities
from mppp.inference.likelihood.time_grids import appearances_between, period_edges
from mppp.models.families.smooth import RATES


class RareSpecies(NamedTuple):
    max_count: int
    """The limit asked for, or a lower one if the sample does not tell larger counts apart."""
    species: Floats
    """The species in each cell."""
    probabilities: Floats
    """The probability that a species at each of `RATES` (columns) falls in each cell (rows)."""


def rare_species(sample: Sample, min_count: int, max_count: int) -> RareSpecies:
    """A cell for each count in the range. Where times stand for counts, a cell for each late enough period."""
    if isinstance(sample, Accumulation):
        edges = np.append(0, sample.efforts) / sample.effort
        return _late_periods(edges, np.diff(sample.totals, prepend=0), 1, max_count)
    if isinstance(sample, Incidence):
        max_count = min(max_count, sample.units)
    elif isinstance(sample, Frequencies) and sample.open_from is not None:
        max_count = min(max_count, sample.open_from - 1)
    last_count = min(max_count, sample.rho - 1) if isinstance(sample, Appearances) else max_count
    k, inside = np.arange(min_count, last_count + 1.0), sample.counts <= last_count
    species = np.bincount(sample.counts[inside], sample.frequencies[inside], last_count + 1)[min_count:].astype(float)
    if isinstance(sample, Incidence):
        return RareSpecies(max_count, species, _incidence_probabilities(k, sample))
    probabilities = poisson_probabilities(k, RATES)
    if isinstance(sample, Appearances) and last_count < max_count:
        recorded = period_edges(sample)
        edges = np.append(0, np.geomspace(sample.rho / (max_count + 1), 1, 17)) if recorded is None else recorded
        timed = _late_periods(edges, appearances_between(sample, edges), sample.rho, max_count)
        species, probabilities = np.append(species, timed.species), np.vstack([probabilities, timed.probabilities])
    return RareSpecies(max_count, species, probabilities)


def _late_periods(edges: Floats, species: Any, rho: int, max_count: int) -> RareSpecies:
    """The periods from ρ/(max_count + 1) of the effort on, and at least two. An earlier ρ-th sighting means common.

    A species of rate λ has its ρ-th sighting at a Gamma(ρ, λ) time.
    """
    first = max(min(int(np.searchsorted(edges, rho / (max_count + 1) - 1e-12)), edges.size - 3), 0)
    probabilities = np.diff(gammainc(rho, edges[first:, None] * RATES), axis=0).clip(0)
    return RareSpecies(max_count, species[first:].astype(float), probabilities)


def _incidence_probabilities(k: Floats, sample: Incidence) -> Floats:
    """The chance of being found in k units. Unequal units are added one at a time, each with its own chance."""
    if not isinstance(sample, Units) or np.ptp(sample.efforts) == 0:
        return binomial_probabilities(k, RATES, sample.units)
    chances = np.eye(int(k[-1]) + 1, 1) * np.ones(RATES.size)
    for share in sample.efforts / sample.effort:
        moved = chances * -np.expm1(-RATES * share)
        chances -= moved
        chances[1:] += moved[:-1]
    return chances[k.astype(int)]
