"""A column of cells, with each distinct text held once."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mppp.data.checks import Place

Mask = NDArray[np.bool_]


class LevelCodes(dict[str, int]):
    """Numbers texts from 0, in the order in which they are first looked up."""

    def __missing__(self, text: str) -> int:
        self[text] = code = len(self)
        return code


@dataclass(frozen=True)
class Column:
    """Cells held as a factor, so that work on a text is done once, however often it comes.

    Attributes:
        codes, levels: cell i holds the text `levels[codes[i]]`.
        place: `place(i)` says where cell i is in the source, for a message.
    """

    codes: NDArray[np.integer]
    levels: list[str]
    place: Place

    @classmethod
    def from_cells(cls, cells: Iterable[str], place: Place = str) -> "Column":
        codes = LevelCodes()
        return cls(np.fromiter(map(codes.__getitem__, cells), np.int32), list(codes), place)

    def __len__(self) -> int:
        return self.codes.size

    def __getitem__(self, index: int) -> str:
        return self.levels[self.codes[index]]

    def cells(self) -> list[str]:
        return [self.levels[code] for code in self.codes.tolist()]

    def mask(self, test: Callable[[str], Any]) -> Mask:
        """Which cells pass the test."""
        return np.array([bool(test(text)) for text in self.levels], dtype=bool)[self.codes]

    def filled(self) -> Mask:
        """Which cells are not empty."""
        return self.mask(bool)

    def equals(self, wanted: str) -> Mask:
        """Which cells hold this text."""
        return self.mask(lambda text: text == wanted)

    def map(self, change: Callable[[str], str]) -> "Column":
        """The column with each text changed. Levels that become equal are merged."""
        changed = Column.from_cells(map(change, self.levels))
        return Column(changed.codes[self.codes], changed.levels, self.place)

    def with_unique_levels(self) -> "Column":
        """The same cells, with equal levels merged."""
        return self.map(str)

    def select(self, keep: Mask) -> "Column":
        """Only the cells to keep, and only their levels. Each cell still knows its place in the source."""
        if keep.all():
            return self
        codes = self.codes[keep]
        is_used = np.bincount(codes, minlength=len(self.levels)) > 0
        levels = [text for text, used in zip(self.levels, is_used.tolist(), strict=True) if used]
        new_codes = np.cumsum(is_used, dtype=np.int32) - 1
        # Holding on to `self` would keep the cells that were dropped in memory.
        place = self.place
        return Column(new_codes[codes], levels, lambda index: place(np.flatnonzero(keep)[index]))

    def combine(self, other: "Column", join: Callable[[str, str], str]) -> "Column":
        """Each cell joined with the one beside it in another column."""
        size = len(other.levels)
        pairs, codes = np.unique(self.codes.astype(np.int64) * size + other.codes, return_inverse=True)
        levels = [join(self.levels[pair // size], other.levels[pair % size]) for pair in pairs.tolist()]
        return Column(codes, levels, self.place).with_unique_levels()


def first_true(mask: Mask) -> int | None:
    """The index of the first true value, or None if there is none."""
    return int(mask.argmax()) if mask.any() else None
