"""A table of records, each of which names its sampling unit or its date."""

import numpy as np

from mppp.data import InputError
from mppp.data.checks import Ints
from mppp.io.counts.count_matrix import CountMatrix, sparse_counts
from mppp.io.counts.sample_building import Parsed
from mppp.io.layouts.records.record_rows import read_records
from mppp.io.layouts.units.unit_columns import date_column, unit_name_columns
from mppp.io.layouts.units.unit_order import UnitTimes
from mppp.io.layouts.units.unit_rows import build_units
from mppp.io.phrases import listed, quoted
from mppp.io.tables.column import Column, first_true
from mppp.io.tables.roles import ColumnRoles
from mppp.io.text import headings


def read_long_units(roles: ColumnRoles) -> Parsed:
    """A unit is a name within a sample, so that every site can have a trap 1."""
    options, date = roles.options, date_column(roles)
    unit, subunit = _naming_columns(roles, date)
    wanted = {"sample": roles.from_option("sample_column"), "unit": unit, "subunit": subunit}
    wanted |= {"date": date if options.ordered else None, "effort": roles.from_option("effort_column")}
    records = read_records(roles, **wanted)
    names, samples = records.columns["unit"], records.columns.get("sample")
    if subunit is not None:
        names = names.combine(records.columns["subunit"], "{} / {}".format)
    _caution_about_merged_units(roles, unit, wanted)

    first_records, unit_of_record = _in_order_of_appearance(names, samples)
    species = records.species
    counts = sparse_counts(records.counts, unit_of_record, species.codes, (first_records.size, len(species.levels)))
    is_first = np.bincount(first_records, minlength=len(names)) > 0
    matrix = CountMatrix(counts, names.select(is_first).cells(), species.levels)
    matrix = matrix.select(species=np.array([bool(name) for name in species.levels]))

    def of_each_unit(role: str, advice: str) -> Column | None:
        if (cells := records.columns.get(role)) is None:
            return None
        if (index := first_true(cells.codes != cells.codes[first_records][unit_of_record])) is not None:
            raise InputError(f"{cells.place(index)}: the unit {quoted(names[index])} has a second {role}. {advice}")
        return cells.select(is_first)

    dates_advice = "To take each date as a unit, name its column with --unit-column; to pass over them, give "
    dates = of_each_unit("date", f"{dates_advice}--time-column none.")
    rows_are_together = np.count_nonzero(np.diff(unit_of_record)) < first_records.size
    if options.units is None:
        roles.notes.add("Only units that have a row are counted; if others held nothing, give the total with --units.")
    efforts = of_each_unit("effort", "Give the whole unit's effort on each of its rows.")
    return build_units(
        roles.table, matrix, of_each_unit("sample", ""), UnitTimes(dates, bool(rows_are_together)), efforts
    )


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
