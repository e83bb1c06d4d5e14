"""Replicates of one design as batches of likelihoods: from a posterior's models, or from an observed sample."""

from dataclasses import replace
from typing import Any

import numpy as np

from mppp.data import Frequencies, InputError
from mppp.data.checks import Floats, Ints
from mppp.design.censoring import random_appearance_times
from mppp.design.designs import Design
from mppp.engine.batches import take_rows
from mppp.engine.random_streams import draw_replicates
from mppp.inference.draws import poisson_draws
from mppp.inference.likelihood.batch import Batch
from mppp.inference.likelihood.cells import ExactTimes, LargeCounts, Periods, SmallCounts, small_counts_size
from mppp.inference.likelihood.count_window import ALL_COUNTS
from mppp.inference.likelihood.poisson import Likelihood
from mppp.inference.likelihood.ragged_cells import RaggedCells
from mppp.models.model import Model

_MAX_SPECIES = 100_000
"""An observed sample is censored species by species."""


def simulate_from_models(models: Model, design: Design, key: tuple[int, ...], replicates: range) -> Batch:
    """Replicate i from model i."""

    def simulate(row: int) -> Likelihood:
        expected, rng = design.expected_sample(take_rows(models, row)), np.random.default_rng([*key, row])

        def drawn(cells: Any) -> Any:
            return replace(cells, species=poisson_draws(cells.species, rng).astype(float))

        small_counts, *others = map(drawn, (expected.small_counts, *expected.other_cells))
        return Likelihood(small_counts, tuple(take_rows(cells, cells.species > 0) for cells in others))

    return Batch.of([simulate(row) for row in replicates])


def censor_repeatedly(abundances: Ints, design: Design, key: tuple[int, ...], replicates: range) -> Batch:
    """An observed sample's species, thinned to the design's effort and censored at its ρ, anew in each replicate."""
    rho = design.rho or np.inf

    def draw(rng: np.random.Generator, rows: int) -> Any:
        shape = rows, abundances.size
        counts = (
            rng.binomial(abundances, design.multiple, shape) if design.multiple < 1 else np.tile(abundances, (rows, 1))
        )
        times = np.zeros(shape)
        if design.rho:
            times[counts >= rho] = random_appearance_times(counts[counts >= rho], design.rho, rng)
        return np.stack([counts, times], axis=1)

    # Each has a row per replicate and a column per species.
    counts, times = draw_replicates(draw, key, replicates).transpose(1, 0, 2)
    small_counts = _small_counts(counts, rho)
    large, per_replicate = _sorted_within_rows(counts, (counts > small_counts.size) & (counts < rho))
    other_cells = [RaggedCells.of(LargeCounts(np.ones(large.size), large), per_replicate)]
    if design.rho:
        other_cells.append(_timed_cells(*_sorted_within_rows(times, counts >= rho), design.rho, design.periods))
    return Batch(small_counts, tuple(other_cells), (counts > 0).sum(1).astype(float))


def abundances_to_censor(sample: Frequencies, multiple: float) -> Ints:
    sample.require_closed("what a design would have recorded")
    if sample.species > _MAX_SPECIES or multiple > 1:
        limit = f"more than {_MAX_SPECIES:,} species" if multiple <= 1 else "an effort above the sample's own"
        raise InputError(f"A study of an observed sample cannot take {limit}. Study its fit or its posterior instead.")
    return np.repeat(sample.counts, sample.frequencies)


def _small_counts(counts: Floats, rho: float) -> SmallCounts:
    rows, size = len(counts), small_counts_size(rho - 1, ALL_COUNTS)
    cell = np.arange(rows)[:, None] * size + counts.astype(np.int64) - 1
    species = np.bincount(cell[(counts > 0) & (counts <= size) & (counts < rho)], minlength=rows * size)
    return SmallCounts(species.reshape(rows, size).astype(float), size)


def _sorted_within_rows(values: Floats, chosen: Any) -> tuple[Floats, Ints]:
    """Each row's chosen values in order, laid end to end, and how many each row has."""
    ordered = np.sort(np.where(chosen, values, np.inf), axis=1)
    return ordered[ordered < np.inf], chosen.sum(1)


def _timed_cells(times: Floats, per_replicate: Ints, rho: int, periods: int | None) -> RaggedCells:
    if periods is None:
        return RaggedCells.of(ExactTimes.of(np.ones(times.size), np.log(times), rho), per_replicate)
    replicate = np.repeat(np.arange(per_replicate.size), per_replicate)
    period = np.minimum(times * periods, periods - 1).astype(np.int64)
    cell, species = np.unique(replicate * periods + period, return_counts=True)
    start = cell % periods / periods
    cells = Periods(species.astype(float), start, start + 1 / periods, rho)
    return RaggedCells.of(cells, np.bincount(cell // periods, minlength=per_replicate.size))
