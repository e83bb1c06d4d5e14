"""A species accumulation curve seen at a few efforts."""

from typing import Any

import numpy as np

from mppp.data.checks import Floats, Ints, Place, at_row, finite_numbers, read_only, whole_numbers
from mppp.data.errors import InputError
from mppp.data.record import Record


class Accumulation(Record):
    """The running total of species at increasing efforts: `Accumulation([1, 2, 5], [40, 61, 90])`.

    Attributes:
        efforts, totals: the points of the curve, without the origin.
    """

    efforts: Floats
    totals: Ints
    name: str | None

    def __init__(self, efforts: Any, totals: Any, *, name: str | None = None, place: Place = at_row) -> None:
        """`place` turns a row's index into the words that an error uses for it."""
        efforts, totals = finite_numbers(efforts, place), whole_numbers(totals, place)
        if efforts.size != totals.size:
            raise InputError(
                f"The curve has {efforts.size} efforts but {totals.size} totals. Give one of each per row."
            )
        first = int(efforts.size > 0 and efforts[0] == 0 and totals[0] == 0)
        steps = np.diff(efforts, prepend=0)
        for index in (first + np.flatnonzero(steps[first:] <= 0))[:1].tolist():
            raise InputError(
                f"{place(index)}: the effort {efforts[index]:g} is not above {efforts[index] - steps[index]:g}. "
                "Efforts are running totals from 0; sort the rows and keep one per effort."
            )
        for index in np.flatnonzero(np.diff(totals, prepend=0) < 0)[:1].tolist():
            raise InputError(
                f"{place(index)}: the curve falls from {totals[index - 1]} to {totals[index]} species. "
                "Give the running total of species, not the number found in each step."
            )
        if not totals.any():
            raise InputError("The curve is empty: it never rises above 0 species. Give at least one species.")
        self._set(efforts=read_only(efforts[first:]), totals=read_only(totals[first:]), name=name)

    @property
    def effort(self) -> float:
        """The effort at the end of the curve."""
        return float(self.efforts[-1])

    @property
    def species(self) -> int:
        """The number of species at the end of the curve."""
        return int(self.totals[-1])

    def __repr__(self) -> str:
        return self._titled(f"{self.species:,} species at effort {self.effort:g}, {self.efforts.size:,} points")
