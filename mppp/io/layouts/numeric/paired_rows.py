"""Series that run across a table: a list along one row, or a frequency table or a curve along two."""

from typing import NamedTuple

from mppp.data import InputError
from mppp.io.counts.sample_building import Parsed
from mppp.io.layouts.numeric.abundance_list import read_abundance_list
from mppp.io.layouts.numeric.paired_columns import PAIRED_READERS
from mppp.io.layouts.numeric.trends import is_cumulative, is_increasing, numbers_in
from mppp.io.options import ambiguous_layout
from mppp.io.tables.column import Column
from mppp.io.tables.roles import ColumnRoles
from mppp.io.text import headings
from mppp.io.text.labels import is_total
from mppp.io.text.numbers import can_be_name, is_number


class _Across(NamedTuple):
    """The one or two rows of a table, its header included.

    Attributes:
        label: the first cell of the first row, or None if the rows start with their numbers.
        columns: the columns that the numbers are in.
        series: the cells of each row in those columns.
    """

    label: str | None
    columns: list[int]
    series: list[Column]


def read_across(roles: ColumnRoles) -> Parsed | None:
    """The data in a table that is one or two series running across it. None for any other table."""
    table, options = roles.table, roles.options
    rows = [table.names, *table.head] if table.has_header else table.head
    if len(rows) == 3 and is_total(rows[2][roles.used[0]]):
        rows = rows[:2]
    if not table.fits_in_head or len(rows) > 2 or len(roles.used) < 2 or options.species_in or options.layout == "long":
        return None
    first = roles.used[0]
    has_labels = can_be_name(rows[-1][first]) or roles.row_names == first
    columns = roles.used[1:] if has_labels else roles.used
    series = [_series(roles, position, row, columns) for position, row in enumerate(rows)]
    across = _Across(rows[0][first] if has_labels else None, columns, series)
    return _read_one_row(roles, across) if len(rows) == 1 else _read_two_rows(roles, across)


def _series(roles: ColumnRoles, position: int, row: list[str], columns: list[int]) -> Column:
    """Some cells of a row as a column. `position` counts the rows from 0, starting with the header if there is one."""
    table = roles.table
    data_row = position - 1 if table.has_header else position

    def place(index: int) -> str:
        row_place = "the header" if data_row < 0 else table.row_place(data_row)
        return f"{row_place}, column {columns[index] + 1}"

    return Column.from_cells((row[index] for index in columns), place)


def _read_one_row(roles: ColumnRoles, across: _Across) -> Parsed | None:
    """An abundance list, perhaps after the name of its sample. Two cells may also be one row of a table."""
    layout = roles.options.layout
    if len(roles.used) == 2:
        if across.label is not None or layout in PAIRED_READERS:
            return None
        if layout is None:
            raise ambiguous_layout("frequencies", "abundances")
    _check_all_rows(roles, across)
    (counts,) = across.series
    if across.label in ("unique", "ASV") and counts[0] == str(len(counts) - 1):
        raise InputError("It looks like mothur's rabund or sabund format. Give the shared or count_table file.")
    if across.label is not None:
        roles.notes.add(f'Read "{across.label}" as the name of the sample.')
    return read_abundance_list(roles.table, counts, across.label or None)


def _read_two_rows(roles: ColumnRoles, across: _Across) -> Parsed | None:
    """A frequency table or a curve, with its classes or efforts above its numbers of species.

    None if the table may as well be one row of a layout that runs down.
    """
    has_richness_column = roles.table.has_header and roles.with_heading(headings.RICHNESS, across.columns)
    if len(roles.used) == 2 or has_richness_column:
        return None
    upper, lower = across.series
    layout = roles.options.layout or _layout_of_two_rows(headings.key(across.label or ""), upper.cells(), lower.cells())
    if layout not in PAIRED_READERS:
        return None
    _check_all_rows(roles, across)
    return PAIRED_READERS[layout](roles.table, upper, lower)


def _check_all_rows(roles: ColumnRoles, across: _Across) -> None:
    """Scan the table, though its head holds all the numbers, so that ragged rows are refused and footnotes noted."""
    roles.table.scan(across.columns[-1:])


def _layout_of_two_rows(corner_key: str, upper: list[str], lower: list[str]) -> str | None:
    """The paired layout that the corner cell names, or "frequencies" if the upper row rises from 1 with gaps."""
    is_mostly_numbers = 2 * sum(map(is_number, upper)) > len(upper)
    if corner_key in headings.SAMPLES + headings.SPECIES or not is_mostly_numbers:
        return None
    if corner_key in headings.POSSIBLE_CLASSES:
        return "frequencies"
    if corner_key in headings.EFFORTS:
        return "accumulation"
    classes = numbers_in(upper)
    if not is_increasing(classes):
        return None
    # Numbered species would have no gaps.
    if classes[0] != 1 or classes[-1] == classes.size or is_cumulative(numbers_in(lower)):
        raise ambiguous_layout("frequencies", "accumulation", "table")
    return "frequencies"
