"""Telling which layout a table has, or stopping where two are plausible."""

from mppp.data import InputError
from mppp.io.counts.sample_building import Result
from mppp.io.layouts.numeric import paired_columns as pairs
from mppp.io.layouts.numeric.frequency_table import read_list
from mppp.io.layouts.records.field_log import read_log, time_columns
from mppp.io.layouts.records.long_table import read_long
from mppp.io.layouts.wide.wide_table import read_wide
from mppp.io.notes import listed
from mppp.io.options import either
from mppp.io.tables.roles import Roles
from mppp.io.tables.text_table import Table
from mppp.io.text import headings as names
from mppp.io.text.numbers import is_number


def read_table(table: Table) -> Result:
    roles, options = Roles(table), table.options
    if options.is_log():
        return read_log(roles)
    if result := pairs.read_across(roles):
        return result
    layout = options.layout or pairs.paired_layout(roles)
    if layout in pairs.READERS:
        return pairs.read_down(roles, layout)
    if _is_list(roles):
        (column,) = roles.numeric
        roles.require_unscaled([column])
        roles.leave_out_all_but({column})
        name = table.names[column]
        return read_list(
            table, table.columns(column)[0], None if names.key(name) in (*names.COUNTS, "x", "0") else name
        )
    if not _has_records(roles):
        return read_wide(roles)
    times = time_columns(roles)
    if (
        layout is None
        and times
        and set(roles.used) <= {roles.species, roles.row_names, *times, *roles.named(["notes"])}
    ):
        return read_log(roles)
    return read_long(roles)


def _is_list(roles: Roles) -> bool:
    """Whether it is one column of counts with no names."""
    layout = roles.table.options.layout
    if len(roles.numeric) != 1 or roles.text or layout == "long":
        return False
    if roles.row_names is None:
        if layout is None and roles.species is not None:
            raise either("abundances", "long")
        return True
    if layout is None and all(map(is_number, roles.cells[roles.row_names])):
        # value_counts() of some abundances looks just like counts with numbered rows.
        tallied = roles.keys[roles.numeric[0]] in names.COUNTS and roles.cells[roles.row_names][0] != "0"
        if tallied or not roles.counts_rows(roles.row_names):
            raise either("frequencies", "abundances")
    return roles.counts_rows(roles.row_names)


def _has_records(roles: Roles) -> bool:
    """Whether rows are records, and not the species or the samples of a wide table."""
    options = roles.table.options
    if options.layout == "long" or options.unit_column is not None:
        return True
    if options.layout == "table" or options.species_in is not None or "numotus" in roles.keys:
        return False
    samples = roles.candidates("sample_column", names.SAMPLES)
    counts = roles.candidates("count_column", names.COUNTS)
    spare = [index for index in roles.unexplained(roles.numeric) if index not in (roles.species, *samples, *counts)]
    spare = [index for index in spare if any(roles.cells[index]) or not roles.table.is_short]
    if roles.species is None:
        if not roles.numeric and len(roles.text) == 1 and len(roles.used) == 1:
            return True
        if roles.named(names.DARWIN_CORE) and not spare and not roles.unexplained(roles.text):
            return True
        return bool(samples and not spare and len(roles.unexplained(set(roles.text) - set(samples))) == 1)
    if roles.named(names.DARWIN_CORE + names.DARWIN_EVENT):
        return True
    if not counts and not spare and not set(samples) & set(roles.text):
        _require_sightings(roles, roles.species)
    if samples:
        return True
    if counts and spare and options.count_column is None:
        if all(names.is_total(roles.table.names[index]) for index in spare):
            return False
        raise InputError(
            f"{listed([roles.table.names[index] for index in counts + spare])} could each be a sample, or only one "
            "may hold counts. Say which, with --layout table or --count-column NAME."
        )
    if not counts and len(spare) == 1 and len(roles.table.head) > 1.5 * len(set(roles.cells[roles.species])) + 2:
        return True
    if counts or len(spare) == 1:
        return len(roles.used) - (roles.row_names is not None) > 2 and not roles.is_distinct(roles.species)
    return not spare or options.count_column is not None


def _require_sightings(roles: Roles, species: int) -> None:
    """No column is named like counts. Stop if, with a row per species, one may hold them all the same."""
    options = roles.table.options
    numeric = [index for index in roles.numeric if index != species and any(roles.cells[index])]
    if options.count_column or options.sample_column or time_columns(roles) or not roles.is_distinct(species):
        return
    roles.require_unscaled(numeric)
    if numeric:
        raise InputError(
            f"Each species has one row, so {listed([roles.table.names[index] for index in numeric])} could hold counts "
            "or describe a sighting. Say which, with --count-column NAME or --count-column none; "
            "if every such column is a sample, give --layout table."
        )
