"""The table in a DataFrame."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from mppp.data import InputError
from mppp.io.notes import Notes
from mppp.io.options import Options
from mppp.io.tables.column import Column
from mppp.io.tables.table import HEAD_CELLS, HEAD_ROWS, SparseCells, Table
from mppp.io.text.cell_text import cell_text
from mppp.io.text.labels import clean_name


class FrameTable(Table):
    """A DataFrame. Its index comes first among the columns, unless it only numbers the rows."""

    def __init__(self, frame: Any, options: Options, notes: Notes) -> None:
        import pandas as pd

        super().__init__(options, notes)
        if frame.empty:
            raise InputError("It is empty. Give a table of counts.")
        if frame.columns.nlevels > 1:
            raise InputError("Its columns have several levels of names. Keep one, as with droplevel(0, axis=1).")
        index = frame.index
        levels = [] if is_default_index(index) else [index.get_level_values(level) for level in range(index.nlevels)]
        self.has_header = not is_default_index(frame.columns)
        names = [level.name for level in levels] + [name if self.has_header else "" for name in frame.columns]
        self.names = [clean_name(cell_text(name)) for name in names]
        arrays = [column.array for _, column in frame.items()]
        if all(map(pd.api.types.is_bool_dtype, frame.dtypes)):
            arrays = [array.astype(float) for array in arrays]
        self._arrays = [level.array for level in levels] + arrays
        height = min(HEAD_ROWS, max(5, HEAD_CELLS // len(self.names)))
        self.fits_in_head = len(frame) <= height
        columns = ([cell_text(value) for value in np.asarray(array[:height], dtype=object)] for array in self._arrays)
        self.head = [list(row) for row in zip(*columns, strict=True)]

    def row_place(self, row: int) -> str:
        return f"row {row + 1}"

    def scan(self, dense: Sequence[int], sparse: Sequence[int] = ()) -> tuple[list[Column], SparseCells]:
        columns = [self._dense_column(index, *_factorize(self._arrays[index])) for index in dense]
        nonzero = [self._nonzero(self._arrays[index]) for index in sparse] or [(np.empty(0, np.int32), np.empty(0))]
        rows_by_column, values_by_column = zip(*nonzero, strict=True)
        rows = np.concatenate(rows_by_column)
        positions = np.repeat(np.arange(len(nonzero), dtype=np.int32), [each.size for each in rows_by_column])
        codes, levels = _factorize(np.concatenate(values_by_column))
        return columns, self._sparse_cells(sparse, rows, positions, codes, levels, height=len(self._arrays[0]))

    def _nonzero(self, array: Any) -> tuple[Any, Any]:
        """The rows and values of the cells of a column that are neither 0 nor empty."""
        import pandas as pd

        if isinstance(array.dtype, pd.SparseDtype) and cell_text(array.fill_value) in ("", "0"):
            return array.sp_index.indices, array.sp_values
        is_empty = np.asarray(pd.isna(array))
        if is_empty.any():
            self.notes.add("Empty cells count as 0.")
        rows = np.flatnonzero(~is_empty).astype(np.int32)
        values = np.asarray(array[~is_empty], dtype=float if array.dtype.kind in "iuf" else object)
        return rows[values != 0], values[values != 0]


def is_default_index(index: Any) -> bool:
    """Whether a pandas index has no name and only counts from 0."""
    return index.name is None and index.dtype.kind == "i" and np.array_equal(index, np.arange(len(index)))


def _factorize(values: Any) -> tuple[Any, list[str]]:
    """The codes and levels of a column that holds these values as text."""
    import pandas as pd

    if isinstance(values, pd.arrays.NumpyExtensionArray):
        values = np.asarray(values)  # pandas 2.2 warns when factorize is given its own wrapper of a NumPy array.
    try:
        codes, distinct = pd.factorize(values, use_na_sentinel=False)
    except TypeError:
        codes, distinct = pd.factorize(np.array([cell_text(value) for value in values], dtype=object))
    column = Column(codes, [cell_text(value) for value in distinct], str).with_unique_levels()
    return column.codes, column.levels
