"""From text to rows of cells."""

import csv
import re
from collections.abc import Iterable, Iterator
from itertools import chain
from typing import IO, Any

from mppp.data import InputError
from mppp.io import limits
from mppp.io.containers.decoding import decoded, detect_encoding
from mppp.io.containers.long_row import LongRow
from mppp.io.containers.rows import Row
from mppp.io.containers.separators import SEPARATORS, csv_reader, detect_separator, has_quoted_cells, space_splitter
from mppp.io.notes import Notes
from mppp.io.options import Options

_SEPARATOR_NAMES = {"tab": "\t", "\\t": "\t", "space": " ", "comma": ",", "semicolon": ";"}
_EXCEL_DECLARATION = re.compile(r'"?sep=(.)"?\s*')
_LONG_ROW_CELLS = 300


class DelimitedText:
    """The rows of a text file. It can be iterated again, one pass at a time.

    Attributes:
        separator: the one that the user gave, or that a first line such as `sep=;` declares, or that fits best.
    """

    def __init__(self, file: IO[bytes], options: Options, notes: Notes) -> None:
        self._file = file
        self._encoding = detect_encoding(file, options.encoding, notes)
        lines = self._first_lines()
        declaration = _EXCEL_DECLARATION.fullmatch(lines[0]) if lines else None
        self._has_declaration = declaration is not None
        if self._has_declaration:
            lines = lines[1:]
        lines = [line for line in lines if not line.startswith(("#", "```"))] or lines
        self.separator = _given_separator(options) or (declaration[1] if declaration else detect_separator(lines))
        self._split_line = space_splitter(lines) if self.separator == " " else None
        # Databases export tabs with no quoting at all, so that a stray quote means nothing.
        self._uses_quotes = self.separator != "\t" or has_quoted_cells(lines)
        self._has_long_rows = self.separator in SEPARATORS + " " and any(
            line.count(self.separator) > _LONG_ROW_CELLS for line in lines
        )

    def __iter__(self) -> Iterator[Row]:
        with decoded(self._file, self._encoding) as text:
            lines: Iterator[str] = text
            if self._has_declaration:
                # A blank line takes its place, so that the others keep their numbers.
                next(text)
                lines = chain(["\n"], text)
            if self.separator == " ":
                lines = (line.replace("\t", " ").strip() for line in lines)
            if self._split_line is not None:
                yield from enumerate(map(self._split_line, lines), 1)
                return
            # A quoted cell can span lines, so a row is numbered by the line on which it starts.
            lines_read = 0
            try:
                if self._has_long_rows:
                    for line in lines:
                        fallback = self._csv_reader(chain([line], lines))
                        yield lines_read + 1, LongRow.parse(line, self.separator) or next(fallback)
                        lines_read += fallback.line_num or 1
                else:
                    rows = self._csv_reader(lines)
                    for row in rows:
                        if rows.line_num > lines_read + 1 and self.separator == "\t":
                            _refuse_swallowed_rows(row, lines_read + 1, rows.line_num)
                        yield lines_read + 1, row
                        lines_read = rows.line_num
            except csv.Error as error:
                raise InputError(
                    f"line {lines_read + 1}: a cell does not end where it should ({error}). Look for a stray quote."
                ) from None

    def _first_lines(self) -> list[str]:
        """The lines that the dialect is judged by: up to 200 short ones and 20 more, leaving out the blank."""
        with decoded(self._file, self._encoding) as text:
            lines = [line for line in text.readlines(2**16)[:200] + text.readlines(2**22)[:20] if line.strip()]
        for line in lines:
            limits.require(max(map(line.count, SEPARATORS)), limits.COLUMNS, "columns")
        return lines

    def _csv_reader(self, lines: Iterable[str]) -> Any:
        quoting = csv.QUOTE_MINIMAL if self._uses_quotes else csv.QUOTE_NONE
        return csv_reader(lines, self.separator, quoting=quoting, strict=True)


def _refuse_swallowed_rows(row: list[str], first_line: int, last_line: int) -> None:
    """A quoted cell may span lines, but not hold a whole row's tabs as well."""
    if any("\n" in cell and cell.count("\t") >= max(len(row) - 1, 2) for cell in row):
        raise InputError(f"line {first_line}: a quote here takes in the rows up to line {last_line}. Remove the quote.")


def _given_separator(options: Options) -> str | None:
    """The character that --separator gives or names."""
    given = _SEPARATOR_NAMES.get(options.separator or "", options.separator)
    if given is not None and (len(given) != 1 or given in '"\r\n'):
        raise InputError(f'--separator takes one character, "tab" or "space", not {given!r}.')
    return given
