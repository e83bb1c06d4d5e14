"""Field logs: a row per sighting, with its time."""

import re
from datetime import datetime, time, timedelta
from typing import Any, NamedTuple

import numpy as np

from mppp.data import Appearances, InputError
from mppp.data.phrases import quoted
from mppp.io import limits
from mppp.io.counts.sample_building import Parsed
from mppp.io.layouts.records.record_columns import find_sample_column
from mppp.io.layouts.records.record_rows import Records, read_records
from mppp.io.options import chosen_sample
from mppp.io.tables.column import Column, Mask
from mppp.io.tables.date_columns import example_time, parse_datetimes
from mppp.io.tables.roles import ColumnRoles
from mppp.io.tables.table import Table
from mppp.io.text import headings
from mppp.io.text.cell_text import cell_text
from mppp.io.text.dates import contains_time_of_day, is_time_of_day, parse_datetime, serial_to_iso
from mppp.io.text.labels import clean_name
from mppp.io.text.numbers import is_number, parse_number

# A spreadsheet gives a plain date the time 00:00:00.
_TIME_AFTER_DATE = re.compile(r"[T ](?!00:00:00$)\d+:\d\d")
_DAY = timedelta(days=1)
_SERIAL_DAY_NUMBER = re.compile(r"[1-7]\d{4}([.,]\d+)?")


def read_log(roles: ColumnRoles) -> Parsed:
    """The times at which the species of one sample appeared. A record with a count of n is n sightings."""
    options = roles.options
    columns = time_columns(roles)
    if not columns:
        raise InputError("No column holds the times. Name it with --time-column.")
    if options.start is None or options.end is None:
        raise InputError(
            "It is a field log, and the first and last sightings do not tell when the survey began and ended. "
            "Give --start and --end, or --layout long to count the sightings without their times."
        )
    clock_column = columns[1] if len(columns) > 1 else None
    records = read_records(roles, sample=find_sample_column(roles), time=columns[0], clock=clock_column)
    keep = (records.counts > 0) & records.species.filled()
    name = None
    if (samples := records.columns.get("sample")) is not None:
        name = chosen_sample(samples.levels, options, ", or pool them with --sample-column none")
        keep &= samples.equals(name)
    if not keep.any():
        raise InputError("The log is empty. Give at least one sighting.")
    time_cells = _time_cells(records, keep)
    times = _parse_log_times(roles.table, time_cells)
    if options.rho is None:
        roles.notes.add("Took the log as complete; if recording of a species stopped at N, give --rho N.")
    sightings = np.minimum(records.counts[keep], options.rho or limits.ROWS + 1)
    limits.require(sightings.sum(), limits.ROWS, "sightings")
    record_of_sighting = np.repeat(np.arange(sightings.size), sightings)
    appearances = Appearances.from_log(
        records.species.codes[keep][record_of_sighting],
        times.values[record_of_sighting],
        start=times.start,
        end=times.end,
        rho=options.rho,
        resolution=options.resolution,
        rounding=options.rounding,
        name=name,
        place=lambda index: time_cells.place(record_of_sighting[index]),
    )
    return Parsed("log", appearances)


def time_columns(roles: ColumnRoles) -> list[int]:
    """The column of times, or those of the date and the time of day. Empty if the table has no times."""
    found = roles.candidates("time_column", headings.DATES + headings.TIMES)
    clocks = [index for index in found[1:] if is_time_of_day(roles.head_cells[index][0])]
    if clocks and not any(_TIME_AFTER_DATE.search(cell) for cell in roles.head_cells[found[0]]):
        return [found[0], clocks[0]]
    return found[:1]


def _time_cells(records: Records, keep: Mask) -> Column:
    """The time of each record to keep, as one text, though its date and time of day may be in two columns."""
    times = records.columns["time"].select(keep)
    if "clock" in records.columns:
        days = times.map(lambda day: day.removesuffix("T00:00:00").removesuffix(" 00:00:00"))
        times = days.combine(records.columns["clock"].select(keep), lambda day, clock: f"{day} {clock}")
    return times.map(clean_name)


class LogTimes(NamedTuple):
    """The time of each record, and the span of the survey, as `Appearances.from_log` takes them."""

    values: Any
    start: Any
    end: Any


def _parse_log_times(table: Table, column: Column) -> LogTimes:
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
