"""The samples that the families describe, and the range of their counts that a fit uses."""

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from mppp.data import (
    Accumulation,
    Appearances,
    Frequencies,
    Incidence,
    InputError,
    MpppError,
    Sample,
    UndeterminedError,
    as_sample,
)
from mppp.data.checks import whole_number
from mppp.data.named_samples import NamedSamples
from mppp.models.family import Family

MAX_EDGE = 10_000
"""The classes up to a window's edge have to be summed, so the edge cannot be just anywhere."""
_MAX_UNITS = 16_384
ONE_UNIT = (
    "One unit cannot show how species differ from unit to unit. Give two or more, or give its counts of individuals "
    "as an abundance sample."
)


def as_modelled_sample(data: Any) -> Sample:
    sample = as_sample(data)
    if isinstance(sample, Incidence) and sample.units == 1:
        raise UndeterminedError(ONE_UNIT)
    if isinstance(sample, Incidence):
        modelled_units(sample.units)
    return sample


def modelled_units(units: int) -> int:
    """A number of units, if it is not too large for the likelihood."""
    if units > _MAX_UNITS:
        raise UndeterminedError(
            f"The models take up to {_MAX_UNITS:,} units, not {units:,}. Merge neighbouring units, or use "
            "mppp.forecast and the classical estimators, which take any number."
        )
    return units


def units_of(data: Sample) -> int | None:
    """The number of units of an incidence sample, and None for any other."""
    return data.units if isinstance(data, Incidence) else None


def first_unknown_count(data: Frequencies | Incidence | Appearances) -> int | None:
    """The count from which species' counts are not recorded one by one, if there is one."""
    if isinstance(data, Incidence):
        return None
    return data.rho if isinstance(data, Appearances) else data.open_from


class CountWindow(NamedTuple):
    """The counts that a fit uses."""

    min_count: int = 1
    max_count: int | None = None

    @classmethod
    def checked(cls, data: Sample, min_count: Any, max_count: Any) -> "CountWindow":
        """The window that a user asked for, if it suits the sample."""
        min_count = whole_number(min_count, "min_count")
        max_count = None if max_count is None else whole_number(max_count, "max_count", minimum=min_count + 1)
        window = cls(min_count, max_count)
        if window == ALL_COUNTS and not isinstance(data, Frequencies):
            return window
        if isinstance(data, Accumulation):
            raise InputError("An accumulation curve has no counts, so min_count and max_count do not apply to it.")
        if isinstance(data, Incidence) and min_count >= data.units:
            raise InputError(f"There are {data.units:,} units, so min_count must be below that.")
        unknown = first_unknown_count(data)
        if unknown is not None and max(min_count, max_count or 0) >= unknown:
            raise InputError(
                f"Counts from {unknown} up are not known one by one. Keep the count window below {unknown}."
            )
        if max(min_count, max_count or unknown or 0) > MAX_EDGE:
            raise InputError(f"min_count, max_count and an open class go up to {MAX_EDGE:,}. Set a lower max_count.")
        return window

    def for_family(self, family: Family, data: Sample) -> "CountWindow":
        """The window with an upper edge, if the family describes only the rare species."""
        limit = family.max_count
        if limit is None:
            return self
        if not isinstance(data, Frequencies | Incidence):
            raise InputError(f"The {family.name} family is fitted to counts. For this sample, use mppp.forecast.")
        if isinstance(data, Incidence):
            # The units that so many individuals would fill.
            limit = int(np.ceil(-data.units * np.expm1(-limit / data.units)))
        if max(self.min_count + 1, self.max_count or 0) > limit:
            raise InputError(f"The {family.name} family describes counts up to {limit}. Keep the window within that.")
        largest_known = min(limit, (first_unknown_count(data) or limit + 1) - 1)
        return CountWindow.checked(data, self.min_count, self.max_count or largest_known)

    def contains(self, counts: Any) -> Any:
        return (counts >= self.min_count) & (counts <= (self.max_count or np.inf))

    def trusted_species(self, data: Sample) -> int:
        """The observed species that are taken at face value: all but those below `min_count`."""
        if isinstance(data, Accumulation):
            return data.species
        return data.species - int(data.frequencies[data.counts < self.min_count].sum())

    def __str__(self) -> str:
        return f"counts from {self.min_count} {'up' if self.max_count is None else f'to {self.max_count}'}"


ALL_COUNTS = CountWindow()


def modelled_samples(
    samples: NamedSamples, min_count: Any, max_count: Any, rows: Iterable[int] | None = None
) -> tuple[list[Sample], CountWindow]:
    """The samples, or some rows of them, and a window that suits them all."""
    data = []
    for index in range(len(samples.names)) if rows is None else rows:
        try:
            data.append(as_modelled_sample(samples.sample(index)))
            window = CountWindow.checked(data[-1], min_count, max_count)
        except MpppError as error:
            raise type(error)(f'sample "{samples.names[index]}": {error}') from None
    return data, window


def count_window_of(result: Any) -> CountWindow:
    """The window of a fit or a posterior, which keep it out of their public attributes."""
    return getattr(result, "_window", ALL_COUNTS)
