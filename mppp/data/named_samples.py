"""The one way in for several samples: a survey, or a list or dictionary of samples."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from mppp.data.conversion import Sample, as_sample
from mppp.data.errors import InputError, MpppError
from mppp.data.frequencies import Incidence
from mppp.data.survey import Survey, samples_at
from mppp.data.units import Units


def holds_samples(data: Any) -> bool:
    """Whether an argument is a collection of samples, and not the counts of one.

    A list of pairs is left to be refused, since it is more likely a frequency table than samples of two species.
    """
    if isinstance(data, Survey):
        return True
    items = list(data.values()) if isinstance(data, Mapping) else data if isinstance(data, list | tuple) else []
    is_table = not isinstance(data, Mapping) and all(
        isinstance(each, list | tuple) and len(each) == 2 for each in items
    )
    return bool(items) and not is_table and all(map(_could_be_sample, items))


def holds_many(data: Any) -> bool:
    """Whether a result has rows for each sample. A survey of one sample is taken as that sample."""
    return holds_samples(data) and not (isinstance(data, Survey) and len(data) == 1)


class NamedSamples(NamedTuple):
    """Samples and their names.

    Attributes:
        source: a survey, or a list in which an error stands for a sample that is not valid.
    """

    names: Sequence[str]
    source: Survey | list[Sample | MpppError]

    @classmethod
    def of(cls, data: Any) -> "NamedSamples":
        """From a survey, one sample, or a list or dictionary of samples."""
        if isinstance(data, Survey):
            return cls(data.names, data)
        items = [data] if isinstance(data, Sample) else data.values() if isinstance(data, Mapping) else data
        if isinstance(data, str) or hasattr(data, "columns") or not np.iterable(items):
            raise InputError(
                "This takes a Survey or a list of samples. Pass a file or a table through mppp.read first."
            )
        if not (items := list(items)) or all(np.isscalar(item) for item in items):
            raise InputError("This takes several samples, such as [[5, 2, 1], [9, 1, 1]] or a Survey.")
        samples = [_sample_or_error(item) for item in items]
        names = data if isinstance(data, Mapping) else [getattr(sample, "name", None) for sample in samples]
        return cls([f"sample {i + 1}" if name is None else str(name) for i, name in enumerate(names)], samples)

    def sample(self, index: int) -> Sample:
        found = self.source[index]
        if isinstance(found, MpppError):
            raise found
        return found

    def valid_samples(self) -> Iterator[Sample]:
        for index in range(len(self.names)):
            try:
                yield self.sample(index)
            except MpppError:
                continue

    @property
    def has_incidences(self) -> bool:
        if isinstance(self.source, Survey):
            return self.source.units is not None
        return any(isinstance(sample, Incidence) for sample in self.source)

    @property
    def has_units(self) -> bool:
        """Whether the samples keep their tables of sampling units."""
        return self.has_incidences and all(isinstance(sample, Units) for sample in self.valid_samples())

    def chunk(self, start: int, stop: int) -> "NamedSamples":
        rows = slice(start, stop)
        source = samples_at(self.source, rows) if isinstance(self.source, Survey) else self.source[rows]
        return NamedSamples(self.names[rows], source)


def distinct_names(data: Any, samples: NamedSamples) -> list[str]:
    """Names that can label rows. A list's samples are numbered unless each has a name of its own."""
    if not isinstance(data, list | tuple):
        return list(samples.names)
    names = [getattr(item, "name", None) for item in data]
    if None in names or len(set(map(str, names))) < len(names):
        return [f"sample {index + 1}" for index in range(len(names))]
    return list(map(str, names))


def _could_be_sample(item: Any) -> bool:
    return isinstance(item, Sample | Mapping | list | tuple) or getattr(item, "ndim", 0) == 1


def _sample_or_error(item: Any) -> Sample | MpppError:
    try:
        return as_sample(item)
    except MpppError as error:
        return error
