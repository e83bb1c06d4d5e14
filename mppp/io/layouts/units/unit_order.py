"""The order in which units were sampled: that of their dates, of the file, or of the numbers in their names."""

import re
from typing import NamedTuple

import numpy as np

from mppp.data import InputError
from mppp.data.checks import Floats
from mppp.io.tables.column import Column, first_true
from mppp.io.tables.date_columns import parse_datetimes
from mppp.io.tables.table import Table
from mppp.io.text.numbers import is_number

_NUMBERED = re.compile(r"(.*?)(\d{1,15})(\D*)")


class UnitTimes(NamedTuple):
    """What a file says of its units' order."""

    dates: Column | None
    """Or any numbers that rise along the survey."""
    rows_are_together: bool = True
    """Whether each unit's records follow one another, so that the file itself has an order of units."""


def sort_keys(table: Table, names: list[str], times: UnitTimes) -> Floats:
    """A number for each unit that rises along the survey. Equal ones keep the file's order."""
    if times.dates is not None:
        return _from_dates(table, times.dates)
    numbers, distinct = numbers_in_names(names), list(dict.fromkeys(names))
    # A sort of text puts "plot 10" before "plot 2".
    is_sorted_as_text = distinct == sorted(distinct)
    if numbers is not None and (is_sorted_as_text or not times.rows_are_together):
        table.notes.add("The units are in the order of their numbers.")
        return numbers
    if not times.rows_are_together:
        raise InputError(
            "The rows of a unit are not together, so the file does not give the units an order. Sort it by unit, in "
            "the order of sampling, or name a column of dates or positions with --time-column."
        )
    table.notes.add("The units are in the order of the file.")
    return np.arange(float(len(names)))


def numbers_in_names(names: list[str]) -> Floats | None:
    """The number in each name, if the names differ in nothing else."""
    matches = [match for name in names if (match := _NUMBERED.fullmatch(name))]
    if len(matches) < len(names) or len({(match[1], match[3]) for match in matches}) != 1:
        return None
    return np.array([float(match[2]) for match in matches])


def _from_dates(table: Table, dates: Column) -> Floats:
    if (index := first_true(~dates.filled())) is not None:
        raise InputError(f"{dates.place(index)}: the date is missing. Fill it in, or give --time-column none.")
    if all(map(is_number, dates.levels)):
        table.notes.add("The units are in the order of their times, the least first.")
        return table.parser.reals(dates, "a time")
    values, order = parse_datetimes(dates, table.options.date_order)
    table.notes.add(f"The units are in the order of their dates{f', read as {order}' if order else ''}.")
    if len({value.tzinfo is None for value in values}) > 1:
        raise InputError("Some dates have a time zone and some have none. Write them all alike.")
    return np.array([(value - values[0]).total_seconds() for value in values])
