"""The assemblage behind each replicate of a study, and the estimate of it.

Drawing a survey and then its assemblage given the survey is the same as drawing the assemblage first, and leaves the
surveys as they are for every other measure.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mppp.data.checks import Floats, Ints
from mppp.design.designs import Design
from mppp.design.own_assemblage import GRID, RecordedCells, recorded_cells, species_on_grid
from mppp.inference.assemblages.rate_measures import RateMeasures
from mppp.inference.assemblages.species_rates import Assemblages
from mppp.inference.draws import poisson_draws
from mppp.inference.likelihood.batch import Batch
from mppp.inference.likelihood.cells import ExactTimes, LargeCounts, Periods
from mppp.inference.targets import Target
from mppp.models.model import Model

_NEGLIGIBLE = 1e-9


class _WellRecorded(NamedTuple):
    """Groups of species with over 64 `sightings` each, made in a `share` of the effort."""

    replicate: Ints
    species: Floats
    sightings: Floats
    share: Floats


def assemblage_errors(
    batch: Batch, design: Design, targets: Sequence[Target], truths: Model, fits: Model, seeds: Sequence[Sequence[int]]
) -> Floats:
    """The relative error of E[T | the survey] about T, for each replicate (rows) and target, none a parameter.

    `truths` has one model, or one for each replicate as `fits` and `seeds` do. The fits' effort is the design's.
    """
    cells = recorded_cells(design.rho, design.periods)
    in_cells, well_recorded = _sorted_into(cells, batch, design)
    of_truths, of_fits = (RateMeasures.of_models(each, GRID.rates[-1]) for each in (truths, fits))
    widest = max(targets, key=lambda target: target.is_richness)
    true_species = species_on_grid(truths, of_truths, design.multiple, widest).clip(0)
    fitted_species = species_on_grid(fits, of_fits, 1.0, widest).clip(0)

    # Row by row, so that no rounding depends on the size of the chunk.
    drawn, expected = np.zeros((2, *fitted_species.shape))
    drawn_rates = np.zeros(well_recorded.species.size)
    for row, seed in enumerate(seeds):
        rng, own = np.random.default_rng(seed), well_recorded.replicate == row
        drawn[row] = _draw_species(cells, in_cells[row], true_species[row % len(true_species)], rng)
        expected[row] = _expected_species(cells, in_cells[row], fitted_species[row])
        drawn_rates[own] = rng.standard_gamma((well_recorded.sightings * well_recorded.species)[own])
    _add_to_grid(drawn, well_recorded, drawn_rates / well_recorded.species / well_recorded.share)
    _add_to_grid(expected, well_recorded, well_recorded.sightings / well_recorded.share)

    effort = design.multiple * truths.effort[0]
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.column_stack([_value(each, expected, effort) / _value(each, drawn, effort) - 1 for each in targets])


def _sorted_into(cells: RecordedCells, batch: Batch, design: Design) -> tuple[Floats, _WellRecorded]:
    """Each replicate's species in each cell, and its other species."""
    in_cells = np.zeros((batch.species.size, len(cells.probabilities)))
    in_cells[:, : cells.counts] = batch.small_counts.species[:, : cells.counts]
    others = [(np.zeros(0, int), *np.zeros((3, 0)))]
    for ragged in batch.other_cells:
        found, replicate = ragged.cells, ragged.sample_of_cell
        if isinstance(found, LargeCounts):
            others.append((replicate, found.species, found.counts, np.ones(replicate.size)))
            continue
        assert isinstance(found, ExactTimes | Periods)
        times = np.exp(found.log_times) if isinstance(found, ExactTimes) else (found.earliest + found.latest) / 2
        if cells.edges.size:
            period = np.searchsorted(cells.edges, times).clip(1, cells.edges.size - 1) - 1
            np.add.at(in_cells, (replicate, cells.counts + period), found.species)
        else:
            others.append((replicate, found.species, np.full(times.size, float(design.rho or 1)), times.clip(1e-300)))
    return in_cells, _WellRecorded(*map(np.concatenate, zip(*others, strict=True)))


def _draw_species(cells: RecordedCells, in_cells: Floats, species: Floats, rng: np.random.Generator) -> Floats:
    """One assemblage's unseen species and those in cells, by rate."""
    occupied = np.flatnonzero(in_cells)
    chances = _posteriors(cells, occupied, species)
    likely = np.flatnonzero((chances > _NEGLIGIBLE).any(0))
    drawn = poisson_draws(species * np.exp(-GRID.rates), rng).astype(float)
    if likely.size:
        drawn[likely] += rng.multinomial(in_cells[occupied].astype(np.int64), chances[:, likely] * (1 - 1e-12)).sum(0)
    return drawn


def _expected_species(cells: RecordedCells, in_cells: Floats, species: Floats) -> Floats:
    """The mean of those draws."""
    occupied = np.flatnonzero(in_cells)
    return species * np.exp(-GRID.rates) + (in_cells[occupied, None] * _posteriors(cells, occupied, species)).sum(0)


def _posteriors(cells: RecordedCells, chosen: Ints, species: Floats) -> Floats:
    chances = cells.probabilities[chosen] * np.maximum(species, 1e-200)
    return chances / chances.sum(1, keepdims=True)


def _add_to_grid(species: Floats, groups: _WellRecorded, rates: Floats) -> None:
    """Share each group between the two nearest rates, so that its total rate is kept."""
    place = np.interp(rates, GRID.rates, np.arange(GRID.rates.size))
    below = np.minimum(place.astype(int), GRID.rates.size - 2)
    np.add.at(species, (groups.replicate, below), groups.species * (below + 1 - place))
    np.add.at(species, (groups.replicate, below + 1), groups.species * (place - below))


def _value(target: Target, species: Floats, effort: float) -> Floats:
    if target.kind == "esac":
        return (species * -np.expm1(-GRID.rates * target.argument / effort)).sum(1)
    if target.is_richness:
        return species.sum(1)
    assemblages = Assemblages(np.broadcast_to(GRID.rates, species.shape), species)
    return np.exp(assemblages.log_hill(np.array([target.argument]))[:, 0])
