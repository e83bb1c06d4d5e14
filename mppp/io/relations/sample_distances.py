"""A matrix of dissimilarities between samples, as R, scikit-bio, QIIME 2 and mothur write it."""

from collections.abc import Iterable
from itertools import islice

from mppp.data import InputError
from mppp.data.phrases import listed
from mppp.data.survey import Amounts
from mppp.io.containers.rows import Row
from mppp.io.notes import Notes
from mppp.io.options import Options, flag
from mppp.io.relations.distance_matrix import square_matrix, without_r_changes
from mppp.io.relations.named_rows import NamedRows, trimmed
from mppp.io.text.numbers import is_number

_HEAD_ROWS, _ROWS_JUDGED = 12, 3


def is_sample_matrix(rows: Iterable[Row]) -> bool:
    """Whether the first rows follow PHYLIP's number of samples, or are named as columns are in a header above them."""
    head = list(islice((cells for _, row in rows if any(cells := [cell.strip() for cell in row])), _HEAD_ROWS))
    if len(head) > 2 and not any(head[0][1:]) and head[0][0].isdecimal():
        body = head[1 : 1 + _ROWS_JUDGED]
        widths = [sum(map(bool, row)) for row in body]
        is_triangle = widths == list(range(1, len(body) + 1))
        return is_triangle or (set(widths) == {int(head[0][0]) + 1} and _has_zero_diagonal(body))
    return any(_heads_matrix(head[row], head[row + 1 : row + 1 + _ROWS_JUDGED]) for row in range(len(head) - 2))


def _heads_matrix(header: list[str], body: list[list[str]]) -> bool:
    """Samples and species may both be numbered from 1, and then only the values tell."""
    names, headings = (
        {without_r_changes(each).casefold() for each in cells} for cells in ([r[0] for r in body], header)
    )
    if "" in names or len(names) < len(body) or not names <= headings:
        return False
    return not any(map(is_number, names)) or _has_zero_diagonal(body)


def read_sample_matrix(rows: Iterable[Row], separator: str | None, options: Options, notes: Notes) -> Amounts:
    """As a table of samples by samples, so that it can be given a sheet and be selected from."""
    if given := [each for each in options.COLUMN_OPTIONS if getattr(options, each)]:
        raise InputError(f"It is a matrix of dissimilarities, so {flag(given[0])} does not apply. Leave it out.")
    cells = [(number, [cell.strip() for cell in row]) for number, row in rows]
    values, names = square_matrix(NamedRows(trimmed(cells), separator == ";"))
    if ignored := [name for name in names if options.ignores(name)]:
        notes.add(f"Left out {listed(ignored)}, as asked.")
    kept = [row for row, name in enumerate(names) if name not in ignored]
    return Amounts(values[kept][:, kept], *[[names[row] for row in kept]] * 2)


def _has_zero_diagonal(body: list[list[str]]) -> bool:
    """And is symmetric, as far as these rows show."""
    size = len(body)
    cells = [(row[1:] + [""] * size)[:size] for row in body]
    is_symmetric = all(cells[row][column] == cells[column][row] for row in range(size) for column in range(row))
    return is_symmetric and all(not cells[row][row].strip("0.,") for row in range(size))
