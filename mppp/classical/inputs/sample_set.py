"""The samples that a function was given: their tallies, their species by name, and the layout of its result.

A `purpose` is the subject of any error message, such as "A richness estimate".
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from mppp.classical.inputs.species_counts import SparseCounts
from mppp.classical.tallies import Tallies
from mppp.data import (
    Distances,
    Frequencies,
    Incidence,
    InputError,
    MpppError,
    Survey,
    Tree,
    UndeterminedError,
    Units,
    as_sample,
)
from mppp.data.checks import Ints
from mppp.data.errors import EmptySampleError
from mppp.data.named_samples import NamedSamples, distinct_names, holds_samples
from mppp.data.relatedness.species_names import canonical_name, name_index
from mppp.data.results.result_tables import tidy

SIZE_ONE_NOTE = "A sample of size 1 says nothing about what it missed."
_EMPTY_NOTE = "The sample is empty: no species has a count above 0."
_ALL_EMPTY = "Every sample of the survey is empty. Give at least one count above 0."
_TEXT_COLUMNS = {"note": _EMPTY_NOTE, "method": ""}
"""The columns that hold text, and what each says of an empty sample."""


@dataclass(frozen=True)
class SampleSet:
    """One or more samples of the same kind, abundance or incidence.

    Attributes:
        source: the survey, or the samples one by one, with None for those that are empty.
        names: their names, or None if one sample was given by itself.
        nonempty: the positions of those that are not empty, which are the rows of `tallies`.
    """

    source: Survey | Sequence[Frequencies | Incidence | None]
    names: Sequence[str] | None
    nonempty: Ints
    tallies: Tallies

    def match_species(self, purpose: str) -> tuple[NDArray[np.object_], list[SparseCounts]]:
        """The names of all species seen, and for each row of `tallies` its counts with their positions in that list."""
        if isinstance(self.source, Survey):
            return self._survey_species(self.source)
        known: dict[str, tuple[int, str]] = {}  # Each species' position, and its name as first spelt.
        samples = []
        for index, sample in enumerate(self.source):
            if sample is None:
                continue
            if sample.labels is None or sample.abundances is None:
                which = "this sample" if self.names is None else f'"{self.names[index]}"'
                raise InputError(
                    f"{purpose} needs the species' names, and {which} has none. "
                    "Give counts by name: a table of species by samples, a Series or a dictionary."
                )
            name_index(sample.labels, "sample")  # Refuses two spellings of one name.
            positions = [known.setdefault(canonical_name(label), (len(known), label))[0] for label in sample.labels]
            samples.append(SparseCounts(np.array(positions), sample.abundances))
        return np.array([label for _, label in known.values()], dtype=object), samples

    def locate_species(self, relations: Tree | Distances, min_count: int = 1) -> list[SparseCounts]:
        """For each row of `tallies`, its counts with the positions of their species in a tree or distance matrix.

        Species seen under `min_count` times are left out, and need not be there.
        """
        is_tree = isinstance(relations, Tree)
        labels, samples = self.match_species("A tree" if is_tree else "A distance matrix")
        samples = self.with_units(labels, samples) if is_tree else samples
        samples = [each.from_count(min_count) for each in samples]
        positions, counts = (np.concatenate([each[part] for each in samples]) for part in (0, 1))
        totals = np.bincount(positions, counts, len(labels))
        located = np.zeros(len(labels), np.int64)
        located[totals > 0] = relations.positions(labels[totals > 0], totals[totals > 0])
        return [each._replace(positions=located[each.positions]) for each in samples]

    def with_units(self, labels: NDArray[np.object_], samples: list[SparseCounts]) -> list[SparseCounts]:
        """What `match_species` gave, with the tables behind any incidences."""
        if not self.tallies.incidence:
            return samples
        found = []
        for index, sample in zip(self.nonempty.tolist(), samples, strict=True):
            if not isinstance(units := self.source[index], Units):
                raise UndeterminedError(
                    "Species' incidence counts do not tell in how many units a branch was found. Give the table of "
                    "units itself, as Units or with --layout units."
                )
            columns = name_index(units.labels, "sample")
            order = [columns[canonical_name(label)] for label in labels[sample.positions]]
            found.append(sample._replace(units=units.table[:, order]))
        return found

    def result_table(
        self, keys: Mapping[str, Any], values: Mapping[str, Any], index: str | None = None
    ) -> pd.DataFrame:
        """A table with a block of rows per sample. An empty sample gets undefined values and a note.

        Args:
            keys: the columns that say what each row of a block is, such as the orders q.
            values: the other columns, each as an array with a row per row of `tallies` and a column per key.
            index: the key that, after the sample's name, labels the rows. Without one, names and keys are columns.
        """
        sample_count = len(self.source)
        key_count = len(next(iter(keys.values())))
        sample_codes, key_codes = np.divmod(np.arange(sample_count * key_count), key_count)
        columns: dict[str, Any] = {}
        if index is None:
            row_labels = None
            if self.names is not None:
                columns["sample"] = pd.Index(self.names).array[sample_codes]
            columns |= {name: np.tile(key, sample_count) for name, key in keys.items()}
        else:
            row_labels = pd.Index(keys[index], name=index)
            if self.names is not None:
                row_labels = _two_level_index(pd.Index(self.names, name="sample"), row_labels, sample_codes, key_codes)

        all_defined = True
        for name in sorted(values, key=lambda name: name == "note"):
            is_text = name in _TEXT_COLUMNS
            filler = _TEXT_COLUMNS.get(name, np.nan)
            column = np.full((sample_count, key_count), filler, dtype=object if is_text else float)
            column[self.nonempty] = values[name]
            columns[name] = column.ravel()
            if not is_text and np.isnan(column).any():
                all_defined = False
        table = pd.DataFrame(columns, index=row_labels)
        # Tidying takes longer than most estimates do, and is needed only for undefined values.
        return table if all_defined else tidy(table)

    def _survey_species(self, survey: Survey) -> tuple[NDArray[np.object_], list[SparseCounts]]:
        table = survey.table
        seen = np.bincount(table.indices, minlength=table.shape[1]) > 0
        positions = (np.cumsum(seen) - 1)[table.indices]
        row_starts = table.indptr.tolist()
        row_cells = [slice(row_starts[row], row_starts[row + 1]) for row in self.nonempty.tolist()]
        return survey.labels[seen], [SparseCounts(positions[cells], table.data[cells]) for cells in row_cells]


def gather(data: Any, purpose: str, allow_open_class: bool = False) -> SampleSet:
    """The samples in `data`, which is one sample, a survey, or a list or dictionary of samples.

    With `allow_open_class`, the species of an open top class are given its lowest count. Otherwise it is refused.
    """
    if isinstance(data, Survey):
        return _gather_survey(data)
    if holds_samples(data):
        given = NamedSamples.of(data)
        names: list[str] | None = distinct_names(data, given)
        samples = [_counts_or_none(given, index, purpose) for index in range(len(given.names))]
    else:
        names, samples = None, [_as_counts(data, purpose)]
    nonempty = {index: sample for index, sample in enumerate(samples) if sample is not None}
    kinds = {isinstance(sample, Incidence) for sample in nonempty.values()}
    if len(kinds) != 1:
        raise InputError(
            "These samples mix abundance and incidence data. Give one kind at a time." if kinds else _ALL_EMPTY
        )
    tables, sizes = [], []
    for sample in nonempty.values():
        counts, frequencies = sample.counts, sample.frequencies
        if isinstance(sample, Frequencies) and sample.open_from is not None:
            if not allow_open_class:
                sample.require_closed(purpose[0].lower() + purpose[1:])
            counts = np.append(counts, sample.open_from)
            frequencies = np.append(frequencies, sample.open_species)
        tables.append((counts, frequencies))
        sizes.append(sample.units if isinstance(sample, Incidence) else counts.astype(float) @ frequencies)
    tallies = Tallies.of_tables(tables, np.array(sizes, dtype=float), kinds.pop())
    return SampleSet(samples, names, np.array(list(nonempty)), tallies)


def gather_one(data: Any, purpose: str) -> tuple[Frequencies | Incidence, Tallies]:
    """The single sample in `data`, and its tallies."""
    sample = _as_counts(data, purpose)
    return sample, gather(sample, purpose).tallies


def _gather_survey(survey: Survey) -> SampleSet:
    table = survey.table
    richness = np.diff(table.indptr)
    nonempty = np.flatnonzero(richness)
    if nonempty.size == 0:
        raise InputError(_ALL_EMPTY)
    rows = np.repeat(np.arange(nonempty.size), richness[nonempty])
    if survey.units is None:
        size = np.add.reduceat(table.data, table.indptr[nonempty], dtype=float)
    else:
        size = survey.units[nonempty].astype(float)
    tallies = Tallies.of_species(rows, table.data, size, incidence=survey.units is not None)
    return SampleSet(survey, survey.names, nonempty, tallies)


def _counts_or_none(samples: NamedSamples, index: int, purpose: str) -> Frequencies | Incidence | None:
    try:
        return _as_counts(samples.sample(index), purpose)
    except EmptySampleError:
        return None
    except MpppError as error:
        raise type(error)(f'sample "{samples.names[index]}": {error}') from None


def _as_counts(data: Any, purpose: str) -> Frequencies | Incidence:
    sample = as_sample(data)
    if not isinstance(sample, Frequencies | Incidence):
        raise InputError(
            f"{purpose} needs abundance or incidence counts, and this sample is {type(sample).__name__} data. "
            "Fit a model to it with mppp.fit."
        )
    return sample


def _two_level_index(outer: pd.Index, inner: pd.Index, outer_codes: Ints, inner_codes: Ints) -> pd.MultiIndex:
    # With the levels in the order given, the codes are sorted, which is what pandas needs to look rows up.
    return pd.MultiIndex(
        [outer, inner], [outer_codes, inner_codes], names=[outer.name, inner.name], verify_integrity=False
    )
