"""Field logs: a row per sighting, with its time."""

import re
from datetime import datetime, time, timedelta
from typing import Any

import numpy as np

from mppp.data import Appearances, InputError
from mppp.io import limits
from mppp.io.counts.sample_building import Result
from mppp.io.layouts.records.record_rows import records_of, sample_column
from mppp.io.notes import quoted
from mppp.io.options import one_sample
from mppp.io.tables.column import Column, cell_text
from mppp.io.tables.roles import Roles
from mppp.io.text import dates
from mppp.io.text import headings as names
from mppp.io.text.numbers import is_number, value

_DAY = timedelta(days=1)
_SERIAL = re.compile(r"[1-7]\d{4}([.,]\d+)?")
_HAS_CLOCK = re.compile(r"[T ](?!00:00:00$)\d+:\d\d")


def read_log(roles: Roles) -> Result:
    options = roles.table.options
    when = time_columns(roles)
    if not when:
        raise InputError("No column holds the times. Name it with --time-column.")
    if options.start is None or options.end is None:
        raise InputError(
            "It is a field log, and the first and last sightings do not tell when the survey began and ended. "
            "Give --start and --end, or --layout long to count the sightings without their times."
        )
    records = records_of(roles, sample=sample_column(roles), **dict(zip(("time", "clock"), when, strict=False)))
    keep, name = (records.counts > 0) & records.species.where(bool), None
    if (samples := records.others.get("sample")) is not None:
        name = one_sample(samples.texts, options, ", or pool them with --sample-column none")
        keep &= samples.where(name.__eq__)
    if not keep.any():
        raise InputError("The log is empty. Give at least one sighting.")
    times = records.others["time"].take(keep)
    if "clock" in records.others:
        days = times.map(lambda day: day.removesuffix("T00:00:00").removesuffix(" 00:00:00"))
        times = days.join(records.others["clock"].take(keep), "{} {}".format)
    values, start, end = _times(roles, times.map(names.clean))
    if options.rho is None:
        roles.table.notes.add("Took the log as complete; if recording of a species stopped at N, give --rho N.")
    counts = np.minimum(records.counts[keep], options.rho or limits.ROWS + 1)
    limits.require(counts.sum(), limits.ROWS, "sightings")
    rows = np.repeat(np.arange(counts.size), counts)
    return "log", Appearances.from_log(
        records.species.codes[keep][rows],
        values[rows],
        start=start,
        end=end,
        rho=options.rho,
        resolution=options.resolution,
        rounding=options.rounding,
        name=name,
        place=lambda index: times.place(rows[index]),
    )


def time_columns(roles: Roles) -> list[int]:
    """The column of times, or those of the date and the time of day."""
    found = roles.candidates("time_column", names.DATES + names.TIMES)
    clocks = [index for index in found[1:] if dates.is_time_of_day(roles.cells[index][0])]
    if found and clocks and not any(_HAS_CLOCK.search(cell) for cell in roles.cells[found[0]]):
        return [found[0], clocks[0]]
    return found[:1]


def _times(roles: Roles, column: Column) -> tuple[Any, Any, Any]:
    """The times, the start and the end: all numbers, or all datetimes."""
    options, notes = roles.table.options, roles.table.notes
    texts = {"--start": cell_text(options.start), "--end": cell_text(options.end)}
    if not any(np.isnan(value(text)) for text in texts.values()):
        if column[0] and not any(map(is_number, column.texts)):
            raise InputError(f"{column.place(0)}: {quoted(column[0])} is not a number. Write --start and --end alike.")
        return roles.table.numbers.reals(column, "a time"), value(texts["--start"]), value(texts["--end"])
    if all(_SERIAL.fullmatch(text) for text in column.texts):
        notes.add("Read the times as a spreadsheet's day numbers.")
        column = column.map(dates.from_serial)
    values, order = dates.moments(column, options.date_order)
    notes.add("Effort is in days." if order is None else f"Read dates as {order}. Effort is in days.")
    moments = []
    for flag, text in texts.items():
        moment = dates.moment(text, options.date_order or order)
        if moment is None or dates.is_time_of_day(text) != dates.is_time_of_day(column[0]):
            like = "06:45" if dates.is_time_of_day(column[0]) else "2024-05-31 or 2024-05-31 06:45"
            raise InputError(f"{flag} {quoted(text)} does not go with the log's times. Write it like {like}.")
        moments.append(moment)
    start, end = moments
    if dates.is_time_of_day(column[0]) and end <= start:
        notes.add("The survey runs past midnight.")
        return np.where(values < start, values + _DAY, values), start, (end + _DAY).isoformat()
    if isinstance(options.end, datetime):
        return values, start, end
    # A date stands for its whole day, and midnight does not.
    return values, start, end.isoformat() if dates.has_clock(texts["--end"]) or end.time() != time() else end.date()
