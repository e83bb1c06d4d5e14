"""From an argument that holds one sample or many to a `SampleSet`.

A `purpose` is the subject of any error message, such as "A richness estimate".
"""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from mppp.classical.inputs.sample_set import SampleSet
from mppp.classical.tallies import Tallies
from mppp.data import Frequencies, Incidence, InputError, Survey, as_sample


def gather(data: Any, purpose: str, allow_open_class: bool = False) -> SampleSet:
    """The samples in `data`, which is one sample, a survey, or a list or dictionary of samples.

    With `allow_open_class`, the species of an open top class are given its lowest count. Otherwise it is refused.
    """
    if isinstance(data, Survey):
        return _gather_survey(data)
    names, items = _named_items(data)
    samples = [_as_counts(item, purpose) for item in items]
    incidence = isinstance(samples[0], Incidence)
    if any(isinstance(sample, Incidence) != incidence for sample in samples):
        raise InputError("These samples mix abundance and incidence data. Give one kind at a time.")
    tables, sizes = [], []
    for sample in samples:
        counts, frequencies = sample.counts, sample.frequencies
        if isinstance(sample, Frequencies) and sample.open_from is not None:
            if not allow_open_class:
                sample.require_closed(purpose[0].lower() + purpose[1:])
            counts = np.append(counts, sample.open_from)
            frequencies = np.append(frequencies, sample.open_species)
        tables.append((counts, frequencies))
        sizes.append(sample.units if isinstance(sample, Incidence) else counts.astype(float) @ frequencies)
    tallies = Tallies.of_tables(tables, np.array(sizes, dtype=float), incidence)
    return SampleSet(samples, names, np.arange(len(samples)), tallies)


def gather_one(data: Any, purpose: str) -> tuple[Frequencies | Incidence, Tallies]:
    """The single sample in `data`, and its tallies."""
    sample = _as_counts(data, purpose)
    return sample, gather(sample, purpose).tallies


def _gather_survey(survey: Survey) -> SampleSet:
    table = survey.table
    richness = np.diff(table.indptr)
    nonempty = np.flatnonzero(richness)
    if nonempty.size == 0:
        raise InputError("Every sample of the survey is empty. Give at least one count above 0.")
    rows = np.repeat(np.arange(nonempty.size), richness[nonempty])
    if survey.units is None:
        size = np.add.reduceat(table.data, table.indptr[nonempty], dtype=float)
    else:
        size = survey.units[nonempty].astype(float)
    tallies = Tallies.of_species(rows, table.data, size, incidence=survey.units is not None)
    return SampleSet(survey, survey.names, nonempty, tallies)


def _named_items(data: Any) -> tuple[list[str] | None, list[Any]]:
    """The names and items of a list or dictionary of samples. Anything else is one sample, and has no name."""
    sample_types = (Frequencies, Incidence, pd.Series, Mapping)
    if isinstance(data, Mapping) and _all_of_type(list(data.values()), (*sample_types, list, np.ndarray)):
        return [str(name) for name in data], list(data.values())
    # A list of lists is left to be refused: it could have its species in rows or in columns.
    if isinstance(data, list | tuple) and _all_of_type(data, sample_types):
        names = [getattr(item, "name", None) for item in data]
        if None in names or len(set(names)) < len(names):
            names = [f"sample {index + 1}" for index in range(len(data))]
        return [str(name) for name in names], list(data)
    return None, [data]


def _all_of_type(items: list[Any] | tuple[Any, ...], types: tuple[type, ...]) -> bool:
    """Whether there are items, and each is of one of these types."""
    return len(items) > 0 and all(isinstance(item, types) for item in items)


def _as_counts(data: Any, purpose: str) -> Frequencies | Incidence:
    sample = as_sample(data)
    if not isinstance(sample, Frequencies | Incidence):
        raise InputError(
            f"{purpose} needs abundance or incidence counts, and this sample is {type(sample).__name__} data. "
            "Fit a model to it with mppp.fit."
        )
    return sample
