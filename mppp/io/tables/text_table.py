"""A table of text: its header and first rows at hand, and the rest read in one pass when it is known what to keep."""

import re
from array import array
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice
from operator import itemgetter
from typing import Any

import numpy as np

from mppp.data import InputError
from mppp.io import limits
from mppp.io.containers.delimited import LongRow, Row
from mppp.io.notes import Notes, counted, quoted
from mppp.io.options import Options
from mppp.io.tables.column import Column, Vocabulary
from mppp.io.tables.header import Rows, find_start, is_comment
from mppp.io.text import headings as names
from mppp.io.text.numbers import Numbers, is_fraction

HEAD_ROWS, HEAD_CELLS = 1000, 1_000_000
_ZEROS = frozenset(["", "0", "0.0"])
_RULE = re.compile(r"\s*(:-+:?|-+:|(?=.*[-=]{3})[-=:+| ]+)\s*")
_BRACKETED = re.compile(r"\(.*\)|\[.*\]|-?")


@dataclass(frozen=True)
class Block:
    """The cells of some columns that are not 0: `cells[i]` is in row `rows[i]` and the `columns[i]`-th of them."""

    cells: Column
    rows: Any
    columns: Any
    height: int


class Table:
    """What the layouts need of a table.

    Attributes:
        names: the columns' names, empty where they have none.
        head: the first rows of data, all as wide as `names`.
        has_header, is_short: whether the names came from the source, and whether `head` is all of the data.
    """

    names: list[str]
    head: list[list[str]]
    has_header: bool
    is_short: bool

    def __init__(self, options: Options, notes: Notes, separator: str | None = None) -> None:
        self.options, self.notes, self.numbers = options, notes, Numbers(options, notes, separator)

    def scan(self, wanted: Sequence[int], sparse: Sequence[int] = ()) -> tuple[list[Column], Block]:
        """The `wanted` columns in full, and the cells of the `sparse` ones that are not 0."""
        raise NotImplementedError

    def row_place(self, row: int) -> str:
        """Where a row of data is. Beyond `head`, this is known once the table has been scanned."""
        raise NotImplementedError

    def columns(self, *wanted: int) -> list[Column]:
        return self.scan(wanted)[0]

    def title(self, column: int) -> str:
        return f"column {quoted(self.names[column]) if self.names[column] else column + 1}"

    def place(self, row: int, column: int) -> str:
        return self.row_place(row) + (f", {self.title(column)}" if len(self.names) > 1 else "")

    def _column(self, index: int, codes: Any, texts: list[str]) -> Column:
        return Column(codes, texts, lambda row: self.place(row, index))

    def _block(
        self, sparse: Sequence[int], rows: Any, columns: Any, codes: Any, texts: list[str], height: int
    ) -> Block:
        return Block(Column(codes, texts, lambda i: self.place(rows[i], sparse[columns[i]])), rows, columns, height)


class TextTable(Table):
    """A table in the rows of a text file or a sheet. `word` is what that calls a row."""

    def __init__(
        self, rows: Iterable[Row], word: str, options: Options, notes: Notes, separator: str | None = None
    ) -> None:
        super().__init__(options, notes, separator)
        self._rows, self._word = rows, word
        top, self.is_short = _top(rows)
        if not top:
            raise InputError("The file is empty. Give a table of counts.")
        start, header = find_start(top, options, word)
        if start:
            notes.add(f"Left out {counted(start, word)} above the table, from {quoted(' '.join(top[0][1]).strip())}.")
        self.has_header, self._header = header is not None, top[start][1] if header is not None else None
        if header is not None:
            start += 1
            if len(header) > 1 and start < len(top) and all(map(_BRACKETED.fullmatch, top[start][1])):
                notes.add(f"Left out the units in {word} {top[start][0]}.")
                start += 1
        if start == len(top):
            raise InputError(f"It has no data below its header in {word} {top[-1][0]}. Give a table of counts.")
        self._first, self._model = top[start][0], "the header" if header else f"{word} {top[start][0]}"
        self.names = [names.clean(name) for name in header] if header else [""] * len(top[start][1])
        width = len(self.names)
        body = [(number, row) for number, row in top[start:] if not is_comment(row, width)]
        self.head = [row[:width] + [""] * (width - len(row)) for _, row in body if len(row) > 1 or width == 1]
        self._lines = array("i", [number for number, _ in body])
        if not self.head:
            raise self._ragged(*top[start])

    def row_place(self, row: int) -> str:
        return f"{self._word} {self._lines[row]}"

    def scan(self, wanted: Sequence[int], sparse: Sequence[int] = ()) -> tuple[list[Column], Block]:
        vocabularies, codes = [Vocabulary() for _ in wanted], [array("i") for _ in wanted]
        cells = _Cells(sparse, len(self.names))
        data = self._data(needed=max([*wanted, *sparse]) + 1)
        if self._doomed(sparse):
            data = islice(data, len(self.head))
        while batch := list(islice(data, max(1, 2000 // len(self.names)))):
            for index, vocabulary, found in zip(wanted, vocabularies, codes, strict=True):
                found.extend(map(vocabulary.__getitem__, map(itemgetter(index), batch)))
                limits.require(len(vocabulary), limits.NAMES, "different values in a column")
            if sparse:
                cells.add(batch)
        if cells.any_empty:
            self.notes.add("Empty cells count as 0.")
        height = len(self._lines)
        if height == 0:
            raise InputError("It has no rows of data. Give a table of counts.")
        found_columns = zip(wanted, map(np.asarray, codes), map(list, vocabularies), strict=True)
        rows = np.repeat(np.arange(len(cells.sizes), dtype=np.int32), cells.sizes)
        block = self._block(sparse, rows, np.asarray(cells.columns), np.asarray(cells.codes), list(cells.texts), height)
        return [self._column(*column) for column in found_columns], block

    def _doomed(self, sparse: Sequence[int]) -> bool:
        """Whether the first rows are so full of fractions that reading on could only fill memory before refusing."""
        if self.is_short or self.options.ignore:
            return False
        texts = ({row[index] for index in sparse} for row in self.head[:20])
        return sum(any(map(is_fraction, row)) for row in texts) > len(self.head[:20]) / 2

    def _data(self, needed: int) -> Iterator[Sequence[str]]:
        """The rows of data, each with at least the `needed` cells."""
        self._lines = lines = array("i")
        width, first, header = len(self.names), self._first, self._header
        comments, footnotes = 0, []
        for number, row in self._rows:
            if number < first or not row:
                continue
            lead = row[0]
            if lead[:1] in " \t#`\x1a" or len(row) != width:
                if _is_blank(row):
                    continue
                if is_comment(row, width):
                    comments += 1
                    continue
                if len(row) == 1 < needed:
                    footnotes.append((number, row))
                    continue
                if self._is_coarser_clustering(row):
                    row = [*row[: int(row[2]) + 3], *["0"] * (width - int(row[2]) - 3)]
                if len(row) < needed or not _is_blank(row[width:]):
                    raise self._ragged(number, row)
            if footnotes:
                raise self._ragged(*footnotes[0])
            if header and lead == header[0] and list(row) == header and len(set(header)) > 1:
                raise InputError(f"{self._word} {number}: the header comes again. Keep one table, with one header.")
            lines.append(number)
            yield row
        if comments:
            self.notes.add(f"Left out {counted(comments, 'comment')} in the table.")
        for number, row in footnotes[:1]:
            self.notes.caution(f"Left out the text from {self._word} {number} on, {quoted(row[0])}.")

    def _is_coarser_clustering(self, row: Sequence[str]) -> bool:
        """In a mothur table, a row says how many OTUs it has, and may have fewer than the header."""
        return self.names[2:3] == ["numOtus"] and len(row) > 3 and row[2] == str(len(list(filter(None, row[3:]))))

    def _ragged(self, number: int, row: Sequence[str]) -> InputError:
        return InputError(
            f"{self._word} {number}: it has {counted(len(row), 'cell')}, but {self._model} has {len(self.names)}. "
            "Fill the row, put quotes around a cell that holds the separator, or give --separator."
        )


class _Cells:
    """Gathers the cells that are not 0, row by row."""

    def __init__(self, sparse: Sequence[int], width: int) -> None:
        self._sparse, self._indices = sparse, np.array(sparse, dtype=np.intp)
        self.sizes, self.columns, self.codes = array("i"), array("i"), array("i")
        self.texts, self.any_empty = Vocabulary(), False

    def add(self, rows: list[Sequence[str]]) -> None:
        for row in rows:
            if isinstance(row, LongRow):
                filled = np.flatnonzero(row.filled()[self._indices])
                found, texts = filled.tolist(), row.texts(self._indices[filled])
                self.any_empty = self.any_empty or row.empty()[self._indices].any()
            else:
                cells = [row[index] for index in self._sparse]
                found = [index for index, cell in enumerate(cells) if cell not in _ZEROS]
                texts = [cells[index] for index in found]
                self.any_empty = self.any_empty or "" in cells
            self.sizes.append(len(found))
            self.columns.extend(found)
            self.codes.extend(map(self.texts.__getitem__, texts))
        limits.require(len(self.codes), limits.COUNTS, "counts above 0")
        limits.require(len(self.texts), limits.NAMES, "different values")


def _is_blank(row: Sequence[str]) -> bool:
    return all(not cell.replace("\x1a", "").strip() or _RULE.fullmatch(cell) for cell in row)


def _top(rows: Iterable[Row]) -> tuple[Rows, bool]:
    """The first rows that are not blank, and whether they are all."""
    top: Rows = []
    cells = 0
    for number, row in rows:
        limits.require(len(row), limits.COLUMNS, "columns")
        if len(top) >= HEAD_ROWS or (cells > HEAD_CELLS and len(top) >= 10):
            return top, False
        if row and not _is_blank(row):
            top.append((number, [cell.strip() for cell in row]))
            cells += len(row)
    return top, True
