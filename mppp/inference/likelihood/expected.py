"""Every cell that a survey could fill, with the species that a model expects in it.

A random sample is then one Poisson draw per cell, so replicates share their cells and are drawn all at once. Large
counts and exact times are too many to list; quadrature nodes stand for them, which leaves the distribution of a
replicate's log-likelihood unchanged to about six digits.
"""

from dataclasses import replace
from typing import Any

import jax.numpy as jnp
import numpy as np
from jax import Array

from mppp.data import Accumulation, Appearances, Incidence, Sample, UndeterminedError
from mppp.data.checks import Floats
from mppp.engine.batches import as_one_row, map_rows, take_rows
from mppp.engine.compilation import Kernel
from mppp.engine.random_streams import draw_replicates
from mppp.inference.likelihood.batch import Batch
from mppp.inference.likelihood.cells import Cells, ExactTimes, LargeCounts, Periods, SmallCounts, small_counts_size
from mppp.inference.likelihood.count_window import ALL_COUNTS, CountWindow
from mppp.inference.likelihood.incidences import Incidences, expected_incidences
from mppp.inference.likelihood.poisson import Likelihood
from mppp.inference.likelihood.time_grids import log_time_nodes, log_time_panels, period_edges
from mppp.models.count_ranges import CountRanges
from mppp.models.model import Model, process_of
from mppp.models.shape import MAX_SMALL_COUNT, Process

MAX_EXPECTED_COUNT = 1e100
"""A power law's species are followed up to this count."""


def expected_sample_like(data: Sample, window: CountWindow, model: Model) -> Likelihood:
    """The cells of a survey designed like the one behind `data`. The model's effort is the survey's."""
    if isinstance(data, Accumulation):
        return expected_sample(model, rho=1, edges=period_edges(data))
    if isinstance(data, Appearances):
        return expected_sample(model, data.rho, window, edges=period_edges(data))
    if isinstance(data, Incidence):
        cells = Incidences.empty(data.units, window)
        (means,) = expected_incidences(as_one_row(process_of(model)), data.units, np.arange(1, cells.size + 1))
        return Likelihood(replace(cells, species=means * cells.is_used), ())
    return expected_sample(model, None, window, open_from=data.open_from if window.max_count is None else None)


def expected_sample(
    model: Model,
    rho: int | None,
    window: CountWindow = ALL_COUNTS,
    *,
    open_from: int | None = None,
    edges: Floats | None = None,
    multiple: float = 1.0,
) -> Likelihood:
    """The cells of a ρ-appearance design, with exact times or periods between `edges`, or of a full count.

    The survey spends this `multiple` of the model's effort.
    """
    process, effort, log_t = process_of(model), multiple * model.effort, np.log(multiple)
    last_count = window.max_count or (rho or open_from or MAX_EXPECTED_COUNT) - 1
    size = small_counts_size(np.inf if rho is None else rho - 1, window)
    k = np.arange(1, size + 1)
    is_recorded = np.append((k >= window.min_count) & (k <= last_count), [] if open_from is None else [1]).astype(float)
    small_counts = SmallCounts(is_recorded, size, window, open_from)
    means, total = (np.asarray(value) for value in _small_count_means_kernel(small_counts, process, log_t))

    counts = species = np.zeros(0)
    if last_count > MAX_SMALL_COUNT:
        ranges = CountRanges.covering(process, effort, max(MAX_SMALL_COUNT + 1, window.min_count), last_count)
        counts, species = ranges.expected_species(process, effort)
    other_cells: list[Cells] = [LargeCounts(species[species > 0], counts[species > 0])]
    if rho is not None and window.max_count is None:
        other_cells += [_with_expected_species(cells, process, log_t) for cells in _possible_times(rho, edges)]
    expected = Likelihood(replace(small_counts, species=means * is_recorded), tuple(other_cells))
    if not abs(expected.species.sum() / total - 1) < 1e-3:
        raise UndeterminedError(
            f"{model!r} puts species at counts or times too extreme to simulate. Use another family."
        )
    return expected


def simulate_batch(expected: Likelihood, key: tuple[int, ...], replicates: range) -> Batch:
    """Random samples with these numbers, from their expected sample."""
    means = expected.species
    species = draw_replicates(lambda rng, rows: rng.poisson(means, (rows, means.size)), key, replicates)
    return Batch.in_cells_of(expected, species)


def expected_species(cells: Cells, process: Process, log_t: float = 0.0) -> Floats:
    """The species expected in cells that hold quadrature weights in place of species."""
    if not cells.species.size:
        return np.zeros(0)
    return map_rows(_cell_means_kernel, cells, shared=(process, np.float64(log_t)), batch_size=256)


def _possible_times(rho: int, edges: Floats | None) -> tuple[ExactTimes, Periods]:
    """Nodes for exact times, or else the periods. The kind that is not used is empty."""
    nodes = log_time_nodes(rho, log_time_panels(rho))
    if edges is None:
        return nodes, Periods(np.zeros(0), np.zeros(0), np.zeros(0), rho)
    return take_rows(nodes, slice(0)), Periods(np.ones(edges.size - 1), edges[:-1], edges[1:], rho)


def _with_expected_species(cells: Cells, process: Process, log_t: float) -> Any:
    means = expected_species(cells, process, log_t)
    return take_rows(replace(cells, species=means), means > 1e-12 * means.sum())


@Kernel
def _small_count_means_kernel(cells: SmallCounts, process: Process, log_t: Array) -> tuple[Array, Array]:
    logs, log_total = cells.log_means(process.shape, log_t)
    return jnp.exp(logs + process.log_scale), jnp.exp(log_total + process.log_scale)


@Kernel
def _cell_means_kernel(process: Process, log_t: Array, cells: Cells) -> Array:
    logs = cells.log_means(process.shape, log_t) + process.log_scale
    # The weights of times are in log-time, and their intensity is per unit of time.
    return cells.species * jnp.exp(logs + cells.log_times if isinstance(cells, ExactTimes) else logs)
