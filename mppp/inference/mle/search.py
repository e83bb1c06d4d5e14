"""Finding each sample's best optimum: several starts, then the family's boundaries."""

from collections.abc import Callable
from typing import Any

import numpy as np

from mppp.data.checks import Floats, Ints
from mppp.engine.batches import assign_rows, take_rows
from mppp.engine.newton import Optima, loss_tolerance, minimise
from mppp.inference.likelihood.batch import Batch
from mppp.inference.likelihood.batch_objective import loss_at, objective_for
from mppp.inference.likelihood.cells import Cells, ExactTimes, LargeCounts, SmallCounts
from mppp.inference.likelihood.condensing import condense_roughly
from mppp.inference.likelihood.incidences import Incidences
from mppp.inference.likelihood.profiled_loss import ProfiledLoss
from mppp.models.family import Family, TypicalCounts

Maxima = Optima[ProfiledLoss]


def maximise(family: Family, batch: Batch) -> Maxima:
    """The maximum likelihood of each sample, from the family's own starts."""
    one_start_will_do = family.unimodal and all(isinstance(cells, LargeCounts) for cells, _ in batch.other_cells)
    condensed, was_condensed = condense_roughly(batch)
    starts = default_starts(family, condensed)
    optima = maximise_from(family, condensed, starts[:, :1] if one_start_will_do else starts)
    refine(family, batch, optima, np.flatnonzero(was_condensed))
    if one_start_will_do:
        retry_doubtful(family, batch, optima, starts)
    snap_to_boundary(family, batch, optima)
    return optima


def maximise_from(family: Family, batch: Batch, starts: Floats, samples: Ints | None = None) -> Maxima:
    """The best optimum of each sample, from `starts` of shape (samples, starts, coordinates)."""
    sample_count, start_count, _ = starts.shape
    sample_of_problem = np.repeat(np.arange(sample_count) if samples is None else samples, start_count)
    found = minimise(
        objective_for(family, batch, sample_of_problem),
        starts.reshape(len(sample_of_problem), -1),
        family.box,
        batch.species[sample_of_problem],
    )
    best_start = _ranking_loss(found).reshape(sample_count, start_count).argmin(1)
    return take_rows(found, best_start + start_count * np.arange(sample_count))


def refine(family: Family, batch: Batch, optima: Maxima, samples: Ints) -> None:
    """Go on from where an approximation to the likelihood left these samples, now on the likelihood itself."""
    if samples.size:
        assign_rows(optima, samples, maximise_from(family, batch, optima.x[samples, None], samples))


def retry_doubtful(family: Family, batch: Batch, optima: Maxima, starts: Floats) -> None:
    """Search again from `starts` where a search failed or ended on a flat ridge, and keep whatever is better."""
    finite = np.isfinite(optima.at.loss)
    eigenvalues = np.linalg.eigvalsh(np.where(finite[:, None, None], optima.at.hessian, 0))
    doubtful = np.flatnonzero(~optima.converged | (np.abs(eigenvalues).min(1) < 1e-4))
    if doubtful.size:
        found = maximise_from(family, batch, starts[doubtful], doubtful)
        better = _ranking_loss(found) < _ranking_loss(optima)[doubtful]
        assign_rows(optima, doubtful[better], take_rows(found, better))


def snap_to_boundary(family: Family, batch: Batch, optima: Maxima) -> None:
    """Move optima onto a boundary of the family wherever that fits as well. A search only ever creeps toward one."""
    samples = np.flatnonzero(np.isfinite(optima.at.loss))
    for candidates in family.simpler_points(optima.x[samples]):
        _move_if_as_good(family, batch, optima, candidates, samples)
    for axis, (_, lower, upper) in enumerate(family.coordinates):
        # Only a coordinate that is flat, or all but on a bound, can move there at no cost.
        flat = np.abs(optima.at.hessian[samples, axis, axis]) < 1e-2
        for bound in (upper, lower):
            position = optima.x[samples, axis]
            movable = samples[(flat | (np.abs(position - bound) < 1e-2)) & (position != lower)]
            candidates_on_bound = np.where(np.arange(optima.x.shape[1]) == axis, bound, optima.x[movable])
            _move_if_as_good(family, batch, optima, candidates_on_bound, movable)


def scale_is_accurate(log_total: Any, at_optimum: Any) -> Any:
    """Whether a model's scale keeps its digits. Far along a flat ridge, it is a difference of two huge logs."""
    return abs(log_total) < 1e8 + 10 * abs(at_optimum)


def default_starts(family: Family, batch: Batch) -> Floats:
    """The family's own starts, in an array of shape (samples, starts, coordinates)."""
    starts = family.starts(_typical_counts(batch))
    for_each_sample = [[np.broadcast_to(x, batch.species.shape) for x in start] for start in starts]
    return np.array(for_each_sample, dtype=float).transpose(2, 0, 1)


def _ranking_loss(optima: Maxima) -> Floats:
    """The loss by which optima are ranked. Of two that are as good as equal, the one that converged wins."""
    return optima.at.loss_upper_bound + 1e-4 * ~optima.converged


def _move_if_as_good(family: Family, batch: Batch, optima: Maxima, candidates: Floats, samples: Ints) -> None:
    if not samples.size:
        return
    at, current = loss_at(family, batch, candidates, samples), optima.at.loss_upper_bound[samples]
    as_good = at.loss_upper_bound <= current + 200 * loss_tolerance(current, batch.species[samples])
    as_good &= np.isfinite(at.hessian).all((1, 2))
    as_good &= scale_is_accurate(at.log_total, optima.at.log_total[samples])
    assign_rows((optima.x, optima.at), samples[as_good], take_rows((candidates, at), as_good))


def _typical_counts(batch: Batch) -> TypicalCounts:
    """With m a sample's lowest count: rare = (m + 1)(fₘ₊₁ + ½)/(fₘ + ½), or m from 4 up; common = Σ k(k − 1)/Σ k."""
    small = batch.small_counts
    k = _small_counts_of(small)
    others = [(ragged, _counts_of(ragged.cells)) for ragged in batch.other_cells]
    lowest = np.where(small.species.any(1), k[(small.species > 0).argmax(1)], 1e15)
    for ragged, counts in others:
        np.minimum.at(lowest, ragged.sample_of_cell, np.floor(counts))

    def total(per_species: Callable[[Floats, Floats], Any]) -> Floats:
        """The sum over each sample's species of a function of their count and of m."""
        sums = (small.species * per_species(k, lowest[:, None])).sum(1)
        for ragged, counts in others:
            sums += ragged.sums(ragged.cells.species * per_species(counts, np.repeat(lowest, ragged.cells_per_sample)))
        return sums

    at_lowest, at_next = total(lambda k, m: np.floor(k) == m), total(lambda k, m: np.floor(k) == m + 1)
    rare = np.where(lowest < 4, (lowest + 1) * (at_next + 0.5) / (at_lowest + 0.5), lowest)
    common = total(lambda k, _: k * (k - 1)) / np.maximum(total(lambda k, _: k), 1)
    return TypicalCounts(rare, np.maximum(common, rare))


def _small_counts_of(cells: SmallCounts | Incidences) -> Floats:
    """k of T units stand for the count that would fill so many, with the last unit taken as half filled."""
    k = np.arange(1.0, cells.size + 1)
    if isinstance(cells, Incidences):
        units = cells.rule.units
        return np.maximum(np.floor(-units * np.log1p(-np.minimum(k, units - 0.5) / units)), np.minimum(k, units))
    return np.append(k, [] if cells.open_from is None else [cells.open_from])


def _counts_of(cells: Cells) -> Floats:
    """A time stands for the count that its species would have reached at the pace of its first ρ sightings."""
    if isinstance(cells, LargeCounts):
        return cells.counts
    times = np.exp(cells.log_times) if isinstance(cells, ExactTimes) else (cells.earliest + cells.latest) / 2
    return cells.rho / np.maximum(times, 1e-6)
