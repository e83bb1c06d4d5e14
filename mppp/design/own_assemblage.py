"""The error of a design about the one assemblage that it surveys.

The process's error includes the chance that made this assemblage and not another, which no survey can reduce. Here the
target is a sum T = Σ g(λ) over the species that are there, and its estimate is E[T | the survey] under the fitted
model. To first order the variance of their difference is

    Σ_species Var(g | what was recorded of it)  +  ∫ g² e^−λ dν  +  dᵀ I⁻¹ d,

for the species seen, the species unseen, and the parameters. I is the Fisher information, and d is the expected
gradient of the estimate with the data held fixed. Throughout, a rate λ is a species' expected count in the survey.
"""

from functools import cache
from typing import NamedTuple

import numpy as np
from scipy.special import gammainc

from mppp.data.checks import Floats
from mppp.design.scenarios import Scenarios
from mppp.engine.batches import take_rows
from mppp.inference import quantities
from mppp.inference.assemblages.rate_measures import RateGrid, RateMeasures
from mppp.inference.likelihood.mixture import poisson_probabilities
from mppp.inference.targets import Target
from mppp.models.model import Model
from mppp.models.shape import MAX_SMALL_COUNT
from mppp.numerics.linear_algebra import inverse_quadratic_form

GRID = RateGrid.spaced(0.1, evenly_from=1e-7, max_rate=1e11)


class RecordedCells(NamedTuple):
    """What a design can record of a species: a small count, or the period of its ρ-th sighting.

    A species in none of the cells is unseen, or has over 64 sightings on record and so tells its own rate.
    """

    probabilities: Floats
    """For each cell (rows) and each rate of `GRID` (columns)."""
    counts: int
    """The number of cells that hold counts. They come first."""
    edges: Floats
    """Those of the periods, as shares of the effort. Empty if no time is recorded of so few sightings."""

    @property
    def chance_of_many_sightings(self) -> Floats:
        return np.zeros(GRID.rates.size) if self.edges.size else gammainc(MAX_SMALL_COUNT + 1, GRID.rates)


@cache
def recorded_cells(rho: int | None, periods: int | None = None) -> RecordedCells:
    """Exact times count as known to a tenth of their own spread, or to 3% if that is coarser."""
    counts = MAX_SMALL_COUNT if rho is None else min(rho - 1, MAX_SMALL_COUNT)
    by_count = poisson_probabilities(np.arange(1.0, counts + 1), GRID.rates)
    if rho is None or rho > MAX_SMALL_COUNT + 1:
        return RecordedCells(by_count, counts, np.zeros(0))
    edges = np.append(0, np.exp(-np.arange(0, np.log(GRID.rates[-1]), max(0.1 / np.sqrt(rho), 0.03))[::-1]))
    edges = edges if periods is None else np.unique(np.round(edges * periods)) / periods
    by_period = np.diff(gammainc(rho, edges[:, None] * GRID.rates), axis=0).clip(0)
    return RecordedCells(np.vstack([by_count, by_period]), counts, edges)


def species_on_grid(models: Model, measures: RateMeasures, multiple: float, target: Target) -> Floats:
    """The species that each model expects at each rate, in a survey of this multiple of its effort.

    For richness, those too rare for the grid are put at its lowest rate.
    """
    species = measures.on_grid(GRID, multiple)
    if target.is_richness:
        richness = quantities.hill(models, np.zeros(1))[:, 0]
        species[:, 0] += np.where(np.isfinite(richness), richness - species.sum(1), 0)
    return species


class OwnAssemblage(NamedTuple):
    """One scenario and one target, at each of several efforts (rows) and each rate of `GRID` (the last axis)."""

    species: Floats
    gradients: Floats
    """Of `species` by the scenario's z, which is the middle axis."""
    contributions: Floats
    """g(λ), scaled so that its errors are relative ones."""

    @classmethod
    def of(cls, scenarios: Scenarios, row: int, target: Target, multiples: Floats) -> "OwnAssemblage":
        scenario = scenarios._replace(x=scenarios.x[[row]], species=scenarios.species[[row]])
        models, steps = scenario.with_neighbours()
        measures = RateMeasures.of_models(models, GRID.rates[-1])
        with_neighbours = np.stack([species_on_grid(models, measures, each, target) for each in multiples])
        species = with_neighbours[:, 0].clip(0)
        gradients = (with_neighbours[:, 1:] - with_neighbours[:, :1]) * (scenario.free / steps).T
        efforts = multiples[:, None] * take_rows(models, 0).effort
        return cls(species, gradients, _contributions(target, species, efforts))

    def relative_errors(self, rho: int | None, information: Floats) -> Floats:
        """The root of the variance above at each effort, for which `information` has a matrix each."""
        cells, g, unseen = recorded_cells(rho), self.contributions, np.exp(-GRID.rates)
        probabilities, in_a_cell = cells.probabilities, cells.probabilities.sum(0)
        in_cells = np.maximum(self.species @ probabilities.T, 1e-300)
        estimates = (self.species * g) @ probabilities.T / in_cells
        seen_variance = ((self.species * g**2) @ in_a_cell - (in_cells * estimates**2).sum(1)).clip(0)

        # From k sightings, log λ has a variance of 1/k.
        sightings = np.clip(GRID.rates, MAX_SMALL_COUNT, rho or np.inf)
        slopes = np.gradient(g, np.log(GRID.rates), axis=1)
        seen_variance += (self.species * slopes**2) @ (cells.chance_of_many_sightings / sightings)

        d = np.einsum("tzj,tj->tz", self.gradients, g * (unseen + in_a_cell) - estimates @ probabilities)
        from_parameters = [inverse_quadratic_form(matrix, each) for matrix, each in zip(information, d, strict=True)]
        return np.sqrt(seen_variance + (self.species * g**2) @ unseen + from_parameters)


def _contributions(target: Target, species: Floats, efforts: Floats) -> Floats:
    """What one more species of each rate adds to the log of the target.

    For a Hill number that is (λᑫ/Σλᑫ − qλ/Σλ)/(1 − q), in which q = 1 is approached from above.
    """

    def share(values: Floats) -> Floats:
        return values / (species * values).sum(1, keepdims=True)

    if target.kind == "esac":
        return share(-np.expm1(-GRID.rates * target.argument / efforts))
    q = target.argument if abs(target.argument - 1) > 1e-4 else 1 + 1e-4
    # Powers are taken relative to the rate that matters most, and capped where no species is expected.
    log_powers = q * np.log(GRID.rates)
    log_powers = log_powers - (np.log(np.maximum(species, 1e-300)) + log_powers).max(1, keepdims=True)
    return (share(np.exp(np.minimum(log_powers, 300))) - q * share(GRID.rates)) / (1 - q)
