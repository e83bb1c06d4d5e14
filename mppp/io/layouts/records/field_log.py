"""Field logs: a row per sighting, with its time."""

import re

import numpy as np

from mppp.data import Appearances, InputError
from mppp.io import limits
from mppp.io.counts.sample_building import Parsed
from mppp.io.layouts.records.log_times import parse_log_times
from mppp.io.layouts.records.record_columns import find_sample_column
from mppp.io.layouts.records.record_rows import Records, read_records
from mppp.io.options import chosen_sample
from mppp.io.tables.column import Column, Mask
from mppp.io.tables.roles import ColumnRoles
from mppp.io.text import headings
from mppp.io.text.dates import is_time_of_day
from mppp.io.text.labels import clean_name

# A spreadsheet gives a plain date the time 00:00:00.
_TIME_AFTER_DATE = re.compile(r"[T ](?!00:00:00$)\d+:\d\d")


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
    times = parse_log_times(roles.table, time_cells)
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
