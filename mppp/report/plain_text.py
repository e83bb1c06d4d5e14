"""Paragraphs, tables and whole stories as plain text."""

import csv
import io
import re
import textwrap
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np
from rich.cells import cell_len

from mppp.data.phrases import format_number

if TYPE_CHECKING:
    import pandas as pd

WIDTH = 100
_CONTROLS = re.compile("[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff]")
# Where a spreadsheet would start a formula. In many countries it also starts a cell after each semicolon.
_FORMULA = re.compile(r'^(?=\s*[-=+@－＝＋＠])|(?<=;)(?="*[-=+@－＝＋＠])')


def printable(text: str) -> str:
    """Text with its control characters spelled out, so that a name cannot steer the terminal."""
    return _CONTROLS.sub(lambda match: match[0].encode("unicode_escape").decode(), text)


def paragraph(text: str, indent: str = "") -> str:
    return textwrap.fill(printable(text), WIDTH, subsequent_indent=indent, break_on_hyphens=False)


def story_as_text(story: Any) -> str:
    """A `Story` without its figures and methods."""
    blocks = [paragraph(f"{story.name}: {story.summary}")]
    for section in story.main:
        blocks += _section_blocks(section)
    if story.caveats:
        blocks.append("\n".join(["Caveats", *(paragraph(f"- {text}", indent="  ") for text in story.caveats)]))
    for section in story.support:
        blocks += _section_blocks(section)
    return "\n\n".join(blocks)


def table_as_text(table: "pd.DataFrame") -> str:
    """Aligned columns, the index among them if it has a name. Notes become footnotes, so that a row is one line."""
    table = index_as_columns(table)
    notes = list(table["note"]) if "note" in table else [""] * len(table)
    marks = {note: f"[{index + 1}]" for index, note in enumerate(dict.fromkeys(filter(None, notes)))}
    table = table.drop(columns="note", errors="ignore")
    rows = [[_cell(cell) for cell in row] for row in (table.columns, *rows_of(table))]
    widths = [max(map(cell_len, column)) for column in zip(*rows, strict=True)]
    numeric, lines = [dtype.kind in "iuf" for dtype in table.dtypes], []
    for row, note in zip(rows, ["", *notes], strict=True):
        gaps = [" " * (width - cell_len(cell)) for cell, width in zip(row, widths, strict=True)]
        cells = [gap + cell if right else cell + gap for cell, gap, right in zip(row, gaps, numeric, strict=True)]
        lines.append("  ".join([*cells, marks.get(note, "")]).rstrip())
    return "\n".join([*lines, *(paragraph(f"{mark} {note}", indent="    ") for note, mark in marks.items())])


def table_as_csv(table: "pd.DataFrame") -> str:
    table, text = index_as_columns(table), io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(map(_inert, row) for row in (table.columns, *rows_of(table)))
    return text.getvalue()


def matrix_as_text(matrix: "pd.DataFrame", separator: str) -> Iterator[str]:
    """The lines of a square matrix with an empty corner. Each number is written in full, so none changes when read."""

    def name(label: str) -> str:
        text = _inert(label)
        return '"{}"'.format(text.replace('"', '""')) if separator == "," and re.search('[",]', text) else text

    names = list(map(name, matrix.index))
    yield separator.join(["", *names]) + "\n"
    for label, row in zip(names, matrix.to_numpy(), strict=True):
        yield separator.join([label, *map(repr, row.tolist())]) + "\n"


def index_as_columns(table: "pd.DataFrame") -> "pd.DataFrame":
    return table.reset_index(drop=not any(table.index.names), allow_duplicates=True)


def rows_of(table: "pd.DataFrame") -> list[list[Any]]:
    """Plain values, with None for what is undefined."""
    return table.astype(object).where(table.notna(), None).to_numpy().tolist()


def _inert(cell: Any) -> Any:
    """A leading apostrophe keeps a cell text."""
    return _FORMULA.sub("'", printable(cell)) if isinstance(cell, str) else cell


def _section_blocks(section: Any) -> Iterator[str]:
    if section.paragraphs:
        yield "\n".join([section.title, *(paragraph(f"- {text}", indent="  ") for text in section.paragraphs)])
    for title, rows, _ in section.tables:
        yield f"{title}\n{table_as_text(rows)}".lstrip("\n")


def _cell(value: Any) -> str:
    if value is None:
        return "-"
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    if isinstance(value, int | np.integer):
        return f"{value:,}"
    return format_number(value) if isinstance(value, float) else printable(str(value))
