"""The cells of a posterior-predictive check, which between them hold the whole sample."""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from mppp.data import Accumulation, Appearances, Frequencies, Incidence, Sample
from mppp.data.checks import Floats, Ints
from mppp.engine.batches import pad_rows
from mppp.inference import quantities
from mppp.inference.bayes.distributions import AppearanceCounts, FrequencyCounts, IncidenceCounts, PoissonCells
from mppp.inference.draws import poisson_draws
from mppp.inference.likelihood.count_window import CountWindow, first_unknown_count
from mppp.inference.likelihood.incidences import expected_incidences
from mppp.inference.likelihood.time_grids import appearances_between, period_edges
from mppp.models.model import Model, process_of

_MAX_CELLS = 20
_LAST_SHARED_COUNT = 30


class PredictiveCheck(NamedTuple):
    cells: list[str]
    observed: Any
    predicted: Any
    """The species in each cell, with a row per draw."""


def predictive_check(
    data: Sample, window: CountWindow, models: Model, total: Floats, rng: np.random.Generator
) -> PredictiveCheck:
    """A random sample from each model, beside the observed one. Each model expects `total` species in the window."""
    if isinstance(data, Accumulation) or (isinstance(data, Appearances) and data.rho == 1):
        cells, observed, means = _expected_by_period(data, models)
    elif isinstance(data, Incidence):
        cells, observed, means = _expected_by_incidence(data, window, models)
    else:
        cells, observed, means = _expected_by_count(data, window, models, total)
    return PredictiveCheck(cells, observed.astype(np.int64), poisson_draws(means, rng).astype(np.int64))


class SharedCells(NamedTuple):
    """Samples of one type in the cells of one of the distributions, with a row each."""

    samples: Sequence[Any]
    window: CountWindow

    @property
    def observed(self) -> Ints:
        min_count, max_count = self.window
        if isinstance(self.samples[0], Incidence):
            return IncidenceCounts.observations(self.samples, min_count=min_count)[:, : self._counts_in_window]
        if not self._has_periods:
            last = self._last_count
            return FrequencyCounts.observations(self.samples, last, min_count=min_count, open_class=not max_count)
        rows = [
            np.append(
                [each.frequencies[each.counts == k].sum() for k in range(min_count, self._rho)], _periods(each)[1]
            )
            for each in self.samples
        ]
        return np.stack([np.pad(row, (0, max(map(len, rows)) - row.size)) for row in rows]).astype(np.int64)

    def distribution(self, model: Model, efforts: Any) -> PoissonCells:
        """The last axis of the model's batch, and of the efforts, runs over the samples."""
        min_count, max_count = self.window
        if isinstance(self.samples[0], Incidence):
            whole = IncidenceCounts(model, [each.units for each in self.samples], effort=efforts, min_count=min_count)
            kept = slice(self._counts_in_window)
            return PoissonCells(whole.log_means[..., kept], list(whole.cells[kept]))
        if not self._has_periods:
            return FrequencyCounts(
                model, self._last_count, effort=efforts, min_count=min_count, open_class=not max_count
            )
        ends = [_periods(each)[0][1:] for each in self.samples]
        shares = np.stack([pad_rows(row, max(map(len, ends))) for row in ends])
        return AppearanceCounts(model, self._rho, shares * efforts[..., None], min_count=min_count)

    @property
    def _has_periods(self) -> bool:
        return isinstance(self.samples[0], Accumulation | Appearances) and self.window.max_count is None

    @property
    def _rho(self) -> int:
        return getattr(self.samples[0], "rho", 1)

    @property
    def _counts_in_window(self) -> int | None:
        return self.window.max_count and self.window.max_count - self.window.min_count + 1

    @property
    def _last_count(self) -> int:
        usual, unknown = max(_LAST_SHARED_COUNT, self.window.min_count), first_unknown_count(self.samples[0])
        return self.window.max_count or (usual if unknown is None else min(usual, unknown - 1))


def _periods(data: Accumulation | Appearances) -> tuple[Floats, Floats]:
    """The edges of a few periods, as shares of the effort, and the species recorded in each."""
    recorded = period_edges(data)
    edges = np.linspace(0, 1, 11) if recorded is None else recorded
    edges = edges[np.unique(np.linspace(0, edges.size - 1, _MAX_CELLS + 1).round().astype(int))]
    if isinstance(data, Accumulation):
        return edges, np.diff(np.interp(edges * data.effort, [0, *data.efforts], [0, *data.totals])).round()
    return edges, appearances_between(data, edges)


def _expected_by_period(data: Accumulation | Appearances, models: Model) -> PredictiveCheck:
    edges, observed = _periods(data)
    names = [f"effort {start:.6g} to {end:.6g}" for start, end in pairwise(edges * data.effort)]
    return PredictiveCheck(names, observed, np.diff(quantities.esac(models, edges[1:]), prepend=0).clip(0))


def _expected_by_incidence(data: Incidence, window: CountWindow, models: Model) -> PredictiveCheck:
    """Ranges of the number of units, which widen toward the common species."""
    k = np.arange(window.min_count, min(window.max_count or data.units, data.units) + 1)
    starts = (
        np.arange(k.size) if k.size <= _MAX_CELLS else np.unique(np.geomspace(1, k.size, _MAX_CELLS).astype(int)) - 1
    )
    first, last = k[starts], np.append(k[starts[1:]] - 1, k[-1])
    names = [f"{low}" if low == high else f"{low}–{high}" for low, high in zip(first, last, strict=True)]
    observed = np.bincount(data.counts, data.frequencies, data.units + 1)[k]
    means = expected_incidences(process_of(models), data.units, k)
    return PredictiveCheck(names, np.add.reduceat(observed, starts), np.add.reduceat(means, starts, axis=1))


def _expected_by_count(
    data: Frequencies | Appearances, window: CountWindow, models: Model, total: Floats
) -> PredictiveCheck:
    """The first counts of the window, then one cell for the rest."""
    min_count, max_count = window
    last = min(min_count + _MAX_CELLS - 1, max_count or np.inf, (first_unknown_count(data) or np.inf) - 1)
    k = np.arange(min_count, last + 1.0)
    names, observed = [f"{count:.0f}" for count in k], np.array([data.frequencies[data.counts == n].sum() for n in k])
    means = quantities.frequencies(models, k)
    if last == max_count:
        return PredictiveCheck(names, observed, means)
    in_window = data.frequencies[window.contains(data.counts)].sum() if max_count else window.trusted_species(data)
    return PredictiveCheck(
        [*names, f"{last + 1:.0f}–{max_count}" if max_count else f"{last + 1:.0f}+"],
        np.append(observed, in_window - observed.sum()),
        np.column_stack([means, (total - means.sum(1)).clip(0)]),
    )
