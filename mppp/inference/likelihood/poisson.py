"""One sample's species sorted into cells, and their Poisson likelihood."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from mppp.data import Accumulation, Appearances, Frequencies, Incidence, InputError, Sample, UndeterminedError
from mppp.data.named_samples import NamedSamples, holds_many
from mppp.engine.batches import as_rows, map_rows, padded_size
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
from mppp.inference.likelihood.count_window import (
    ALL_COUNTS,
    CountWindow,
    as_modelled_sample,
    modelled_samples,
    units_of,
)
from mppp.inference.likelihood.incidences import Incidences
from mppp.models.arguments import common_shape, positive
from mppp.models.model import Model, batch_shape, process_of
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


def stacked(likelihoods: Sequence[Likelihood]) -> Likelihood:
    """One likelihood with a row per sample. Each kind of cell is filled out with empty ones to the longest."""
    if len({jax.tree.structure(each) for each in likelihoods}) > 1:
        raise InputError("The samples must be of one type, with one rho or open class. A max_count can make them so.")
    kinds = zip(*(likelihood.other_cells for likelihood in likelihoods), strict=True)
    longest = [max(of_one_kind, key=lambda cells: cells.species.size) for of_one_kind in kinds]

    def filled_out(cells: Cells, longest: Cells) -> Cells:
        if cells.species.size:
            return with_empty_cells(cells, longest.species.size)
        return replace(longest, species=np.zeros(longest.species.size))

    rows = [replace(each, other_cells=tuple(map(filled_out, each.other_cells, longest))) for each in likelihoods]
    return jax.tree.map(lambda *leaves: np.stack(leaves), *rows)


def likelihoods_of(samples: Sequence[Sample], window: CountWindow) -> list[Likelihood]:
    """Each sample's own, in cells that can be `stacked`."""
    most_units = max(units_of(sample) or 0 for sample in samples)
    return [Likelihood.of(sample, window, most_units) for sample in samples]


def log_likelihood(
    model: Model, data: Any, *, effort: Any = None, min_count: int = 1, max_count: int | None = None
) -> Any:
    """The log-likelihood of a sample, or of each sample of a survey, as a differentiable function of the model.

    For counts it is equation (3.6) of Li and Li. For ρ-appearance times it is (10.1) up to a constant, chosen so that
    the two agree when ρ is above every count. For incidences it is (3.6) with the species expected in k units for E Nₖ.

    Args:
        model: one model, or a batch whose last axis runs over the samples.
        effort: in place of each sample's own.
    """
    if holds_many(data):
        samples, window = modelled_samples(NamedSamples.of(data), min_count, max_count)
        efforts = [sample.effort for sample in samples] if effort is None else effort
        return log_values(stacked(likelihoods_of(samples, window)), model, efforts)
    sample = as_modelled_sample(data)
    likelihood = Likelihood.of(sample, CountWindow.checked(sample, min_count, max_count))
    values = log_values(likelihood, model, sample.effort if effort is None else effort)
    return values if is_traced(values) or np.ndim(values) else float(values)


def log_values(likelihoods: Likelihood, models: Model, efforts: Any) -> Any:
    """One likelihood or a stack, under one model or a batch, at one effort or many. The three broadcast."""
    efforts, samples = positive(efforts, "effort"), likelihoods.small_counts.species.shape[:-1]
    shape = common_shape("The samples, the model's parameters and effort", samples, batch_shape(models), efforts.shape)
    if not shape:
        padded = likelihoods if is_traced(models, efforts) else likelihoods.padded()
        return _log_likelihood_kernel(padded, process_of(models), efforts)
    rows = as_rows(likelihoods, samples, shape), as_rows(process_of(models), batch_shape(models), shape)
    return map_rows(_log_likelihoods_kernel, *rows, as_rows(efforts, efforts.shape, shape)).reshape(shape)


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


@Kernel
def _log_likelihoods_kernel(likelihoods: Likelihood, processes: Process, efforts: Array) -> Array:
    return jax.vmap(_log_likelihood_kernel.function)(likelihoods, processes, efforts)


def _timed_cells(species: Any, earliest: Any, latest: Any, rho: int) -> tuple[ExactTimes, Periods]:
    """Exact times, and periods. A period too short to take a difference over counts as a time at its middle."""
    short = (latest - earliest) * np.sqrt(rho) < 1e-4 * latest
    exact, in_periods = short & (species > 0), ~short & (species > 0)
    return (
        ExactTimes.of(species[exact].astype(float), np.log((earliest + latest)[exact] / 2), rho),
        Periods(species[in_periods].astype(float), earliest[in_periods], latest[in_periods], rho),
    )
