"""Files that say more about species or samples: trees, distance matrices, and tables of traits or covariates."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

import numpy as np

from mppp.data import Distances, InputError, Tree
from mppp.data.checks import Floats
from mppp.io.containers import files, workbooks
from mppp.io.containers.decoding import decoded, encoding_of
from mppp.io.containers.delimited import Delimited
from mppp.io.notes import Notes, quoted
from mppp.io.options import Options
from mppp.io.tables.header import Rows, is_comment
from mppp.io.text.headings import clean
from mppp.io.text.numbers import is_gap, is_number, is_word, value

if TYPE_CHECKING:
    import pandas as pd


def read_tree(source: Any, *, encoding: str | None = None) -> Tree:
    """The tree in a Newick file, packed or not, or in a QIIME 2 artifact. `source` is a path or an open file."""
    if isinstance(source, str) and source.startswith("(") and source.rstrip().endswith(";"):
        raise InputError("read_tree takes a file. For Newick text, use mppp.Tree(text).")
    member = "tree.nwk" if files.title(source).endswith(".qza") else None
    with (
        _placed(source),
        files.opened(source, member) as file,
        decoded(file, encoding_of(file, encoding, Notes())) as text,
    ):
        return Tree(text.read().rstrip("\x1a\x00"))


def read_distances(source: Any, *, traits: bool = False, encoding: str | None = None) -> Distances:
    """The distances between species in a delimited text file or a workbook.

    The matrix may be square or one triangle, with the species' names in the first column, the first row or both.
    With `traits`, the file has a row per species and a column per trait, and the distances are Gower's.
    """
    with _placed(source):
        rows, semicolons = _rows(source, encoding)
        return Distances.from_traits(_attributes(rows, semicolons)) if traits else _from_matrix(rows, semicolons)


def read_covariates(source: Any) -> "pd.DataFrame":
    """A table with a row per sample, its name first, and a column per covariate."""
    with _placed(source):
        return _attributes(*_rows(source, None))


def _rows(source: Any, encoding: str | None) -> tuple[Rows, bool]:
    """A file's table, and whether semicolons separate its cells."""
    with files.opened(source) as file:
        workbook = files.peek(file).startswith(workbooks.MAGIC)
        cells: Any = (
            workbooks.sheet_of(file, None, Notes())
            if workbook
            else Delimited(file, Options(encoding=encoding), Notes())
        )
        rows = _table([(number, [cell.strip() for cell in row]) for number, row in cells])
        return rows, not workbook and cells.separator == ";"


@contextmanager
def _placed(source: Any) -> Iterator[None]:
    """Puts the file's name before any error."""
    try:
        yield
    except InputError as error:
        message = re.sub(r"--encoding", "encoding= in Python (or save it as UTF-8)", str(error))
        raise InputError(f"{files.title(source)}{', ' if message.startswith('line') else ': '}{message}") from None


def _table(rows: Rows) -> Rows:
    """The rows without blank ones, comments, titles, and empty cells at either end."""
    rows = [(number, row) for number, row in rows if any(row)]
    margin = min((next(place for place, cell in enumerate(row) if cell) for _, row in rows), default=0)
    for _, row in rows:
        del row[:margin]
        while not row[-1]:
            row.pop()
    width = max((len(row) for _, row in rows), default=0)
    rows = [(number, row) for number, row in rows if not is_comment(row, width)]
    # A title, or PHYLIP's number of species. The first row of a triangle is alone too, but one distance follows it.
    while len(rows) > 1 and len(rows[0][1]) == 1 and not _opens_triangle(rows):
        rows.pop(0)
    if len(rows) < 2:
        raise InputError("It holds no table. Give a row for each species or sample, with its name first.")
    return rows


def _opens_triangle(rows: Rows) -> bool:
    return len(rows[1][1]) == 2 and is_number(rows[1][1][1]) and len(rows[-1][1]) == len(rows)


def _from_matrix(rows: Rows, semicolons: bool) -> Distances:
    top = rows[0][1]
    # Numbers as names repeat down the first column. So does the first row of a matrix without names, from its corner.
    headed = len(top) < len(rows) or (len(top) == len(rows) and not is_number(top[0]))
    numbered = headed and len(top) > 1 and rows[1][1][0] in top[:2] and rows[-1][1][0] == top[-1]
    header = rows.pop(0)[1] if numbered or top[0] == "" or any(map(is_word, top[1:])) else None
    size = len(rows)
    if header is not None and len(header) not in (size, size + 1):
        raise InputError(
            f"It has {size:,} rows and {len(header):,} headings, and a distance matrix is square. "
            "For a table of traits, use --traits (in Python, traits=True)."
        )
    widest = max(len(row) for _, row in rows)
    if header is not None and len(header) == widest == size and not any(is_word(row[0]) for _, row in rows):
        rows = [(number, [name, *row]) for (number, row), name in zip(rows, header, strict=True)]
    elif header is None and widest == size == len(rows[0][1]):
        raise InputError("The matrix has no species' names. Put them in the first column or the first row.")
    cells, lines = np.full((size, size), "", dtype=object), np.array([number for number, _ in rows])
    for place, (number, row) in enumerate(rows):
        if len(row) > size + 1:
            raise InputError(
                f"line {number}: {len(row) - 1:,} distances, but {size:,} species. Make the matrix square."
            )
        cells[place, : len(row) - 1] = row[1:]
    names = [clean(row[0]) for _, row in rows]
    values = _numbers(cells.ravel(), np.repeat(lines, size), semicolons).reshape(size, size)
    if header is not None:
        values = values[:, _column_order(names, [clean(name) for name in header[-size:]])]
    values = np.where(np.isnan(values), values.T, values)
    np.fill_diagonal(values, np.nan_to_num(values.diagonal()))
    for row, column in np.argwhere(np.isnan(values))[:1]:
        raise InputError(f"line {lines[row]}: the distance to {quoted(names[column])} is missing. Fill it in.")
    return Distances(values, names)


def _column_order(rows: list[str], columns: list[str]) -> list[int]:
    """Where each row's species is among the columns, whose punctuation R may have turned into dots."""
    own, headed = ([re.sub(r"^X(?=\d)|[\W_]", "", name) for name in names] for names in (rows, columns))
    if own == headed:
        return list(range(len(rows)))
    places = {key: place for place, key in enumerate(headed)}
    for name, key in zip(rows, own, strict=True):
        if key not in places or len(places) < len(columns):
            raise InputError(f"There is a row for {quoted(name)} but not one column. Give both the same names.")
    return [places[key] for key in own]


def _attributes(rows: Rows, semicolons: bool) -> "pd.DataFrame":
    """Columns of numbers or of categories, by the name in each row. A category keeps its first spelling."""
    import pandas as pd

    (first, header), *body = rows
    width = max(len(row) for _, row in body)
    if len(header) == width - 1 and 2 * sum(len(row) == width for _, row in body) > len(body):
        header = ["", *header]
    for number, row in body:
        if len(row) > len(header):
            raise InputError(f"line {number}: there are more cells than headings. Look for a stray separator.")
    if len(header) < 2 or any(map(is_number, header)):
        raise InputError(f"line {first}: the first row must name the columns, after one for the rows' names.")
    cells = np.array([row + [""] * (len(header) - len(row)) for _, row in body], dtype=object).T
    # R and pandas put row numbers before the species' names.
    skipped = int(
        header[0] == "" and all(map(str.isdigit, cells[0])) and len({*filter(is_word, cells[1])}) == len(body)
    )
    lines, traits = np.array([number for number, _ in body]), []
    for name, column in zip(header[skipped + 1 :], cells[skipped + 1 :], strict=True):
        if sum(map(is_number, column)) > sum(map(is_word, column)):
            traits.append(pd.Series(_numbers(column, lines, semicolons), name=name))
        else:
            kinds = [clean(cell).casefold() for cell in column]
            spelling = dict(zip(kinds[::-1], map(clean, column[::-1]), strict=True))
            known = [None if is_gap(kind) and kind != "none" else spelling[kind] for kind in kinds]
            traits.append(pd.Series(known, name=name))
    return pd.concat(traits, axis=1).set_axis([clean(name) for name in cells[skipped]])


def _numbers(cells: np.ndarray, lines: np.ndarray, semicolons: bool) -> Floats:
    """The numbers in some cells, with NaN for a gap."""
    try:
        return np.where(cells == "", "nan", cells).astype(float)
    except ValueError:
        texts = [text for text in dict.fromkeys(cells) if not is_gap(text)]
    point, comma = (np.array([value(text, decimal) for text in texts]) for decimal in ("point", "comma"))
    decimal_comma = np.isnan(comma).sum() < np.isnan(point).sum() + semicolons
    chosen = comma if decimal_comma else point
    doubtful = ~np.isnan(comma).any() & (not decimal_comma) & np.array(["," in text for text in texts], dtype=bool)
    for place in np.flatnonzero(np.isnan(chosen) | doubtful)[:1]:
        problem = "is not a number. Correct it" if np.isnan(chosen[place]) else "could be read two ways. Drop the comma"
        raise InputError(f"line {lines[cells == texts[place]][0]}: {quoted(texts[place])} {problem}.")
    known = dict(zip(texts, chosen, strict=True))
    return np.array([known.get(cell, np.nan) for cell in cells])
