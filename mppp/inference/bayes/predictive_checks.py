"""The cells of a posterior-predictive check, which between them hold the whole sample."""

from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from mppp.data import Accumulation, Appearances, Frequencies, Incidence, Sample
from mppp.data.checks import Floats
from mppp.inference import quantities
from mppp.inference.draws import poisson_draws
from mppp.inference.likelihood.count_window import CountWindow, first_unknown_count
from mppp.inference.likelihood.incidences import expected_incidences
from mppp.inference.likelihood.time_grids import appearances_between, period_edges
from mppp.models.model import Model, process_of

_MAX_CELLS = 20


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


def _expected_by_period(data: Accumulation | Appearances, models: Model) -> PredictiveCheck:
    recorded = period_edges(data)
    edges = np.linspace(0, 1, 11) if recorded is None else recorded
    edges = edges[np.unique(np.linspace(0, edges.size - 1, _MAX_CELLS + 1).round().astype(int))]
    if isinstance(data, Accumulation):
        observed = np.diff(np.interp(edges * data.effort, [0, *data.efforts], [0, *data.totals])).round()
    else:
        observed = appearances_between(data, edges)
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
