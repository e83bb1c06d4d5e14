"""From text to rows of cells."""

import csv
import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain
from typing import IO, Any

import numpy as np

from mppp.data import InputError
from mppp.io import limits
from mppp.io.containers.decoding import decoded, encoding_of
from mppp.io.containers.separators import SEPARATORS, is_quoted, reader, separator_of, splitter_of
from mppp.io.notes import Notes
from mppp.io.options import Options

Row = tuple[int, Sequence[str]]
"""The number of a line, and its cells."""

_SPOKEN = {"tab": "\t", "\\t": "\t", "space": " ", "comma": ",", "semicolon": ";"}
_MANY = 300


class Delimited:
    """The rows of a text file. It can be iterated again, one pass at a time."""

    def __init__(self, file: IO[bytes], options: Options, notes: Notes) -> None:
        self._file, self._encoding = file, encoding_of(file, options.encoding, notes)
        with decoded(file, self._encoding) as text:
            lines = [line for line in text.readlines(2**16)[:200] + text.readlines(2**22)[:20] if line.strip()]
        for line in lines:
            limits.require(max(map(line.count, SEPARATORS)), limits.COLUMNS, "columns")
        declared = re.fullmatch(r'"?sep=(.)"?\s*', lines[0]) if lines else None
        self._skip = declared is not None
        lines = lines[self._skip :]
        lines = [line for line in lines if not line.startswith(("#", "```"))] or lines
        given = _SPOKEN.get(options.separator or "", options.separator)
        if given is not None and (len(given) != 1 or given in '"\r\n'):
            raise InputError(f'--separator takes one character, "tab" or "space", not {given!r}.')
        self.separator = given or (declared[1] if declared else separator_of(lines))
        self._split = splitter_of(lines) if self.separator == " " else None
        # Databases export tabs with no quoting at all, so that a stray quote means nothing.
        self._quoting = self.separator != "\t" or is_quoted(lines)
        self._long = self.separator in SEPARATORS + " " and any(line.count(self.separator) > _MANY for line in lines)

    def __iter__(self) -> Iterator[Row]:
        with decoded(self._file, self._encoding) as text:
            lines: Iterator[str] = text
            if self._skip:
                next(text)
                lines = chain(["\n"], text)
            if self.separator == " ":
                lines = (line.replace("\t", " ").strip() for line in lines)
            if self._split is not None:
                yield from enumerate(map(self._split, lines), 1)
                return
            number = 0
            try:
                if self._long:
                    for line in lines:
                        rest = self._reader(chain([line], lines))
                        yield number + 1, LongRow.of(line, self.separator) or next(rest)
                        number += rest.line_num or 1
                else:
                    rows = self._reader(lines)
                    for row in rows:
                        yield number + 1, row
                        number = rows.line_num
            except csv.Error as error:
                raise InputError(
                    f"line {number + 1}: a cell does not end where it should ({error}). Look for a stray quote."
                ) from None

    def _reader(self, lines: Iterable[str]) -> Any:
        return reader(
            lines, self.separator, quoting=csv.QUOTE_MINIMAL if self._quoting else csv.QUOTE_NONE, strict=True
        )


class LongRow(Sequence[str]):
    """A line of a wide table. Nearly all of its cells are 0, and those are never made into strings."""

    def __init__(self, line: bytes, ends: Any) -> None:
        self._line, self._ends, self._starts = line, ends, np.append(0, ends[:-1] + 1)

    @classmethod
    def of(cls, text: str, separator: str) -> "LongRow | None":
        """None unless every quote opens or closes a cell, and spaces that separate cells come singly."""
        if separator == " " and "  " in text:
            return None
        line = (text.removesuffix("\n") + separator).encode()
        letters = np.frombuffer(line, np.uint8)
        is_end = letters == ord(separator)
        ends = np.flatnonzero(is_end)
        if b'"' in line:
            quotes = np.flatnonzero(letters == ord('"'))
            if quotes.size % 2 or not (is_end[quotes[::2] - 1].all() and is_end[quotes[1::2] + 1].all()):
                return None
            ends = ends[np.searchsorted(quotes, ends) % 2 == 0]
        return cls(line, ends) if ends.size > 1 else None

    def __len__(self) -> int:
        return self._ends.size

    def __getitem__(self, index: Any) -> Any:
        if isinstance(index, slice):
            return self.texts(index)
        return self.texts([index])[0]

    def __iter__(self) -> Iterator[str]:
        return iter(self.texts(slice(None)))

    def texts(self, indices: Any) -> list[str]:
        spans = zip(self._starts[indices].tolist(), self._ends[indices].tolist(), strict=True)
        return [self._line[start:end].decode().strip('"').lstrip(" ") for start, end in spans]

    def empty(self) -> Any:
        return self._starts == self._ends

    def filled(self) -> Any:
        """Which cells hold more than zeros and a point."""
        letters = np.frombuffer(self._line, np.uint8)
        telling = (letters != ord("0")) & (letters != ord("."))
        telling[self._ends] = False
        filled = np.zeros(len(self), dtype=bool)
        filled[np.searchsorted(self._ends, np.flatnonzero(telling))] = True
        return filled
