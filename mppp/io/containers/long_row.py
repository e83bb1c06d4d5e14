"""A fast path for lines of thousands of cells."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np


class LongRow(Sequence[str]):
    """A line of a wide table. Nearly all of its cells are 0, and those are never made into strings."""

    def __init__(self, line: bytes, ends: Any) -> None:
        """`ends` are the positions in `line` of the separator after each cell."""
        self._line = line
        self._starts = np.append(0, ends[:-1] + 1)
        self._ends = ends

    @classmethod
    def parse(cls, text: str, separator: str) -> "LongRow | None":
        """The cells of a line, or None if it needs the full CSV parser.

        It does unless every quote opens or closes a cell, and spaces that separate cells come singly.
        """
        if separator == " " and "  " in text:
            return None
        line = (text.removesuffix("\n") + separator).encode()
        characters = np.frombuffer(line, np.uint8)
        is_separator = characters == ord(separator)
        ends = np.flatnonzero(is_separator)
        if b'"' in line:
            quotes = np.flatnonzero(characters == ord('"'))
            opening, closing = quotes[::2], quotes[1::2]
            if quotes.size % 2 or not (is_separator[opening - 1].all() and is_separator[closing + 1].all()):
                return None
            is_outside_quotes = np.searchsorted(quotes, ends) % 2 == 0
            ends = ends[is_outside_quotes]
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
        """The cells at these positions, without their quotes."""
        spans = zip(self._starts[indices].tolist(), self._ends[indices].tolist(), strict=True)
        return [self._line[start:end].decode().strip('"').lstrip(" ") for start, end in spans]

    def empty(self) -> Any:
        """A mask of the cells that hold nothing."""
        return self._starts == self._ends

    def nonzero(self) -> Any:
        """A mask of the cells that hold more than zeros and a point."""
        characters = np.frombuffer(self._line, np.uint8)
        is_significant = (characters != ord("0")) & (characters != ord("."))
        is_significant[self._ends] = False
        nonzero = np.zeros(len(self), dtype=bool)
        nonzero[np.searchsorted(self._ends, np.flatnonzero(is_significant))] = True
        return nonzero
