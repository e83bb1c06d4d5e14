"""One sample's species sorted into cells, and their Poisson likelihood."""

from dataclasses import dataclass, replace
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from mppp.data import Accumulation, Appearances, Frequencies, Incidence, Sample, UndeterminedError
from mppp.engine.batches import padded_size
from mppp.engine.compilation import Kernel
from mppp.engine.precision import array_library, is_traced
from mppp.inference.likelihood.cells import (
    Cells,
    ExactTimes,
    LargeCounts,
    Periods,
    SmallCounts,
    small_counts_size,
    sum_n_log_mu,
    with_empty_cells,
)
from mppp.inference.likelihood.count_window import ALL_COUNTS, CountWindow, as_modelled_sample
from mppp.inference.likelihood.incidences import Incidences
from mppp.models.model import Model, process_of
from mppp.models.shape import OWN_EFFORT, Process, Shape


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class Likelihood:
    """A sample's species, sorted into cells."""

    small_counts: SmallCounts | Incidences
    other_cells: tuple[Cells, ...]

    @classmethod
    def of(cls, data: Sample, window: CountWindow = ALL_COUNTS, most_units: int = 0) -> "Likelihood":
        """Incidence samples with one value of `most_units` get cells of one size."""
        if isinstance(data, Accumulation):
            edges = np.append(0, data.efforts) / data.effort
            new_species = np.diff(data.totals, prepend=0)
            return cls(SmallCounts(np.zeros(1), 1), _timed_cells(new_species, edges[:-1], edges[1:], rho=1))

        inside = window.contains(data.counts)
        counts, species = data.counts[inside], data.frequencies[inside].astype(float)
        if isinstance(data, Incidence):
            empty = Incidences.empty(data.units, window, most_units)
            return cls(replace(empty, species=np.bincount(counts - 1, species, empty.size).astype(float)), ())
        size = small_counts_size(data.rho - 1 if isinstance(data, Appearances) else np.inf, window)
        small = counts <= size
        small_counts = SmallCounts(np.bincount(counts[small] - 1, species[small], size).astype(float), size, window)
        other_cells: tuple[Cells, ...] = (LargeCounts(species[~small], counts[~small].astype(float)),)
        if window.max_count is None and isinstance(data, Appearances):
            periods, tied = np.unique(np.stack([data.earliest, data.latest]) / data.effort, axis=1, return_counts=True)
            other_cells += _timed_cells(tied, periods[0], periods[1], data.rho)
        elif window.max_count is None and isinstance(data, Frequencies) and data.open_from is not None:
            with_open_class = np.append(small_counts.species, data.open_species)
            small_counts = replace(small_counts, species=with_open_class, open_from=data.open_from)
        return cls(small_counts, other_cells)

    @property
    def species(self) -> Any:
        """The species in each cell."""
        parts = [self.small_counts.species, *(cells.species for cells in self.other_cells)]
        return array_library(parts).concatenate(parts, axis=-1)

    def log_means(self, shape: Shape, log_t: Any = OWN_EFFORT) -> tuple[Array, Array]:
        """log μ for each cell and log M, at unit scale."""
        logs, log_total = self.small_counts.log_means(shape, log_t)
        others = [cells.log_means(shape, log_t) if cells.species.size else jnp.zeros(0) for cells in self.other_cells]
        return jnp.concatenate([logs, *others]), log_total

    def log_value(self, process: Process, log_t: Any) -> Array:
        """Σ n log μ − M, for a sample whose effort is exp(`log_t`) times the process's."""
        logs, log_total = self.log_means(process.shape, log_t)
        return sum_n_log_mu(self.species, logs + process.log_scale) - jnp.exp(log_total + process.log_scale)

    def padded(self) -> "Likelihood":
        """The same likelihood with empty cells added, up to sizes that other samples share."""
        sizes = (padded_size(cells.species.size) if cells.species.size else 0 for cells in self.other_cells)
        return replace(self, other_cells=tuple(map(with_empty_cells, self.other_cells, sizes)))


def log_likelihood(model: Model, data: Any, *, min_count: int = 1, max_count: int | None = None) -> Any:
    """The log-likelihood of a sample, as a differentiable function of the model.

    For counts it is equation (3.6) of Li and Li. For ρ-appearance times it is (10.1) up to a constant, chosen so that
    the two agree when ρ is above every count. For incidences it is (3.6) with the species expected in k units for E Nₖ.
    """
    sample = as_modelled_sample(data)
    likelihood = Likelihood.of(sample, CountWindow.checked(sample, min_count, max_count))
    if is_traced(model):
        return _log_likelihood_kernel(likelihood, process_of(model), sample.effort)
    return float(_log_likelihood_kernel(likelihood.padded(), process_of(model), sample.effort))


def require_informative(data: Sample, likelihood: Likelihood) -> None:
    """Raise if the likelihood has no maximum worth the name."""
    species, window = likelihood.species, likelihood.small_counts.window
    inside = "" if window == ALL_COUNTS else f" with {window}"
    if species.sum() < 2:
        raise UndeterminedError(
            f"The sample has {'one' if species.any() else 'no'} species{inside}, which cannot determine how species "
            "differ in abundance or how many were missed. A fit needs more species."
        )
    if isinstance(data, Accumulation):
        if data.efforts.size < 2:
            raise UndeterminedError("One point cannot determine the shape of a curve. Give the curve at more efforts.")
    elif isinstance(data, Incidence) and species[data.units - 1] == species.sum():
        raise UndeterminedError(
            f"Every species{inside} is in every unit, so nothing suggests that any was missed, and the units cannot "
            "tell how common each is. A fit needs some species that are absent from some units."
        )
    elif window.min_count <= likelihood.small_counts.size and species[window.min_count - 1] == species.sum():
        times = "once" if window.min_count == 1 else f"{window.min_count} times"
        times = f"in exactly {window.min_count} of the units" if isinstance(data, Incidence) else f"exactly {times}"
        raise UndeterminedError(
            f"Every species{inside} was seen {times}, so the sample cannot determine how soon new species will "
            "run out: richness and diversity have no upper bound. A fit needs some species that were seen more often."
        )


@Kernel
def _log_likelihood_kernel(likelihood: Likelihood, process: Process, effort: Array) -> Array:
    return likelihood.log_value(process, jnp.log(effort / process.effort))


def _timed_cells(species: Any, earliest: Any, latest: Any, rho: int) -> tuple[ExactTimes, Periods]:
    """Exact times, and periods. A period too short to take a difference over counts as a time at its middle."""
    short = (latest - earliest) * np.sqrt(rho) < 1e-4 * latest
    exact, in_periods = short & (species > 0), ~short & (species > 0)
    return (
        ExactTimes.of(species[exact].astype(float), np.log((earliest + latest)[exact] / 2), rho),
        Periods(species[in_periods].astype(float), earliest[in_periods], latest[in_periods], rho),
    )
