"""A run of cells, with each distinct text held once."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from datetime import date, time, timedelta
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mppp.data.checks import Place

Mask = NDArray[np.bool_]


class Vocabulary(dict[str, int]):
    """Numbers texts in the order in which they are first looked up."""

    def __missing__(self, text: str) -> int:
        self[text] = code = len(self)
        return code


@dataclass(frozen=True)
class Column:
    """Cell i holds `texts[codes[i]]` and stands at `place(i)`. Work on a text is done once, however often it comes."""

    codes: NDArray[np.integer]
    texts: list[str]
    place: Place

    @classmethod
    def of(cls, cells: Iterable[str], place: Place) -> "Column":
        vocabulary = Vocabulary()
        return cls(np.fromiter(map(vocabulary.__getitem__, cells), np.int32), list(vocabulary), place)

    def __len__(self) -> int:
        return self.codes.size

    def __getitem__(self, index: int) -> str:
        return self.texts[self.codes[index]]

    def cells(self) -> list[str]:
        return [self.texts[code] for code in self.codes.tolist()]

    def where(self, test: Callable[[str], Any]) -> Mask:
        return np.array([bool(test(text)) for text in self.texts], dtype=bool)[self.codes]

    def map(self, change: Callable[[str], str]) -> "Column":
        """With each text changed. Texts that become equal are merged."""
        changed = Column.of(map(change, self.texts), self.place)
        return Column(changed.codes[self.codes], changed.texts, self.place)

    def take(self, keep: Mask) -> "Column":
        """Only the cells kept, and only their texts."""
        if keep.all():
            return self
        codes, place = self.codes[keep], self.place
        used = np.bincount(codes, minlength=len(self.texts)) > 0
        texts = [text for text, kept in zip(self.texts, used.tolist(), strict=True) if kept]
        return Column((np.cumsum(used, dtype=np.int32) - 1)[codes], texts, lambda i: place(np.flatnonzero(keep)[i]))

    def join(self, other: "Column", combine: Callable[[str, str], str]) -> "Column":
        """Each cell combined with the one beside it."""
        size = len(other.texts)
        pairs, codes = np.unique(self.codes.astype(np.int64) * size + other.codes, return_inverse=True)
        texts = [combine(self.texts[pair // size], other.texts[pair % size]) for pair in pairs.tolist()]
        return Column(codes, texts, self.place).map(str)


def first(mask: Mask) -> list[int]:
    """The index of the first true value, if there is one."""
    return [int(mask.argmax())] if mask.any() else []


def cell_text(value: Any) -> str:
    """A value from a workbook or a DataFrame, as a text file would hold it."""
    if isinstance(value, str):
        return value.strip()
    if isinstance(value, bool | np.bool_):
        return str(value).upper()
    if isinstance(value, int | np.integer):
        return str(value)
    if isinstance(value, Real):
        number = float(value)
        text = str(int(number)) if number.is_integer() else repr(number)
        # A fourth decimal shows that 1.317 is not 1317.
        return "" if text == "nan" else text + "0" * (text[-4:-3] == ".")
    if value is None or str(value) in ("<NA>", "NaT"):
        return ""
    if isinstance(value, timedelta):
        return str(value).removeprefix("0 days ")
    return value.isoformat() if isinstance(value, date | time) else str(value)
