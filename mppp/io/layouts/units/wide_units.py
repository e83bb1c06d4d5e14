"""A table of species by sampling units, whose rows may also say where, when and how hard each unit was sampled."""

from functools import reduce

import numpy as np

from mppp.data import InputError
from mppp.data.checks import Floats
from mppp.data.phrases import listed
from mppp.io.counts.count_matrix import CountMatrix, sparse_counts
from mppp.io.counts.sample_building import Parsed, with_clean_species
from mppp.io.layouts.units.unit_columns import date_column, unit_name_columns
from mppp.io.layouts.units.unit_order import Times, positions_without_dates
from mppp.io.layouts.units.unit_rows import build_units
from mppp.io.layouts.wide.decoys import caution_about_non_species, refuse_measurements_as_species
from mppp.io.layouts.wide.margins import rows_within_margins, without_margins
from mppp.io.layouts.wide.wide_columns import find_count_columns
from mppp.io.layouts.wide.wide_table import wide_matrix
from mppp.io.options import flag
from mppp.io.tables.column import Column
from mppp.io.tables.roles import ColumnRoles
from mppp.io.tables.table import Table
from mppp.io.text.dates import looks_like_date
from mppp.io.text.labels import clean_name, is_total


def read_wide_units(roles: ColumnRoles) -> Parsed:
    options = roles.options
    naming, date = unit_name_columns(roles), date_column(roles)
    given = [
        option
        for option in ("unit_column", "sample_column", "time_column", "effort_column")
        if roles.from_option(option) is not None
    ]
    species_are_rows = options.species_in == "rows" or (options.species_in is None and roles.species is not None)
    if species_are_rows and given:
        raise InputError(f"With species in rows, no column describes the units. Leave out {flag(given[0])}.")
    if species_are_rows or not (naming or given or date is not None):
        matrix = with_clean_species(wide_matrix(roles), roles.options, roles.notes)
        names = Column.from_cells(matrix.samples or (), lambda index: f"unit {index + 1}")
        are_dates = options.time_column is None and len(names) > 0 and all(map(looks_like_date, names.levels))
        return build_units(roles.table, matrix, None, _positions(roles.table, matrix, names if are_dates else None))
    return _read_described_rows(roles, naming, date)


def _read_described_rows(roles: ColumnRoles, naming: list[int], date: int | None) -> Parsed:
    table, sample, effort = roles.table, roles.from_option("sample_column"), roles.from_option("effort_column")
    if not naming and roles.row_names is not None:
        naming = [roles.row_names]
    describing = list(dict.fromkeys(index for index in (*naming, date, sample, effort) if index is not None))
    count_columns = find_count_columns(roles, None, describing)
    cells, nonzero = table.scan(describing, count_columns)
    columns = {index: column.map(clean_name) for index, column in zip(describing, cells, strict=True)}
    roles.note_unread_columns({*describing, *count_columns})

    labels = _labels([columns[index] for index in describing if index != effort])
    keep = np.ones(nonzero.height, bool)
    for column in columns.values():
        if (ignored := column.mask(roles.options.ignores)).any():
            roles.notes.add(f"Left out {listed(column.select(ignored).levels)}, as asked.")
            keep &= ~ignored
    if not keep.any():
        raise InputError("No row is left to read. Ignore fewer.")
    in_kept_row, shape = keep[nonzero.rows], (nonzero.height, len(count_columns))
    advice = " Leave out any column of measurements with --ignore NAME."
    values = table.parser.counts(nonzero.cells.select(in_kept_row), advice_if_fraction=advice)
    counts = sparse_counts(values, nonzero.rows[in_kept_row], nonzero.columns[in_kept_row], shape)
    matrix = CountMatrix(counts, labels, roles.names_of(count_columns) if table.has_header else None)
    rows = np.flatnonzero(keep)
    keep[rows] = rows_within_margins(matrix.select(keep), "row", lambda index: table.row_place(rows[index]), roles)

    names = _unit_names(
        [columns[index].select(keep) for index in dict.fromkeys((*naming, date)) if index is not None], len(naming)
    )
    by_species = CountMatrix(matrix.select(keep).counts, names, matrix.species).transposed()
    by_species = without_margins(by_species, "column", lambda index: table.column_place(count_columns[index]), roles)
    refuse_measurements_as_species(by_species.transposed(), roles.options)
    caution_about_non_species(by_species.samples or [], roles.notes)
    samples, dates, efforts = (
        None if index is None else columns[index].select(keep) for index in (sample, date, effort)
    )
    matrix = with_clean_species(by_species.transposed(), roles.options, roles.notes)
    effort_values = None if efforts is None else table.parser.reals(efforts, "an effort")
    return build_units(table, matrix, samples, _positions(table, matrix, dates), effort_values)


def _positions(table: Table, matrix: CountMatrix, dates: Column | None) -> Floats | None:
    if not table.options.ordered:
        return None
    if dates is not None:
        return Times.of(table, dates).values
    return positions_without_dates(table, matrix.samples) if matrix.samples else None


def _labels(columns: list[Column]) -> list[str] | None:
    """What each row is called when margins are looked for: any cell that says "total", or else all of them."""
    rows = zip(*(column.cells() for column in columns), strict=True)
    return [next(filter(is_total, row), " ".join(filter(None, row))) for row in rows] or None


def _unit_names(columns: list[Column], naming: int) -> list[str] | None:
    """The first `naming` columns joined, with the date after them only if some name would repeat without it."""
    if not columns:
        return None
    for used in (columns[: max(naming, 1)], columns):
        names = reduce(lambda left, right: left.combine(right, "{} / {}".format), used)
        if len(names.levels) == len(names):
            break
    return names.cells()
