"""A small table with a row per species or sample, read whole."""

from typing import Any, NamedTuple

from mppp.data import InputError
from mppp.io.containers import files, workbooks
from mppp.io.containers.delimited import DelimitedText
from mppp.io.containers.rows import Rows, is_comment
from mppp.io.notes import Notes
from mppp.io.options import Options
from mppp.io.text.numbers import is_number

_QIIME_HEADINGS = ("#sampleid", "#sample id")


class NamedRows(NamedTuple):
    """The rows of a table, its header included, and whether semicolons separate its cells."""

    rows: Rows
    has_semicolons: bool
    declared_types: tuple[str, ...] = ()
    """Each column's cell in the row `#q2:types` of QIIME 2 metadata."""


def read_named_rows(source: Any, encoding: str | None) -> NamedRows:
    """The table in a delimited text file or a workbook."""
    with files.opened(source) as file:
        container: workbooks.Sheet | DelimitedText
        if workbooks.is_workbook(files.peek(file)):
            container = workbooks.read_sheet(file, None, Notes())
        else:
            container = DelimitedText(file, Options(encoding=encoding), Notes())
        rows = [(number, [cell.strip() for cell in row]) for number, row in container]
        has_semicolons = isinstance(container, DelimitedText) and container.separator == ";"
    if (metadata := _qiime_metadata(rows)) is not None:
        return metadata
    return NamedRows(_trimmed(rows), has_semicolons)


def _qiime_metadata(rows: Rows) -> NamedRows | None:
    """A sheet known by its row of types, or by one of the headings with # that QIIME 2 takes for the names' column.

    Every other row of it that starts with # is a comment, however many cells it has.
    """
    types = next((row for _, row in rows if row and row[0].lower() == "#q2:types"), [])
    heading = next((number for number, row in rows if row and row[0].lower() in _QIIME_HEADINGS), None)
    if types or heading:
        kept = [(number, row) for number, row in rows if number == heading or not "".join(row[:1]).startswith("#")]
        kept = _trimmed([(number, row) for number, row in kept if number >= (heading or 0)], keep=heading)
        return NamedRows(kept, False, tuple(map(str.lower, types)))
    return None


def _trimmed(rows: Rows, keep: int | None = None) -> Rows:
    """The rows without blank ones, comments, titles, and empty cells at either end. Line `keep` is no comment."""
    rows = [(number, row) for number, row in rows if any(row)]
    indent = min((next(index for index, cell in enumerate(row) if cell) for _, row in rows), default=0)
    for _, row in rows:
        del row[:indent]
        while not row[-1]:
            row.pop()
    width = max((len(row) for _, row in rows), default=0)
    rows = [(number, row) for number, row in rows if number == keep or not is_comment(row, width)]
    # A lone cell at the top is a title, or PHYLIP's number of species.
    while len(rows) > 1 and len(rows[0][1]) == 1 and not _is_lower_triangle(rows):
        rows.pop(0)
    if len(rows) < 2:
        raise InputError("It holds no table. Give a row for each species or sample, with its name first.")
    return rows


def _is_lower_triangle(rows: Rows) -> bool:
    """Whether a first row of one cell starts a triangular matrix: the next has one distance, and the last has all."""
    (_, second), (_, last) = rows[1], rows[-1]
    return len(second) == 2 and is_number(second[1]) and len(last) == len(rows)
