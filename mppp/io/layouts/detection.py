"""Telling which layout a table has, or stopping where two are plausible."""

from typing import Any

from mppp.data import Incidence, InputError, Survey
from mppp.data.phrases import listed
from mppp.io.counts.sample_building import Parsed
from mppp.io.layouts.numeric.abundance_list import read_abundance_list
from mppp.io.layouts.numeric.paired_columns import PAIRED_READERS, detect_paired_layout, read_paired_columns
from mppp.io.layouts.numeric.paired_rows import read_across
from mppp.io.layouts.records.field_log import read_log, time_columns
from mppp.io.layouts.records.long_table import read_long
from mppp.io.layouts.units.long_units import read_long_units
from mppp.io.layouts.units.unit_columns import has_records_of_units
from mppp.io.layouts.units.wide_units import read_wide_units
from mppp.io.layouts.wide.marks import cells_mark_presence
from mppp.io.layouts.wide.wide_table import read_wide
from mppp.io.options import UNITS_ADVICE, ambiguous_layout
from mppp.io.tables.roles import ColumnRoles
from mppp.io.tables.table import Table
from mppp.io.text import headings
from mppp.io.text.labels import is_total
from mppp.io.text.numbers import is_number


def read_table(table: Table) -> Parsed:
    """The data in a table. The layouts are tried from the narrowest to the most general."""
    roles = ColumnRoles(table)
    if table.options.asks_for_log():
        return read_log(roles)
    options = table.options
    if options.layout is None and options.count_column is None and cells_mark_presence(roles):
        table.notes.add("Its cells mark presence.")
        options.layout = "incidence"
        roles = ColumnRoles(table)
    if options.layout == "incidence" and options.unit_column and not has_records_of_units(roles):
        return Parsed("incidence", _as_incidence(read_wide_units(roles).data))
    if table.options.layout == "units":
        return read_long_units(roles) if has_records_of_units(roles) else read_wide_units(roles)
    if parsed := read_across(roles):
        return parsed
    layout = table.options.layout or detect_paired_layout(roles)
    if layout in PAIRED_READERS:
        return read_paired_columns(roles, layout)
    if _is_column_of_counts(roles):
        return _read_column_of_counts(roles)
    if not _has_records(roles):
        return read_wide(roles)
    if _has_only_species_and_times(roles) and layout is None:
        return read_log(roles)
    return read_long(roles)


def _as_incidence(units: Any) -> Incidence | Survey:
    """The numbers of units that hold each species, without the tables behind them."""
    if not isinstance(units, Incidence):
        return Survey(units.table, units.names, list(units.labels), units=units.units)
    assert units.labels is not None and units.abundances is not None
    counts = dict(zip(units.labels, units.abundances, strict=True))
    return Incidence.from_counts(counts, units.units, name=units.name)


def _is_column_of_counts(roles: ColumnRoles) -> bool:
    """Whether the table is one column of counts with no names of species, perhaps beside row numbers."""
    layout = roles.options.layout
    if len(roles.numeric) != 1 or roles.text or layout == "long":
        return False
    if roles.row_names is None:
        # Numbers under "species" may be the species of sightings.
        if layout is None and roles.species is not None:
            raise ambiguous_layout("abundances", "long")
        return True
    row_names = roles.head_cells[roles.row_names]
    rows_are_numbered = roles.is_row_numbers(roles.row_names)
    if layout is None and all(map(is_number, row_names)):
        # value_counts() of some abundances looks just like counts with numbered rows.
        may_be_value_counts = roles.keys[roles.numeric[0]] in headings.COUNTS and row_names[0] != "0"
        if may_be_value_counts or not rows_are_numbered:
            raise ambiguous_layout("frequencies", "abundances")
    return rows_are_numbered


def _read_column_of_counts(roles: ColumnRoles) -> Parsed:
    """The abundance list in the only numeric column. Its heading names the sample, unless it is like "count"."""
    (index,) = roles.numeric
    roles.require_unscaled([index])
    roles.note_unread_columns({index})
    heading = roles.table.names[index]
    (column,) = roles.table.read_columns(index)
    name = None if headings.key(heading) in headings.GENERIC_COUNTS else heading
    return read_abundance_list(roles.table, column, name)


def _has_only_species_and_times(roles: ColumnRoles) -> bool:
    """Whether the records have times, and nothing else but their species and notes."""
    times = time_columns(roles)
    return bool(times) and set(roles.used) <= {roles.species, roles.row_names, *times, *roles.with_heading(["notes"])}


def _has_records(roles: ColumnRoles) -> bool:
    """Whether rows are records, and not the species or the samples of a wide table."""
    options = roles.options
    if options.layout == "long" or options.unit_column is not None:
        return True
    if options.layout == "table" or options.species_in is not None or roles.is_mothur_shared():
        return False
    samples = roles.candidates("sample_column", headings.SAMPLES)
    counts = roles.candidates("count_column", headings.COUNTS)
    # Numbers with no known role would be the samples or the species of a wide table.
    other_numbers = [
        index
        for index in roles.unexplained(roles.numeric)
        if index not in (roles.species, *samples, *counts) and (roles.has_values(index) or not roles.table.fits_in_head)
    ]
    if roles.species is None:
        return not other_numbers and _has_records_without_species_heading(roles, samples)
    return _has_records_of_species(roles, roles.species, samples, counts, other_numbers)


def _has_records_without_species_heading(roles: ColumnRoles, samples: list[int]) -> bool:
    """Whether a table is a lone column of names, is Darwin Core, or has one column of names beside its samples."""
    if len(roles.used) == 1 and roles.text:
        return True
    if roles.with_heading(headings.DARWIN_CORE) and not roles.unexplained(roles.text):
        return True
    return bool(samples) and len(roles.unexplained(set(roles.text) - set(samples))) == 1


def _has_records_of_species(
    roles: ColumnRoles, species: int, samples: list[int], counts: list[int], other_numbers: list[int]
) -> bool:
    """Whether a table with a column of species holds records.

    Darwin Core headings or a column of samples show that it does. Failing those, with one column that may hold counts
    it does if species repeat, and with several it is a wide table.
    """
    if roles.with_heading(headings.DARWIN_CORE + headings.DARWIN_EVENT):
        return True
    if not counts and not other_numbers and not set(samples) & set(roles.text):
        _refuse_unnamed_counts(roles, species)
    if samples:
        return True
    if counts and other_numbers and roles.options.count_column is None:
        if all(map(is_total, roles.names_of(other_numbers))):
            return False
        raise InputError(
            f"{listed(roles.names_of(counts + other_numbers))} could each be a sample, or only one "
            "may hold counts. Say which, with --layout table or --count-column NAME."
            + (UNITS_ADVICE if roles.with_heading(headings.UNITS, other_numbers) else "")
        )
    species_repeat_often = len(roles.table.head) > 1.5 * len(set(roles.head_cells[species])) + 2
    if not counts and len(other_numbers) == 1 and species_repeat_often:
        return True
    if counts or len(other_numbers) == 1:
        has_third_column = len(set(roles.used) - {roles.row_names}) > 2
        return has_third_column and not roles.is_unique(species)
    return not other_numbers or roles.options.count_column is not None


def _refuse_unnamed_counts(roles: ColumnRoles, species: int) -> None:
    """Stop if no column is named like counts but, with a row per species, one may hold them all the same."""
    options = roles.options
    if options.count_column or options.sample_column or time_columns(roles) or not roles.is_unique(species):
        return
    numeric = [index for index in roles.numeric if index != species and roles.has_values(index)]
    roles.require_unscaled(numeric)
    if numeric:
        raise InputError(
            f"Each species has one row, so {listed(roles.names_of(numeric))} could hold counts "
            "or describe a sighting. Say which, with --count-column NAME or --count-column none; "
            "if every such column is a sample, give --layout table."
        )
