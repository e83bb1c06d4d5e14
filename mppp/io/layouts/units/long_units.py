"""A table of records, each of which names its sampling unit or its date."""

import numpy as np

from mppp.data import InputError
from mppp.data.checks import Floats, Ints
from mppp.data.phrases import listed, quoted
from mppp.io.counts.count_matrix import CountMatrix, sparse_counts
from mppp.io.counts.sample_building import Parsed
from mppp.io.layouts.records.record_rows import read_records
from mppp.io.layouts.units.unit_columns import date_column, unit_name_columns
from mppp.io.layouts.units.unit_order import Times, positions_without_dates
from mppp.io.layouts.units.unit_rows import build_units
from mppp.io.tables.column import Column, first_true
from mppp.io.tables.roles import ColumnRoles
from mppp.io.text import headings
from mppp.io.text.dates import without_time_of_day

_LONGEST_VISIT = 0.999
"""In days. Records of one unit may differ in their time of day."""


def read_long_units(roles: ColumnRoles) -> Parsed:
    """A unit is a name within a sample, so that every site can have a trap 1."""
    options, date = roles.options, date_column(roles)
    unit, subunit = _naming_columns(roles, date)
    wanted = {"sample": roles.from_option("sample_column"), "unit": unit, "subunit": subunit}
    wanted |= {"date": date if options.ordered else None, "effort": roles.from_option("effort_column")}
    records = read_records(roles, **wanted)
    names, samples = records.columns["unit"], records.columns.get("sample")
    if unit == date and (days := names.map(without_time_of_day)).levels != names.levels:
        roles.notes.add("Each day is a unit, whatever the time of day.")
        names = days
    if subunit is not None:
        names = names.combine(records.columns["subunit"], "{} / {}".format)
    _caution_about_merged_units(roles, unit, wanted)

    first_records, unit_of_record = _in_order_of_appearance(names, samples)
    species = records.species
    counts = sparse_counts(records.counts, unit_of_record, species.codes, (first_records.size, len(species.levels)))
    is_first = np.bincount(first_records, minlength=len(names)) > 0
    matrix = CountMatrix(counts, names.select(is_first).cells(), species.levels)
    matrix = matrix.select(species=np.array([bool(name) for name in species.levels]))

    def require_one_per_unit(role: str, values: Floats, tolerance: float, advice: str) -> Floats:
        if (index := first_true(np.abs(values - values[first_records][unit_of_record]) > tolerance)) is not None:
            place = records.columns[role].place(index)
            raise InputError(f"{place}: the unit {quoted(names[index])} has a second {role}. {advice}")
        return values[first_records]

    positions = efforts = None
    if "date" in records.columns:
        times = Times.of(roles.table, records.columns["date"])
        advice = "To take each date as a unit, give its column as --unit-column; to ignore them, --time-column none."
        positions = require_one_per_unit("date", times.values, _LONGEST_VISIT * times.are_dates, advice)
    elif options.ordered:
        rows_are_together = np.count_nonzero(np.diff(unit_of_record)) < first_records.size
        positions = positions_without_dates(roles.table, matrix.samples or [], bool(rows_are_together))
    if "effort" in records.columns:
        values = roles.table.parser.reals(records.columns["effort"], "an effort")
        efforts = require_one_per_unit("effort", values, 0, "Give the whole unit's effort on each of its rows.")
    if options.units is None:
        roles.notes.add("Only units that have a row are counted; if others held nothing, give the total with --units.")
    return build_units(roles.table, matrix, None if samples is None else samples.select(is_first), positions, efforts)


def _naming_columns(roles: ColumnRoles, date: int | None) -> tuple[int, int | None]:
    """The column of units, and any second one that divides them further. With neither, each date is a unit."""
    groupings = {
        Column.from_cells(roles.head_cells[index]).codes.tobytes(): index for index in unit_name_columns(roles)[::-1]
    }
    found = sorted(groupings.values()) if roles.table.fits_in_head else unit_name_columns(roles)
    if len(found) > 2:
        raise InputError(
            f"Each of {listed(roles.names_of(found))} could name the units. Choose with --unit-column NAME."
        )
    if len(found) == 2:
        roles.notes.add(f"Each combination of {listed(roles.names_of(found))} is a unit; see --sample-column.")
        return found[0], found[1]
    if not found and date is None:
        raise InputError("No column names the sampling units. Name it with --unit-column.")
    return found[0] if found else date or 0, None


def _caution_about_merged_units(roles: ColumnRoles, unit: int, read: dict[str, int | None]) -> None:
    """Warn if the user's column of units, though it holds no dates, gives one name to units in different places."""
    if roles.options.unit_column is None or unit == date_column(roles):
        return
    keys = [roles.head_cells[index] for index in (read["sample"], unit) if index is not None]
    for index in roles.with_heading(headings.UNITS, set(roles.used) - set(read.values())):
        places = roles.head_cells[index]
        if len(set(zip(*keys, places, strict=True))) > max(len(set(zip(*keys, strict=True))), len(set(places))):
            roles.notes.caution(
                f"Rows with one name of a unit were merged, though they differ in {roles.table.column_place(index)}. "
                "If that names separate assemblages, give it as --sample-column."
            )


def _in_order_of_appearance(names: Column, samples: Column | None) -> tuple[Ints, Ints]:
    """The first record of each unit, ascending, and the unit of each record."""
    keys = names.codes if samples is None else samples.codes.astype(np.int64) * len(names.levels) + names.codes
    _, first_records, units = np.unique(keys, return_index=True, return_inverse=True)
    return np.sort(first_records), np.argsort(np.argsort(first_records))[units]
