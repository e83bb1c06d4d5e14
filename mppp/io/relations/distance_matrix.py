"""A matrix of distances between species or samples, square or triangular."""

import re

import numpy as np

from mppp.data import Distances, InputError
from mppp.data.checks import Floats
from mppp.data.phrases import quoted
from mppp.io.containers.rows import Rows
from mppp.io.relations.named_rows import NamedRows, parse_measurements
from mppp.io.text.labels import clean_name
from mppp.io.text.numbers import is_number, is_text


def parse_distance_matrix(table: NamedRows) -> Distances:
    """The distances in a matrix whose species are named in its first column, its first row or both."""
    return Distances(*square_matrix(table))


def square_matrix(table: NamedRows) -> tuple[Floats, list[str]]:
    header = table.rows[0][1] if _has_header(table.rows) else None
    rows = _with_row_names(table.rows if header is None else table.rows[1:], header)
    names = [clean_name(row[0]) for _, row in rows]
    values = _square_array(rows, table.has_semicolons)
    if header is not None:
        values = values[:, _column_order(names, [clean_name(name) for name in header[-len(rows) :]])]
    # A triangle is mirrored, and the diagonal may be left out.
    values = np.where(np.isnan(values), values.T, values)
    np.fill_diagonal(values, np.nan_to_num(values.diagonal(), posinf=np.inf))
    if np.isnan(values).any():
        row, column = np.argwhere(np.isnan(values))[0]
        raise InputError(f"line {rows[row][0]}: the distance to {quoted(names[column])} is missing. Fill it in.")
    return values, names


def _has_header(rows: Rows) -> bool:
    """Whether the first row names the species: it has an empty corner, or text, or numbers that name the rows too."""
    top, second, last = rows[0][1], rows[1][1], rows[-1][1]
    if top[0] == "" or any(map(is_text, top[1:])):
        return True
    # The first row of a matrix without names also comes again down the first column, so its width has to tell.
    is_extra_row = len(top) < len(rows) or (len(top) == len(rows) and not is_number(top[0]))
    return is_extra_row and len(top) > 1 and second[0] in top[:2] and last[0] == top[-1]


def _with_row_names(rows: Rows, header: list[str] | None) -> Rows:
    """The rows, each led by the name of its species. Rows of only numbers take their names from the header."""
    size = len(rows)
    widest = max(len(row) for _, row in rows)
    if header is None:
        if widest == size == len(rows[0][1]):
            raise InputError("The matrix has no species' names. Put them in the first column or the first row.")
        return rows
    if len(header) not in (size, size + 1):
        raise InputError(
            f"It has {size:,} rows and {len(header):,} headings, and a distance matrix is square. "
            "For a table of traits, use --traits (in Python, traits=True)."
        )
    if len(header) == widest == size and not any(is_text(row[0]) for _, row in rows):
        return [(number, [name, *row]) for (number, row), name in zip(rows, header, strict=True)]
    return rows


def _square_array(rows: Rows, has_semicolons: bool) -> Floats:
    """The numbers after each row's name, with NaN where a row stops short."""
    size = len(rows)
    cells = np.full((size, size), "", dtype=object)
    for index, (number, row) in enumerate(rows):
        if len(row) > size + 1:
            raise InputError(f"line {number}: {len(row) - 1:,} distances, but {size:,} rows. Make the matrix square.")
        cells[index, : len(row) - 1] = row[1:]
    line_numbers = np.repeat([number for number, _ in rows], size)
    return parse_measurements(cells.ravel(), line_numbers, has_semicolons).reshape(size, size)


def _column_order(row_names: list[str], column_names: list[str]) -> list[int]:
    """Where each row's species is among the columns."""
    row_keys = [without_r_changes(name) for name in row_names]
    column_keys = [without_r_changes(name) for name in column_names]
    if row_keys == column_keys:
        return list(range(len(row_names)))
    positions = {key: index for index, key in enumerate(column_keys)}
    for name, key in zip(row_names, row_keys, strict=True):
        if key not in positions or len(positions) < len(column_names):
            raise InputError(f"There is a row for {quoted(name)} but not one column. Give both the same names.")
    return [positions[key] for key in row_keys]


def without_r_changes(name: str) -> str:
    """A name without what R changes in headings, where it turns punctuation into dots and puts X before a digit."""
    return re.sub(r"^X(?=\d)|[\W_]", "", name)
