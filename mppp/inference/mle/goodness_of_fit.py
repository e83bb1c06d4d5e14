"""Pearson's test of a fit, on cells pooled until each expects enough species."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import chdtrc

from mppp.data import Accumulation, Appearances, Frequencies, Incidence, Sample, UndeterminedError
from mppp.data.checks import LARGEST_COUNT, Floats
from mppp.engine.batches import as_one_row
from mppp.inference.likelihood.cells import Periods
from mppp.inference.likelihood.count_window import CountWindow, first_unknown_count
from mppp.inference.likelihood.expected import expected_species
from mppp.inference.likelihood.incidences import expected_incidences
from mppp.inference.likelihood.time_grids import appearances_between, log_time_panels, period_edges
from mppp.models.count_ranges import CountRanges
from mppp.models.evaluation import log_expected_frequencies
from mppp.models.shape import MAX_SMALL_COUNT, SMALL_COUNTS, Process

_MIN_EXPECTED = 5
REJECTION_LEVEL = 0.01
"""The test counts as rejecting a family below this p-value."""


@dataclass(frozen=True, repr=False)
class GoodnessOfFit:
    """Pearson's χ² test. A small `p_value` says that the sample did not come from the fitted model.

    Attributes:
        table: the cells, with the species observed and expected in each.
        misplaced: the share of species that would have to change cell for a perfect fit. A large sample rejects
            every model, and this says whether the misfit is large too.
    """

    statistic: float
    df: int
    p_value: float
    misplaced: float
    table: pd.DataFrame

    def __repr__(self) -> str:
        test = f"Pearson's χ² = {self.statistic:.4g} on {self.df} df, p = {self.p_value:.3g}"
        return f"{test}\n{self.table.to_string(index=False, float_format='{:.1f}'.format, max_rows=30)}"


class PearsonStatistic(NamedTuple):
    statistic: float
    df: int
    p_value: float

    @classmethod
    def of(cls, observed: Floats, expected: Floats, parameters: int) -> "PearsonStatistic":
        """χ² = Σ (observed − expected)²/expected, on as many degrees of freedom as cells less parameters."""
        if (df := observed.size - parameters) <= 0:
            raise UndeterminedError(f"Too few cells expect 5 species to test a fit with {parameters} parameters.")
        statistic = float(((observed - expected) ** 2 / np.maximum(expected, 1e-200)).sum())
        return cls(statistic, df, float(chdtrc(df, statistic)))


class _Histogram(NamedTuple):
    """Consecutive cells of counts or of efforts, the first starting at `starts[0]` and the last ending at `end`."""

    starts: Floats
    end: float
    observed: Floats
    expected: Floats

    @property
    def ends(self) -> Floats:
        return np.append(self.starts[1:], self.end)

    def pooled_from(self, first_cells: list[int] | np.ndarray) -> "_Histogram":
        """Each of these cells merged with those that follow it, up to the next."""
        observed, expected = (np.add.reduceat(values, first_cells) for values in (self.observed, self.expected))
        return _Histogram(self.starts[first_cells], self.end, observed, expected)

    def with_tail_pooled(self) -> "_Histogram":
        """Li and Li's cells: each on its own until one expects under 5 species, then one for the rest."""
        return self.pooled_from(np.arange(1 + np.argmax(np.append(self.expected[:-1] < _MIN_EXPECTED, True))))

    def pooled_to(self, min_expected: float) -> "_Histogram":
        """Neighbours merged until each cell expects so many species, and the last at least 5."""
        first_cells, in_cell, remaining = [0], 0.0, self.expected.sum()
        for index, mean in enumerate(self.expected[:-1]):
            in_cell, remaining = in_cell + mean, remaining - mean
            if in_cell >= min_expected and remaining >= _MIN_EXPECTED:
                first_cells.append(index + 1)
                in_cell = 0.0
        return self.pooled_from(first_cells)


def p_in_words(p_value: float) -> str:
    return f"p = {p_value:.2g}" if p_value > 1e-4 else "p < 0.0001"


def pearson_test(table: pd.DataFrame, parameters: int) -> GoodnessOfFit:
    observed, expected = table["observed"].to_numpy(), table["expected"].to_numpy()
    misplaced = float(np.abs(observed - expected).sum() / (2 * observed.sum()))
    return GoodnessOfFit(*PearsonStatistic.of(observed, expected, parameters), misplaced, table)


def pearson_on_small_counts(
    data: Frequencies, window: CountWindow, expected: Floats, parameters: int
) -> PearsonStatistic | None:
    """The test of complete counts from the species `expected` at k = 1, …, 64 alone. None where it needs more."""
    expected = expected[window.min_count - 1 :]
    own_cells = int(np.argmax(np.append(expected < _MIN_EXPECTED, True)))
    if window.max_count or not parameters <= own_cells < expected.size:
        return None
    cell = np.minimum(data.counts - window.min_count, own_cells)
    observed = np.bincount(cell[cell >= 0], data.frequencies[cell >= 0], own_cells + 1).astype(float)
    rest = observed.sum() - expected[:own_cells].sum()
    return PearsonStatistic.of(observed, np.append(expected[:own_cells], rest), parameters) if rest > 1e-3 else None


def pooled_cells(data: Sample, window: CountWindow, process: Process, parameters: int) -> pd.DataFrame:
    """The species observed and expected in the cells of the test: those of counts, then those of times."""
    names: list[str] = []
    histograms = []
    has_times = not isinstance(data, Frequencies) and window.max_count is None
    if isinstance(data, Incidence):
        # Species pile up at both ends, so the tail is not pooled into one cell.
        cells = _incidence_histogram(data, window, process).pooled_to(_MIN_EXPECTED)
        names += map(_count_cell_name, cells.starts, cells.ends - 1)
        histograms.append(cells)
    elif isinstance(data, Frequencies) or (isinstance(data, Appearances) and data.rho > 1):
        counts = _count_histogram(data, window, process)
        cells = counts.with_tail_pooled()
        if has_times or cells.starts.size <= parameters:
            cells = counts.pooled_to(_MIN_EXPECTED)
        names += map(_count_cell_name, cells.starts, cells.ends - 1)
        histograms.append(cells)
    if has_times and isinstance(data, Appearances | Accumulation):
        times = _time_histogram(data, process)
        # Moore's rule for the number of cells, 2n^0.4.
        cells = times.pooled_to(max(_MIN_EXPECTED, times.expected.sum() ** 0.6 / 2))
        names += map("effort {:.4g} to {:.4g}".format, cells.starts, cells.ends)
        histograms.append(cells)

    observed = np.concatenate([cells.observed for cells in histograms])
    expected = np.concatenate([cells.expected for cells in histograms])
    used = (observed > 0) | (expected > 1e-3)
    return pd.DataFrame(
        {"cell": np.array(names)[used], "observed": observed[used].astype(np.int64), "expected": expected[used]}
    )


def _count_histogram(data: Frequencies | Appearances, window: CountWindow, process: Process) -> _Histogram:
    """A cell for each small count and each range of large ones, then one for any species above those."""
    last = window.max_count or (first_unknown_count(data) or float(LARGEST_COUNT)) - 1
    starts = np.arange(window.min_count, min(last, MAX_SMALL_COUNT) + 1.0)
    expected = np.exp(log_expected_frequencies(process, starts, process.effort, SMALL_COUNTS))
    has_top_cell = isinstance(data, Frequencies) and window.max_count is None
    if has_top_cell and starts.size and window.trusted_species(data) - expected.sum() < _MIN_EXPECTED:
        last = starts[-1]
    if last > MAX_SMALL_COUNT:
        ranges = CountRanges.covering(process, process.effort, max(MAX_SMALL_COUNT + 1, window.min_count), last)
        starts = np.append(starts, ranges.first)
        expected = np.append(expected, ranges.expected_species(process, process.effort)[1].sum(1))
    end, inside = last + 1, window.contains(data.counts)
    counts, species = data.counts[inside], data.frequencies[inside]
    if has_top_cell and isinstance(data, Frequencies):
        counts, species = np.append(counts, last + 1), np.append(species, data.open_species)
        # The fit expects as many species as were seen, which gives the last cell without summing it.
        starts, expected = np.append(starts, last + 1), np.append(expected, max(species.sum() - expected.sum(), 0))
        end = np.inf
    cell = np.maximum(np.searchsorted(starts, counts, side="right") - 1, 0)
    return _Histogram(starts, end, np.bincount(cell, species, starts.size).astype(float), expected)


def _incidence_histogram(data: Incidence, window: CountWindow, process: Process) -> _Histogram:
    """A cell for each number of units in the window."""
    k = np.arange(window.min_count, min(window.max_count or data.units, data.units) + 1)
    observed = np.bincount(data.counts, data.frequencies, data.units + 1)[k]
    (expected,) = expected_incidences(as_one_row(process), data.units, k)
    return _Histogram(k.astype(float), k[-1] + 1.0, observed.astype(float), expected)


def _time_histogram(data: Appearances | Accumulation, process: Process) -> _Histogram:
    rho, edges = data.rho if isinstance(data, Appearances) else 1, period_edges(data)
    if edges is None:
        # Panels are too wide near the end, where most of a flat curve's species are, so they are cut finer.
        panels = np.exp(log_time_panels(rho))
        edges = np.unique(np.concatenate([[0], panels[panels > 1e-12], np.linspace(0, 1, 65)]))
    expected = expected_species(Periods(np.ones(edges.size - 1), edges[:-1], edges[1:], rho), process)
    observed = np.diff(data.totals, prepend=0) if isinstance(data, Accumulation) else appearances_between(data, edges)
    return _Histogram(edges[:-1] * data.effort, data.effort, observed.astype(float), expected)


def _count_cell_name(first: float, last: float) -> str:
    if last == np.inf:
        return f"{first:.0f}+"
    return f"{first:.0f}" if first == last else f"{first:.0f}–{last:.0f}"
