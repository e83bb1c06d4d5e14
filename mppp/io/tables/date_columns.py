"""A column of cells as dates or times of day."""

import re

import numpy as np
from numpy.typing import NDArray

from mppp.data import InputError
from mppp.data.phrases import quoted
from mppp.io.tables.column import Column, first_true
from mppp.io.text.dates import NUMERIC_DATE, is_time_of_day, parse_datetime


def parse_datetimes(column: Column, order: str | None) -> tuple[NDArray[np.object_], str | None]:
    """The cells as datetimes, and the order of day and month if any cell depends on it.

    If the first cell is only a time of day then all must be, and otherwise none may be.
    """
    need_order = [match for text in column.levels if (match := NUMERIC_DATE.fullmatch(text)) and len(match[1]) <= 2]
    if need_order and order is None:
        order = _detect_date_order(column, need_order)
    has_no_dates = is_time_of_day(column[0])
    values = [parse_datetime(text, order) if is_time_of_day(text) == has_no_dates else None for text in column.levels]
    is_invalid = np.array([value is None for value in values])[column.codes]
    if (index := first_true(is_invalid)) is not None:
        raise InputError(
            f"{column.place(index)}: {quoted(column[index])} is not a valid time. Write it like {example_time(column)}."
        )
    return np.array(values, dtype=object)[column.codes], order if need_order else None


def example_time(column: Column) -> str:
    """A well-written time of the kind that a column starts with, for an error."""
    return "06:45" if is_time_of_day(column[0]) else "2024-05-31 or 2024-05-31 06:45"


def _detect_date_order(column: Column, dates: list[re.Match[str]]) -> str:
    """The order under which the most dates are valid. Stops if another is as good and gives some other date."""
    ends_in_year = any(len(match[3]) == 4 for match in dates)
    orders = ("dmy", "mdy") if ends_in_year else ("dmy", "mdy", "ymd")
    readings = {order: [parse_datetime(match[0], order) for match in dates] for order in orders}
    fewest_invalid = min(reading.count(None) for reading in readings.values())
    best, *tied = [order for order in orders if readings[order].count(None) == fewest_invalid]
    for other in tied:
        for match, one, another in zip(dates, readings[best], readings[other], strict=True):
            if one and another and one != another:
                place = column.place(int(column.equals(match[0]).argmax()))
                raise InputError(
                    f"{place}: {quoted(match[0])} is {one:%d %B %Y} with --date-order {best} and "
                    f"{another:%d %B %Y} with --date-order {other}. Say which."
                )
    return best
