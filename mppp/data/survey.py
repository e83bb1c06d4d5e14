"""Many samples over one list of species."""

from collections import Counter
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from mppp.data.checks import Ints, positive_number, read_only, whole_numbers
from mppp.data.errors import InputError, UndeterminedError
from mppp.data.frequencies import Frequencies, Incidence
from mppp.data.record import Record

if TYPE_CHECKING:
    from scipy.sparse import csr_array


class Survey(Record):
    """A table of counts with a row per sample and a column per species.

    `survey["Site A"]` or `survey[0]` is one sample, and iterating gives each in turn. With `units`, the number of
    sampling units of each sample, the counts are incidences.

    Attributes:
        table: the counts, as a read-only sparse array.
        names: the samples' names.
        labels: the species' names.
        effort: the effort behind each sample of abundances.
    """

    table: "csr_array"
    names: tuple[str, ...]
    labels: NDArray[np.object_]
    units: Ints | None
    effort: float

    def __init__(
        self,
        table: Any,
        names: Sequence[str] | None = None,
        labels: Sequence[str] | None = None,
        *,
        units: Sequence[int] | None = None,
        effort: float = 1.0,
    ) -> None:
        from scipy.sparse import csr_array

        if hasattr(table, "columns"):
            names = table.index if names is None else names
            labels = table.columns if labels is None else labels
        try:
            table = np.ma.filled(table.astype(float), np.nan) if np.ma.is_masked(table) else table
            counts = csr_array(table if hasattr(table, "tocsr") else np.asarray(table, dtype=float), copy=True)
            samples, species = counts.shape
        except (TypeError, ValueError) as error:
            raise InputError(f"A survey needs a table of counts, samples by species ({error}).") from error
        if samples == 0 or species == 0:
            raise InputError("The survey is empty. Give at least one sample and one species.")
        self._set(
            names=tuple(_names(names, samples, "sample")),
            labels=read_only(np.array(_names(labels, species, "species"), dtype=object)),
        )

        def cell(index: int) -> str:
            sample = self.names[np.searchsorted(counts.indptr, index, side="right") - 1]
            return f'sample "{sample}", species "{self.labels[counts.indices[index]]}"'

        counts.data = whole_numbers(counts.data, cell)
        counts.sum_duplicates()
        counts.eliminate_zeros()
        sampled = (
            None if units is None else read_only(whole_numbers(units, lambda index: f"units of sample {index + 1}"))
        )
        if sampled is not None:
            if sampled.size != samples:
                raise InputError(f"There are {samples} samples but {sampled.size} numbers of units. Give one each.")
            for index in np.flatnonzero(counts.data > np.repeat(sampled, np.diff(counts.indptr)))[:1].tolist():
                raise InputError(f"{cell(index)}: the species is in more units than were sampled. Check the units.")
        for array in (counts.data, counts.indices, counts.indptr):
            array.flags.writeable = False
        self._set(effort=positive_number(effort, "effort"))
        self._set(table=counts, units=sampled, _rows={name: index for index, name in enumerate(self.names)})

    def __len__(self) -> int:
        return len(self.names)

    def __iter__(self) -> Iterator[Frequencies | Incidence]:
        return (self[index] for index in range(len(self)))

    def __getitem__(self, key: int | str) -> Frequencies | Incidence:
        index = self.index(key)
        name, cells = self.names[index], slice(*self.table.indptr[index : index + 2])
        if cells.start == cells.stop:
            raise UndeterminedError(f'Sample "{name}" is empty: no species has a count above 0.')
        counts = self.table.data[cells]
        sample = (
            Frequencies.from_abundances(counts, self.effort, name=name)
            if self.units is None
            else Incidence.from_counts(counts, int(self.units[index]), name=name)
        )
        sample._set_labels(self.labels[self.table.indices[cells]], counts)
        return sample

    def index(self, key: int | str) -> int:
        """The row of a sample, given by name or by position."""
        if not isinstance(key, str):
            return range(len(self))[key]
        rows: dict[str, int] = vars(self)["_rows"]
        if key not in rows:
            known = ", ".join(f'"{name}"' for name in self.names[:5]) + (", …" if len(self) > 5 else "")
            raise InputError(f'There is no sample "{key}". The samples are {known}.')
        return rows[key]

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, Survey)
            and (self.names, self.effort) == (other.names, other.effort)
            and np.array_equal(self.labels, other.labels)
            and np.array_equal(np.asarray(self.units), np.asarray(other.units))
            and (self.table != other.table).nnz == 0
        )

    def __repr__(self) -> str:
        return self._titled(f"{len(self):,} samples, {len(self.labels):,} species")


def slice_survey(survey: Survey, start: int, stop: int) -> Survey:
    """A run of the survey's samples, without checking them again."""
    part, names = object.__new__(Survey), survey.names[start:stop]
    part._set(**vars(survey) | {"_rows": {name: index for index, name in enumerate(names)}, "names": names})
    part._set(table=survey.table[start:stop], units=None if survey.units is None else survey.units[start:stop])
    return part


def _names(given: Sequence[str] | None, size: int, what: str) -> list[str]:
    names = [f"{what} {index + 1}" for index in range(size)] if given is None else [str(name) for name in given]
    if len(names) != size:
        raise InputError(f"The table needs {size} {what} names but got {len(names)}. Samples go in rows.")
    name, times = Counter(names).most_common(1)[0]
    if times > 1:
        raise InputError(f'The {what} name "{name}" is used {times} times. Add those together or rename them.')
    return names
