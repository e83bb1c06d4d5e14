"""Turning an argument into one sample."""

from collections import Counter
from collections.abc import Mapping
from numbers import Real
from os import PathLike
from typing import Any

from mppp.data.accumulation import Accumulation
from mppp.data.appearances import Appearances
from mppp.data.errors import InputError
from mppp.data.frequencies import Frequencies, Incidence
from mppp.data.survey import Survey
from mppp.data.units import Units

Sample = Frequencies | Incidence | Appearances | Accumulation


def as_sample(data: Any) -> Sample:
    """A sample as it is, or a list, array, Series or Counter of abundances as `Frequencies`."""
    if isinstance(data, Sample):
        return data
    if isinstance(data, Survey):
        if len(data) == 1:
            return data[0]
        raise InputError(f'This takes one sample, and the survey has {len(data)}. Pick one: survey["{data.names[0]}"].')
    if isinstance(data, str | PathLike) or hasattr(data, "columns"):
        raise InputError("This takes a sample, not a file or a table. Pass it through mppp.read first.")
    if isinstance(data, Mapping) and not isinstance(data, Counter) and any(_like_a_count(key) for key in data):
        raise InputError(
            "A dictionary with numbers as keys could be a frequency table or one count per species. "
            "Say which, with mppp.Frequencies(table) or mppp.Frequencies.from_abundances(counts)."
        )
    return Frequencies.from_abundances(data)


def as_frequencies(data: Any, purpose: str) -> Frequencies:
    """Like `as_sample`, for a `purpose` that needs abundances. `Units` that hold counts are pooled."""
    sample = as_sample(data)
    if isinstance(sample, Units):
        if not sample.has_counts:
            raise InputError(f"{purpose} needs counts of individuals, and these units record presence alone.")
        return sample.pooled()
    if not isinstance(sample, Frequencies):
        raise InputError(f"{purpose} needs counts of individuals, and this sample is {type(sample).__name__} data.")
    return sample


def has_complete_counts(sample: Any) -> bool:
    """Whether every species' count of individuals is known."""
    return isinstance(sample, Frequencies) and sample.open_from is None


def _like_a_count(key: Any) -> bool:
    return isinstance(key, Real) or (isinstance(key, str) and key.rstrip("+").isdigit())
