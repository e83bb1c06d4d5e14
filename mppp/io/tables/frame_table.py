"""DataFrames, Series, mappings and lists as tables."""

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from mppp.data import InputError
from mppp.data.checks import whole_numbers
from mppp.io.counts.sample_building import Matrix, sparse
from mppp.io.notes import Notes, quoted
from mppp.io.options import Options
from mppp.io.tables.column import Column, cell_text
from mppp.io.tables.text_table import HEAD_CELLS, HEAD_ROWS, Block, Table
from mppp.io.text import headings as names
from mppp.io.text.numbers import is_number


class FrameTable(Table):
    """A DataFrame. Its index comes first among the columns, unless it only numbers the rows."""

    def __init__(self, frame: Any, options: Options, notes: Notes, has_header: bool = True) -> None:
        import pandas as pd

        super().__init__(options, notes)
        if frame.empty:
            raise InputError("It is empty. Give a table of counts.")
        if frame.columns.nlevels > 1:
            raise InputError("Its columns have several levels of names. Keep one, as with droplevel(0, axis=1).")
        index = frame.index
        levels = [] if _is_plain(index) else [index.get_level_values(level) for level in range(index.nlevels)]
        self.has_header = has_header and not _is_plain(frame.columns)
        headings = [level.name for level in levels] + [name if self.has_header else "" for name in frame.columns]
        self.names = [names.clean(cell_text(name)) for name in headings]
        self._arrays = [level.array for level in levels] + [column.array for _, column in frame.items()]
        if all(map(pd.api.types.is_bool_dtype, frame.dtypes)):
            self._arrays[len(levels) :] = [array.astype(float) for array in self._arrays[len(levels) :]]
        rows = min(HEAD_ROWS, max(5, HEAD_CELLS // len(self.names)))
        self.is_short = len(frame) <= rows
        tops = ([cell_text(value) for value in np.asarray(array[:rows], dtype=object)] for array in self._arrays)
        self.head = [list(row) for row in zip(*tops, strict=True)]

    def row_place(self, row: int) -> str:
        return f"row {row + 1}"

    def scan(self, wanted: Sequence[int], sparse: Sequence[int] = ()) -> tuple[list[Column], Block]:
        columns = [self._column(index, *_encode(self._arrays[index])) for index in wanted]
        found = [self._filled(self._arrays[index]) for index in sparse] or [(np.empty(0, np.int32), np.empty(0))]
        rows, values = (np.concatenate(parts) for parts in zip(*found, strict=True))
        positions = np.repeat(np.arange(len(found), dtype=np.int32), [each.size for each, _ in found])
        return columns, self._block(sparse, rows, positions, *_encode(values), len(self._arrays[0]))

    def _filled(self, array: Any) -> tuple[Any, Any]:
        """The rows and values of the cells that are neither 0 nor empty."""
        import pandas as pd

        if isinstance(array.dtype, pd.SparseDtype) and cell_text(array.fill_value) in ("", "0"):
            return array.sp_index.indices, array.sp_values
        empty = np.asarray(pd.isna(array))
        if empty.any():
            self.notes.add("Empty cells count as 0.")
        rows = np.flatnonzero(~empty).astype(np.int32)
        values = np.asarray(array[~empty], dtype=float if array.dtype.kind in "iuf" else object)
        return rows[values != 0], values[values != 0]


def as_tallies(source: Any) -> Matrix | None:
    """A Counter, a mapping of Counters or a list of names, whose every name is a species exactly as it is spelled.

    None for anything else, and where numbers as keys leave the layout open.
    """
    if isinstance(source, list | tuple) and all(isinstance(item, str) for item in source):
        source = Counter(source)
        if any(map(is_number, source)):
            return None
    if isinstance(source, Counter):
        if all(is_number(cell_text(key)) for key in source):
            return None
        samples, tallies = None, [source]
    elif isinstance(source, Mapping) and source and all(isinstance(each, Counter) for each in source.values()):
        samples, tallies = [str(name) for name in source], list(source.values())
    else:
        return None
    species = Column.of((str(key) for tally in tallies for key in tally), str)
    rows = np.repeat(np.arange(len(tallies)), [len(tally) for tally in tallies])

    def place(index: int) -> str:
        return (f"sample {quoted(samples[rows[index]])}, " if samples else "") + f"species {quoted(species[index])}"

    counts = whole_numbers([count for tally in tallies for count in tally.values()], place)
    if not counts.any():
        raise InputError("It is empty: no species has a count above 0. Give at least one count.")
    return Matrix(sparse(counts, rows, species.codes, (len(tallies), len(species.texts))), samples, species.texts)


def as_table(source: Any, options: Options, notes: Notes) -> Table:
    import pandas as pd

    if hasattr(source, "columns"):
        frame = source if isinstance(source, pd.DataFrame) else pd.DataFrame({c: source[c] for c in source.columns})
        return FrameTable(frame, options, notes)
    if isinstance(source, Mapping):
        if source and all(isinstance(sample, Mapping | pd.Series) for sample in source.values()):
            rows = [(name, *item) for name, sample in source.items() for item in sample.items()]
            return FrameTable(pd.DataFrame(rows, columns=["sample", "species", "count"]), options, notes)
        if any(map(pd.api.types.is_list_like, source.values())):
            raise InputError("Its values are lists. Make it a DataFrame, or give each sample as a Counter.")
        source = pd.Series(list(source.values()), pd.Index(list(source), dtype=object, tupleize_cols=False))
    if not isinstance(source, pd.Series):
        if not pd.api.types.is_list_like(source, allow_sets=False) or np.ma.is_masked(source):
            raise InputError("It is not a file or a table. Give a path, a DataFrame, a Series, a Counter or counts.")
        frame = pd.DataFrame(source if hasattr(source, "shape") else list(source))
        return FrameTable(frame, options, notes)
    if source.index.nlevels == 1 and not _is_plain(source.index) and source.index.name is None:
        keys = [cell_text(key) for key in source.index[:HEAD_ROWS]]
        if options.layout is None and keys and all(map(is_number, keys)):
            raise InputError(
                "With numbers as keys it could be a frequency table or one count per species. "
                "Say which, with --layout frequencies or --layout abundances."
            )
        source = source.rename_axis(
            {"frequencies": "frequency", "accumulation": "effort"}.get(options.layout or "", "species")
        )
    return FrameTable(source.to_frame("count" if source.name is None else str(source.name)), options, notes)


def _is_plain(index: Any) -> bool:
    """Whether an index only counts from 0."""
    return index.name is None and index.dtype.kind == "i" and np.array_equal(index, np.arange(len(index)))


def _encode(values: Any) -> tuple[Any, list[str]]:
    import pandas as pd

    try:
        codes, distinct = pd.factorize(values, use_na_sentinel=False)
    except TypeError:
        codes, distinct = pd.factorize(np.array([cell_text(value) for value in values], dtype=object))
    column = Column(codes, [cell_text(value) for value in distinct], str).map(str)
    return column.codes, column.texts
