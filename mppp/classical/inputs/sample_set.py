"""The samples that a function was given: their tallies, their species by name, and the layout of its result."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from mppp.classical.tallies import Tallies
from mppp.data import Distances, Frequencies, Incidence, InputError, Survey, Tree
from mppp.data.checks import Ints
from mppp.data.relatedness.species_names import canonical_name, name_index
from mppp.data.results.result_tables import tidy

SIZE_ONE_NOTE = "A sample of size 1 says nothing about what it missed."
_EMPTY_NOTE = "The sample is empty: no species has a count above 0."
_TEXT_COLUMNS = {"note": _EMPTY_NOTE, "method": ""}
"""The columns that hold text, and what each says of an empty sample."""


class SparseCounts(NamedTuple):
    """One sample's counts above 0, and their positions in a list of species or branches."""

    positions: Ints
    counts: Ints


@dataclass(frozen=True)
class SampleSet:
    """One or more samples of the same kind, abundance or incidence.

    Attributes:
        source: the survey, or the samples one by one.
        names: their names, or None if one sample was given by itself.
        nonempty: the positions of those that are not empty, which are the rows of `tallies`.
    """

    source: Survey | Sequence[Frequencies | Incidence]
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

    def locate_species(self, relatedness: Tree | Distances, purpose: str) -> list[SparseCounts]:
        """For each row of `tallies`, its counts with the positions of their species in a tree or distance matrix."""
        labels, samples = self.match_species(purpose)
        located = relatedness.positions(labels)
        return [SparseCounts(located[positions], counts) for positions, counts in samples]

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


def _two_level_index(outer: pd.Index, inner: pd.Index, outer_codes: Ints, inner_codes: Ints) -> pd.MultiIndex:
    # With the levels in the order given, the codes are sorted, which is what pandas needs to look rows up.
    return pd.MultiIndex(
        [outer, inner], [outer_codes, inner_codes], names=[outer.name, inner.name], verify_integrity=False
    )
