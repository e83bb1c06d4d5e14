"""The process as NumPyro distributions over the numbers of species in fixed cells.

Those numbers are independent Poisson variables. So each kind of sample has only to give its cells' means, and to sort
observed samples into the same cells.
"""

from collections.abc import Iterator
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
import scipy.special
from jax import Array
from jax.scipy.special import gammaln
from numpyro.distributions import Distribution, constraints
from numpyro.distributions.util import validate_sample

from mppp.data import Accumulation, Appearances, Frequencies, Incidence, InputError, MpppError, Survey, as_sample
from mppp.data.checks import Floats, Ints, whole_number, whole_numbers
from mppp.data.errors import EmptySampleError
from mppp.data.named_samples import NamedSamples, holds_samples
from mppp.engine.batches import as_rows, map_rows, pad_rows, take_rows
from mppp.engine.compilation import Kernel
from mppp.engine.precision import array_library, is_traced
from mppp.inference.likelihood.cells import Periods, SmallCounts
from mppp.inference.likelihood.count_window import MAX_EDGE, first_unknown_count, modelled_units
from mppp.inference.likelihood.incidences import Incidences
from mppp.models.arguments import common_shape, positive, require
from mppp.models.model import Model, batch_shape, family_of, process_of
from mppp.models.shape import Process

_NORMAL_FROM = 1e4
"""JAX draws Poisson numbers in single precision, which distorts those of a large mean."""


class PoissonCells(Distribution):
    """Independent Poisson numbers of species, along the last axis.

    Attributes:
        log_means: the log of each cell's expected species. It is −∞ for a cell that a sample cannot fill.
        cells: their labels.
    """

    arg_constraints = {"log_means": constraints.independent(constraints.less_than(np.inf), 1)}  # noqa: RUF012
    support = constraints.independent(constraints.nonnegative_integer, 1)  # type: ignore[assignment]
    pytree_aux_fields = ("cells",)

    def __init__(self, log_means: Any, cells: list[str], validate_args: bool | None = None) -> None:
        self.log_means, self.cells = log_means, tuple(cells)
        super().__init__(log_means.shape[:-1], log_means.shape[-1:], validate_args=validate_args)

    @property
    def mean(self) -> Any:
        return array_library(self.log_means).exp(self.log_means)

    @property
    def variance(self) -> Any:
        return self.mean

    def sample(self, key: Any, sample_shape: tuple[int, ...] = ()) -> Array:
        """A large mean gets the Cornish–Fisher quantile, which keeps the first three moments."""
        means = jnp.broadcast_to(jnp.exp(self.log_means), (*sample_shape, *self.log_means.shape))
        for_small, for_large = jax.random.split(key)
        small, z = jax.random.poisson(for_small, means.clip(0, _NORMAL_FROM)), jax.random.normal(for_large, means.shape)
        large = jnp.round(means + jnp.sqrt(means) * z + (z**2 - 1) / 6).clip(0, jnp.iinfo(small.dtype).max // 2 * 1.0)
        return jnp.where(means < _NORMAL_FROM, small, large.astype(small.dtype))

    def log_prob(self, value: Any, intermediates: Any = None) -> Any:
        """Σ n log μ − μ − log n!, which is `mppp.log_likelihood` of the same cells less the last term."""
        if np.shape(value)[-1:] != self.log_means.shape[-1:]:
            raise InputError(
                f"{type(self).__name__} has {len(self.cells)} cells here, {self.cells[0]} to {self.cells[-1]}, and the "
                f"observations have the shape {np.shape(value)}. Make them with {type(self).__name__}.observations, "
                "from the same arguments."
            )
        return self._log_prob(value)

    @validate_sample
    def _log_prob(self, value: Any) -> Any:
        library = array_library(value, self.log_means)
        n = library.asarray(value, float)
        log_factorials = gammaln(n + 1) if is_traced(n) else scipy.special.gammaln(np.asarray(n) + 1)
        return (n * library.where(n != 0, self.log_means, 0) - self.mean - log_factorials).sum(-1)


class FrequencyCounts(PoissonCells):
    """The numbers of species seen 1, 2, …, `max_count` times, and then those seen more often.

    Args:
        model: of any family. Arrays of parameters give a batch of distributions.
        effort: the samples', in the model's unit. It broadcasts with the parameters, and is the model's by default.
        min_count: the first count that has a cell.
        open_class: whether there is a last cell for the species above `max_count`. Without it they are ignored.

    Example:
        >>> counts = FrequencyCounts.observations(survey, max_count=30)
        >>> with numpyro.plate("samples", len(survey)):
        ...     numpyro.sample("counts", FrequencyCounts(mppp.LDR1(a, b, c), 30, effort=effort), obs=counts)
    """

    def __init__(
        self,
        model: Model,
        max_count: int = 30,
        *,
        effort: Any = None,
        min_count: int = 1,
        open_class: bool = True,
        validate_args: bool | None = None,
    ) -> None:
        first, last = _count_range(min_count, max_count)
        logs = _by_sample(_frequencies_kernel, model, effort, size=last, open_class=bool(open_class))
        cells = [*map(str, range(first, last + 1)), *[f"{last + 1}+"] * bool(open_class)]
        super().__init__(logs[..., first - 1 :], cells, validate_args)

    @staticmethod
    def observations(data: Any, max_count: int = 30, *, min_count: int = 1, open_class: bool = True) -> Ints:
        """A sample's species in those cells, or a row of them for each sample of a survey."""
        first, last = _count_range(min_count, max_count)

        def row(sample: Frequencies | Appearances) -> Ints:
            if (unknown := first_unknown_count(sample)) is not None and last >= unknown:
                raise InputError(f"Counts from {unknown} up are not known one by one. Keep max_count below {unknown}.")
            below = _tabulated(sample, last)
            return np.append(below, sample.species - below.sum())

        rows = _observed(data, (Frequencies, Appearances), row, last + 1)
        return rows[..., first - 1 : last + bool(open_class)]


class IncidenceCounts(PoissonCells):
    """The numbers of species found in 1, 2, … of a sample's equal `units`.

    Args:
        units: a number, or one for each sample. Then there is a cell for each k up to the most.
        effort: that of all a sample's units together. By default each unit counts as 1.
    """

    def __init__(
        self, model: Model, units: Any, *, effort: Any = None, min_count: int = 1, validate_args: bool | None = None
    ) -> None:
        if is_traced(units):
            raise InputError("units sets the number of cells, so it cannot be traced. Pass it as a NumPy array.")
        units = whole_numbers(np.ravel(units), lambda index: "units").reshape(np.shape(units))
        require(units >= 2, "units must be 2 or more: one unit cannot show how species differ from unit to unit.")
        distinct, which = np.unique(units, return_inverse=True)
        most = modelled_units(int(distinct[-1]))
        first = whole_number(min_count, "min_count", maximum=most)
        each = [Incidences.empty(number, room_for=most) for number in distinct.tolist()]
        rules, effort = jax.tree.map(lambda *leaves: np.stack(leaves), *each), units if effort is None else effort
        logs = _by_sample(_incidences_kernel, model, effort, which.reshape(*units.shape, 1), shared=(rules,))
        super().__init__(logs[..., first - 1 : most], list(map(str, range(first, most + 1))), validate_args)

    @staticmethod
    def observations(data: Any, *, min_count: int = 1) -> Ints:
        """A sample's species in those cells, or a row of them for each sample of a survey."""
        most = int(data.units.max()) if isinstance(data, Survey) and data.units is not None else 0
        rows = _observed(data, (Incidence,), lambda sample: _tabulated(sample, sample.units), most)
        return rows[..., whole_number(min_count, "min_count", maximum=rows.shape[-1]) - 1 :]


class AppearanceCounts(PoissonCells):
    """The numbers of species seen 1, …, `rho` − 1 times, and then of those whose `rho`-th sighting fell in each period.

    Args:
        period_ends: the effort at the end of each period, of which the last ends the survey. A row for each sample
            may be given. Rows of unequal length are filled out with periods that are empty.
    """

    def __init__(
        self, model: Model, rho: int, period_ends: Any, *, min_count: int = 1, validate_args: bool | None = None
    ) -> None:
        rho, ends = whole_number(rho, "rho", maximum=MAX_EDGE), _checked_ends(period_ends)
        first = whole_number(min_count, "min_count", maximum=rho)
        logs = _by_sample(_appearances_kernel, model, ends[..., -1], ends / ends[..., -1:], rho=rho)
        periods = [f"period {number + 1}" for number in range(ends.shape[-1])]
        super().__init__(logs[..., first - 1 :], [*map(str, range(first, rho)), *periods], validate_args)

    @staticmethod
    def observations(data: Any, period_ends: Any, *, min_count: int = 1) -> Ints:
        """A sample's species in those cells, or a row of them for each of several samples with one `rho`."""
        ends, rhos = _ends_by_sample(data, period_ends), set()

        def row(sample: Appearances) -> Ints:
            rhos.add(sample.rho)
            require(len(rhos) == 1, "Its rho is not that of the samples before it. mppp.design.censor can lower it.")
            first, own = whole_number(min_count, "min_count", maximum=sample.rho), next(ends)
            return np.append(_tabulated(sample, sample.rho - 1)[first - 1 :], _appearances_by_period(sample, own))

        return _observed(data, (Appearances,), row)


class AccumulationCounts(PoissonCells):
    """The numbers of species first seen in each period, which are the steps of an accumulation curve.

    Args:
        period_ends: as for `AppearanceCounts`, such as a curve's `efforts`.
    """

    def __init__(self, model: Model, period_ends: Any, *, validate_args: bool | None = None) -> None:
        first_sightings = AppearanceCounts(model, 1, period_ends, validate_args=False)
        super().__init__(first_sightings.log_means, list(first_sightings.cells), validate_args)

    @staticmethod
    def observations(data: Any, period_ends: Any = None) -> Ints:
        """A curve's steps, or a row of them for each of several curves. By default the periods are each curve's own."""
        ends = None if period_ends is None else _ends_by_sample(data, period_ends)

        def row(curve: Accumulation) -> Ints:
            own = curve.efforts if ends is None else next(ends)
            points = np.abs(own[:, None] - curve.efforts).argmin(1)
            for end in own[~np.isclose(own, curve.efforts[points], rtol=1e-6, atol=0)][:1]:
                raise InputError(f"The curve has no point at effort {end:g}. End each period at one of its efforts.")
            return np.diff(curve.totals[points], prepend=0)

        return _observed(data, (Accumulation,), row)


# The cells' means.


def _by_sample(kernel: Kernel, model: Any, effort: Any, *designs: Any, shared: Any = (), **static: Any) -> Any:
    """log μ along a last axis, for each element of the batch. The last axis of a design belongs to one sample."""
    if not isinstance(model, Model):
        raise InputError(f"This takes a model, such as mppp.LDR1(a, b, c) or fit.model, not {type(model).__name__}.")
    effort = model.effort if effort is None else positive(effort, "effort")
    shapes = [batch_shape(model), np.shape(effort), *(each.shape[:-1] for each in designs)]
    shape = common_shape("The model's parameters and the samples' efforts", *shapes)
    processes, efforts, *rows = map(partial(as_rows, shape=shape), (process_of(model), effort, *designs), shapes)
    log_t = array_library(efforts, processes).log(efforts / processes.effort)
    batch_size = family_of(model).batch_sizes.general
    return map_rows(kernel, processes, log_t, *rows, shared=shared, batch_size=batch_size, **static).reshape(*shape, -1)


@Kernel
def _frequencies_kernel(processes: Process, log_t: Array, size: int, open_class: bool) -> Array:
    cells = SmallCounts(None, size, open_from=size + 1 if open_class else None)
    return jax.vmap(lambda each, log_t: cells.log_means(each.shape, log_t)[0] + each.log_scale)(processes, log_t)


@Kernel
def _incidences_kernel(distinct: Incidences, processes: Process, log_t: Array, which: Array) -> Array:
    def one(process: Process, log_t: Array, which: Array) -> Array:
        cells = take_rows(distinct, which[0] if len(distinct.species) > 1 else 0)
        return jnp.where(cells.is_used, cells.log_means(process.shape, log_t)[0] + process.log_scale, -jnp.inf)

    return jax.vmap(one)(processes, log_t, which)


@Kernel
def _appearances_kernel(processes: Process, log_t: Array, ends: Array, rho: int) -> Array:
    def one(process: Process, log_t: Array, ends: Array) -> Array:
        starts = jnp.append(0, ends[:-1])
        is_period = ends > starts
        by_period = Periods(None, jnp.where(is_period, starts, 0), ends, rho).log_means(process.shape, log_t)
        by_count = process.shape.log_first_frequencies(rho, log_t)[:-1]
        return jnp.append(by_count, jnp.where(is_period, by_period, -jnp.inf)) + process.log_scale

    return jax.vmap(one)(processes, log_t, ends)


def _count_range(min_count: Any, max_count: Any) -> tuple[int, int]:
    first = whole_number(min_count, "min_count", maximum=MAX_EDGE)
    return first, whole_number(max_count, "max_count", first, MAX_EDGE)


def _checked_ends(given: Any) -> Any:
    if isinstance(given, list | tuple) and given and not is_traced(given) and all(map(np.ndim, given)):
        longest = max(map(len, given))
        given = [pad_rows(np.asarray(row), longest) for row in given]
    ends = positive(given, "period_ends")
    require(ends.ndim and ends.shape[-1], "period_ends takes the effort at the end of each period, such as [1, 2, 5].")
    require(ends[..., 1:] >= ends[..., :-1], "period_ends are running totals of effort, so they cannot fall.")
    return ends


# Observed samples, in the same cells.


def _observed(data: Any, kinds: tuple[type, ...], row: Any, size: int = 0) -> Ints:
    """`row` of one sample, or of each of many, filled out with zeros to one length. An empty sample has only zeros."""

    def checked_row(sample: Any) -> Ints:
        if not isinstance(sample, kinds):
            right = next(each for kind, each in _DISTRIBUTIONS.items() if isinstance(sample, kind))
            raise InputError(f"This sample is {type(sample).__name__} data. Use {right.__name__}.")
        return row(sample).astype(np.int64)

    if not holds_samples(data):
        return checked_row(as_sample(data))
    samples, rows = NamedSamples.of(data), []
    for index, name in enumerate(samples.names):
        try:
            if isinstance(data, Survey) and data.table.indptr[index] == data.table.indptr[index + 1]:
                raise EmptySampleError
            rows.append(checked_row(samples.sample(index)))
        except EmptySampleError:
            rows.append(np.zeros(size, np.int64))
        except MpppError as error:
            raise type(error)(f'sample "{name}": {error}') from None
    longest = max(map(len, rows))
    return np.stack([np.pad(each, (0, longest - len(each))) for each in rows])


def _tabulated(sample: Frequencies | Incidence | Appearances, last: int) -> Ints:
    """The species with each count from 1 to `last`."""
    inside = sample.counts <= last
    return np.bincount(sample.counts[inside] - 1, sample.frequencies[inside], last).astype(np.int64)


def _ends_by_sample(data: Any, period_ends: Any) -> Iterator[Floats]:
    ends, count = _checked_ends(period_ends), len(data) if holds_samples(data) else 1
    if ends.shape[:-1] not in ((), (1,), (count,)):
        raise InputError(f"period_ends has the shape {ends.shape}. Give one row, or one for each of {count} samples.")
    return iter(np.broadcast_to(ends, (count, ends.shape[-1])))


def _appearances_by_period(sample: Appearances, ends: Floats) -> Ints:
    slack = 1e-6 * sample.effort
    if abs(ends[-1] - sample.effort) > slack:
        raise InputError(f"The last period must end with the survey, at {sample.effort:g}, and not at {ends[-1]:g}.")
    periods = np.searchsorted(ends[:-1], (sample.earliest + sample.latest) / 2)
    edges = np.append(0, ends)
    is_split = (sample.earliest < edges[periods] - slack) | (sample.latest > edges[periods + 1] + slack)
    for index in np.flatnonzero(is_split)[:1]:
        raise InputError(
            f"A time is known only to lie between {sample.earliest[index]:g} and {sample.latest[index]:g}, and a "
            "period ends within that. End the periods where the recorded steps end."
        )
    return np.bincount(periods, minlength=ends.size)


_DISTRIBUTIONS: dict[type, type] = {
    Frequencies: FrequencyCounts,
    Incidence: IncidenceCounts,
    Appearances: AppearanceCounts,
    Accumulation: AccumulationCounts,
}
