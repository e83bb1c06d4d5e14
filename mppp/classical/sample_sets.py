"""From an argument that holds one sample or many to tallies, and from their estimates back to a table."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from mppp.classical.tallies import Tallies
from mppp.data import Distances, Frequencies, Incidence, InputError, Survey, Tree, as_sample
from mppp.data.checks import Ints
from mppp.data.relatedness.species_names import canonical_name, name_index
from mppp.data.result_tables import tidy

EMPTY = "The sample is empty: no species has a count above 0."
TOO_SMALL = "A sample of size 1 says nothing about what it missed."
Names = NDArray[np.object_]


@dataclass(frozen=True)
class Samples:
    """What a function was given.

    Attributes:
        source: the survey, or the samples one by one.
        names: their names, or None if one sample was given by itself.
        kept: the positions of those that are not empty, which are the rows of `tallies`.
    """

    source: Survey | Sequence[Frequencies | Incidence]
    names: Sequence[str] | None
    kept: Ints
    tallies: Tallies

    def members(self, purpose: str) -> tuple[Names, list[tuple[Ints, Ints]]]:
        """The names of all species seen, and for each row of `tallies` which of them it holds, with their counts."""
        if isinstance(self.source, Survey):
            table = self.source.table
            seen = np.bincount(table.indices, minlength=table.shape[1]) > 0
            columns, ends = (np.cumsum(seen) - 1)[table.indices], table.indptr.tolist()
            cells = [slice(ends[row], ends[row + 1]) for row in self.kept.tolist()]
            return self.source.labels[seen], [(columns[own], table.data[own]) for own in cells]
        known: dict[str, tuple[int, str]] = {}
        members = []
        for index, sample in enumerate(self.source):
            if sample.labels is None or sample.abundances is None:
                which = "this sample" if self.names is None else f'"{self.names[index]}"'
                raise InputError(
                    f"{purpose} needs the species' names, and {which} has none. "
                    "Give counts by name: a table of species by samples, a Series or a dictionary."
                )
            name_index(sample.labels, "sample")
            places = [known.setdefault(canonical_name(label), (len(known), label))[0] for label in sample.labels]
            members.append((np.array(places), sample.abundances))
        return np.array([label for _, label in known.values()], dtype=object), members

    def positions(self, holder: Tree | Distances, purpose: str) -> list[tuple[Ints, Ints]]:
        """For each row of `tallies`, where its species are in a tree or matrix, and their counts."""
        labels, members = self.members(purpose)
        places = holder.positions(labels)
        return [(places[columns], counts) for columns, counts in members]

    def table(self, keys: Mapping[str, Any], values: Mapping[str, Any], index: str | None = None) -> pd.DataFrame:
        """The result table, with a block of rows per sample.

        `keys` say what each row of a block is. `values` have a row per row of `tallies` and a column per key.
        """
        width, samples = len(next(iter(keys.values()))), len(self.source)
        blocks, places = np.divmod(np.arange(samples * width), width)
        columns: dict[str, Any] = {}
        labels = None if index is None else pd.Index(keys[index], name=index)
        if labels is None:
            columns |= {} if self.names is None else {"sample": pd.Index(self.names).array[blocks]}
            columns |= {name: np.tile(key, samples) for name, key in keys.items()}
        elif self.names is not None:
            labels = _two_levels(pd.Index(self.names, name="sample"), labels, blocks, places)
        complete = True
        for name in sorted(values, key="note".__eq__):
            text = name in ("note", "method")
            filler = EMPTY if name == "note" else "" if text else np.nan
            block = np.full((samples, width), filler, dtype=object if text else float)
            block[self.kept] = values[name]
            columns[name] = block.ravel()
            complete &= text or not np.isnan(block).any()
        table = pd.DataFrame(columns, index=labels)
        # Tidying takes longer than most estimates do, and is needed only for undefined values.
        return table if complete else tidy(table)


def _two_levels(outer: pd.Index, inner: pd.Index, blocks: Ints, places: Ints) -> pd.MultiIndex:
    # With the levels in the order given, the codes are sorted, which is what pandas needs to look rows up.
    return pd.MultiIndex([outer, inner], [blocks, places], names=[outer.name, inner.name], verify_integrity=False)


def gather(data: Any, purpose: str, open_top: bool = False) -> Samples:
    """One sample, a survey, or a list or dictionary of samples.

    With `open_top`, the species of an open top class are given its least count.
    """
    if isinstance(data, Survey):
        return _gather_survey(data)
    names, items = _items(data)
    samples = [_counted(item, purpose) for item in items]
    incidence = isinstance(samples[0], Incidence)
    if any(isinstance(sample, Incidence) != incidence for sample in samples):
        raise InputError("These samples mix abundance and incidence data. Give one kind at a time.")
    tables, sizes = [], []
    for sample in samples:
        counts, frequencies = sample.counts, sample.frequencies
        if isinstance(sample, Frequencies) and sample.open_from is not None:
            if not open_top:
                sample.require_closed(purpose[0].lower() + purpose[1:])
            counts, frequencies = np.append(counts, sample.open_from), np.append(frequencies, sample.open_species)
        tables.append((counts, frequencies))
        sizes.append(sample.units if isinstance(sample, Incidence) else counts.astype(float) @ frequencies)
    tallies = Tallies.of_tables(tables, np.array(sizes, dtype=float), incidence)
    return Samples(samples, names, np.arange(len(samples)), tallies)


def gather_one(data: Any, purpose: str) -> tuple[Frequencies | Incidence, Tallies]:
    sample = _counted(data, purpose)
    return sample, gather(sample, purpose).tallies


def _gather_survey(survey: Survey) -> Samples:
    table = survey.table
    species = np.diff(table.indptr)
    kept = np.flatnonzero(species)
    if kept.size == 0:
        raise InputError("Every sample of the survey is empty. Give at least one count above 0.")
    rows = np.repeat(np.arange(kept.size), species[kept])
    size = np.add.reduceat(table.data, table.indptr[kept], dtype=float) if survey.units is None else survey.units[kept]
    tallies = Tallies.of_species(rows, table.data, size.astype(float), survey.units is not None)
    return Samples(survey, survey.names, kept, tallies)


def _items(data: Any) -> tuple[list[str] | None, list[Any]]:
    """The names and items of a list or dictionary of samples; anything else is one sample."""
    items = list(data.values()) if isinstance(data, Mapping) else data if isinstance(data, list | tuple) else []
    # A list of lists is left to be refused: it could have its species in rows or in columns.
    kinds = (Frequencies, Incidence, pd.Series, Mapping, *((list, np.ndarray) if isinstance(data, Mapping) else ()))
    if not items or not all(isinstance(item, kinds) for item in items):
        return None, [data]
    if isinstance(data, Mapping):
        return [str(name) for name in data], list(items)
    names = [getattr(item, "name", None) for item in items]
    if None in names or len(set(names)) < len(names):
        names = [f"sample {index + 1}" for index in range(len(items))]
    return [str(name) for name in names], list(items)


def _counted(data: Any, purpose: str) -> Frequencies | Incidence:
    sample = as_sample(data)
    if not isinstance(sample, Frequencies | Incidence):
        raise InputError(
            f"{purpose} needs abundance or incidence counts, and this sample is {type(sample).__name__} data. "
            "Fit a model to it with mppp.fit."
        )
    return sample
