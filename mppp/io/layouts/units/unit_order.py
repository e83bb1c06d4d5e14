"""The order in which units were sampled: that of their dates, of the file, or of the numbers in their names."""

import re
from datetime import timedelta
from typing import NamedTuple

import numpy as np

from mppp.data import InputError
from mppp.data.checks import Floats
from mppp.io.tables.column import Column, first_true
from mppp.io.tables.date_columns import parse_datetimes
from mppp.io.tables.table import Table
from mppp.io.text.numbers import is_number

_NUMBERED = re.compile(r"(.*?)(\d{1,15})(\D*)")


class Times(NamedTuple):
    """When some records were made: in days from the first if they have dates, and otherwise as the numbers given."""

    values: Floats
    are_dates: bool

    @classmethod
    def of(cls, table: Table, cells: Column) -> "Times":
        if (index := first_true(~cells.filled())) is not None:
            raise InputError(f"{cells.place(index)}: the date is missing. Fill it in, or give --time-column none.")
        if all(map(is_number, cells.levels)):
            table.notes.add("The units are in the order of their times, the least first.")
            return cls(table.parser.reals(cells, "a time"), are_dates=False)
        dates, order = parse_datetimes(cells, table.options.date_order)
        table.notes.add(f"The units are in the order of their dates{f', read as {order}' if order else ''}.")
        distinct = dates[np.unique(cells.codes, return_index=True)[1]]
        if len({date.tzinfo is None for date in distinct}) > 1:
            raise InputError("Some dates have a time zone and some have none. Write them all alike.")
        return cls(np.array([(date - dates[0]) / timedelta(days=1) for date in distinct])[cells.codes], are_dates=True)


def positions_without_dates(table: Table, names: list[str], rows_are_together: bool = True) -> Floats:
    """A number for each unit that rises along the survey. The file has an order only if a unit's rows are together."""
    numbers, distinct = numbers_in_names(names), list(dict.fromkeys(names))
    # A sort of text puts "plot 10" before "plot 2".
    is_sorted_as_text = distinct == sorted(distinct)
    if numbers is not None and (is_sorted_as_text or not rows_are_together):
        table.notes.add("The units are in the order of their numbers.")
        return numbers
    if not rows_are_together:
        raise InputError(
            "The rows of a unit are not together, so the file does not give the units an order. Sort it by unit, in "
            "the order of sampling, or name a column of dates or positions with --time-column."
        )
    steps = np.zeros(0) if numbers is None or len(distinct) < len(names) else np.diff(numbers)
    if (steps > 0).any() and (steps < 0).any():
        table.notes.caution("The units are in the order of the file, which is not that of their numbers.")
    else:
        table.notes.add("The units are in the order of the file.")
    return np.arange(float(len(names)))


def numbers_in_names(names: list[str]) -> Floats | None:
    """The number in each name, if the names differ in nothing else."""
    matches = [match for name in names if (match := _NUMBERED.fullmatch(name))]
    if len(matches) < len(names) or len({(match[1], match[3]) for match in matches}) != 1:
        return None
    return np.array([float(match[2]) for match in matches])
