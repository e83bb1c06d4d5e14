"""A user's table of counts, with a column per species, as a checked sparse array."""

from collections import Counter
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mppp.data.checks import Place, read_only, whole_numbers
from mppp.data.errors import InputError

if TYPE_CHECKING:
    from scipy.sparse import csr_array


class CountTable(NamedTuple):
    counts: "csr_array"
    names: tuple[str, ...]
    labels: NDArray[np.object_]
    row_noun: str
    """What a row is: "sample" or "unit"."""

    @classmethod
    def checked(
        cls,
        table: Any,
        names: Sequence[str] | None,
        labels: Sequence[str] | None,
        row_noun: str,
        check: Callable[[Any, Place], np.ndarray] = whole_numbers,
    ) -> "CountTable":
        """From a DataFrame, or a dense or sparse array. The result is a copy, and stores no zeros."""
        if hasattr(table, "columns"):
            names = table.index if names is None else names
            labels = table.columns if labels is None else labels
        try:
            counts = _sparse_copy(table)
            rows, species = counts.shape
        except (TypeError, ValueError) as error:
            raise InputError(f"A survey needs a table of counts, {row_noun}s by species ({error}).") from error
        if rows == 0 or species == 0:
            raise InputError(f"The survey is empty. Give at least one {row_noun} and one species.")
        row_names = tuple(_names(names, rows, row_noun, row_noun))
        checked = cls(
            counts, row_names, read_only(np.array(_names(labels, species, "species", row_noun), object)), row_noun
        )
        counts.data = check(counts.data, checked.place)
        counts.sum_duplicates()
        counts.eliminate_zeros()
        return checked

    def place(self, index: int) -> str:
        """Where one of the stored counts is, for an error."""
        row = self.names[np.searchsorted(self.counts.indptr, index, side="right") - 1]
        return f'{self.row_noun} "{row}", species "{self.labels[self.counts.indices[index]]}"'


def frozen(table: "csr_array") -> "csr_array":
    """The same array, made read-only."""
    for array in (table.data, table.indices, table.indptr):
        array.flags.writeable = False
    return table


def _sparse_copy(table: Any) -> "csr_array":
    from scipy.sparse import csr_array

    table = np.ma.filled(table.astype(float), np.nan) if np.ma.is_masked(table) else table
    return csr_array(table if hasattr(table, "tocsr") else np.asarray(table, dtype=float), copy=True)


def _names(given: Sequence[str] | None, size: int, what: str, row_noun: str) -> list[str]:
    if given is None:
        return [f"{what} {index + 1}" for index in range(size)]
    names = [str(name) for name in given]
    if len(names) != size:
        raise InputError(f"The table needs {size} {what} names but got {len(names)}. {row_noun.title()}s go in rows.")
    name, times = Counter(names).most_common(1)[0]
    if times > 1:
        raise InputError(f'The {what} name "{name}" is used {times} times. Add those together or rename them.')
    return names
