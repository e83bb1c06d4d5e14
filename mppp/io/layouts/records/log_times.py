"""The times of a field log, on one scale with the start and the end of its survey."""

import re
from datetime import datetime, time, timedelta
from typing import Any, NamedTuple

import numpy as np

from mppp.data import InputError
from mppp.data.phrases import quoted
from mppp.io.tables.column import Column
from mppp.io.tables.date_columns import example_time, parse_datetimes
from mppp.io.tables.table import Table
from mppp.io.text.cell_text import cell_text
from mppp.io.text.dates import contains_time_of_day, is_time_of_day, parse_datetime, serial_to_iso
from mppp.io.text.numbers import is_number, parse_number

_DAY = timedelta(days=1)
_SERIAL_DAY_NUMBER = re.compile(r"[1-7]\d{4}([.,]\d+)?")


class LogTimes(NamedTuple):
    """The time of each record, and the span of the survey, as `Appearances.from_log` takes them."""

    values: Any
    start: Any
    end: Any


def parse_log_times(table: Table, column: Column) -> LogTimes:
    """The times in a column: numbers if --start and --end are numbers, and otherwise dates or times of day."""
    start = parse_number(cell_text(table.options.start))
    end = parse_number(cell_text(table.options.end))
    if np.isnan(start) or np.isnan(end):
        return _parse_calendar_times(table, column)
    if column[0] and not any(map(is_number, column.levels)):
        raise InputError(f"{column.place(0)}: {quoted(column[0])} is not a number. Write --start and --end alike.")
    return LogTimes(table.parser.reals(column, "a time"), start, end)


def _parse_calendar_times(table: Table, column: Column) -> LogTimes:
    """Dates or times of day. By the clock alone, a survey that ends no later than it starts runs past midnight."""
    options, notes = table.options, table.notes
    if all(_SERIAL_DAY_NUMBER.fullmatch(text) for text in column.levels):
        notes.add("Read the times as a spreadsheet's day numbers.")
        column = column.map(serial_to_iso)
    values, order = parse_datetimes(column, options.date_order)
    notes.add("Effort is in days." if order is None else f"Read dates as {order}. Effort is in days.")
    start = _parse_bound("--start", cell_text(options.start), column, options.date_order or order)
    end = _parse_bound("--end", cell_text(options.end), column, options.date_order or order)
    if is_time_of_day(column[0]) and end <= start:
        notes.add("The survey runs past midnight.")
        return LogTimes(np.where(values < start, values + _DAY, values), start, (end + _DAY).isoformat())
    if isinstance(options.end, datetime):
        return LogTimes(values, start, end)
    # A date stands for its whole day, and midnight does not.
    is_instant = contains_time_of_day(cell_text(options.end)) or end.time() != time()
    return LogTimes(values, start, end.isoformat() if is_instant else end.date())


def _parse_bound(flag: str, text: str, column: Column, order: str | None) -> datetime:
    """The start or the end of the survey, which has a date if and only if the times in the column have."""
    bound = parse_datetime(text, order)
    if bound is None or is_time_of_day(text) != is_time_of_day(column[0]):
        raise InputError(
            f"{flag} {quoted(text)} does not go with the log's times. Write it like {example_time(column)}."
        )
    return bound
