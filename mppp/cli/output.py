"""Printing results as text, CSV or JSON. Results go to standard output and messages to standard error."""

import csv
import json
import math
import re
import sys
import textwrap
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
from rich.cells import cell_len

from mppp.cli.common_options import Format
from mppp.data.results.number_format import format_number

if TYPE_CHECKING:
    import pandas as pd

WIDTH = 100
_CONTROLS = re.compile("[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff]")
# Where a spreadsheet would start a formula. In many countries it also starts a cell after each semicolon.
_FORMULA = re.compile(r'^(?=\s*[-=+@－＝＋＠])|(?<=;)(?="*[-=+@－＝＋＠])')


def printable(text: str) -> str:
    """Text with its control characters spelled out, so that a name cannot steer the terminal."""
    return _CONTROLS.sub(lambda match: match[0].encode("unicode_escape").decode(), text)


def print_message(message: str) -> None:
    """A message, on standard error."""
    print(printable(message), file=sys.stderr)


def print_paragraph(text: str, indent: str = "") -> None:
    """A paragraph of the results."""
    print(textwrap.fill(printable(text), WIDTH, subsequent_indent=indent, break_on_hyphens=False))


def print_table(table: "pd.DataFrame", format: Format) -> None:
    """A table, with its index if that has a name."""
    if format is Format.json:
        print_json(table)
    elif format is Format.csv:
        _print_csv(_index_as_columns(table))
    else:
        _print_text(_index_as_columns(table))


def print_json(document: Any) -> None:
    """Strict JSON: infinity is "inf", an undefined value is null, and a table is a list of rows."""
    print(json.dumps(_json_value(document), indent=2, allow_nan=False))


def _index_as_columns(table: "pd.DataFrame") -> "pd.DataFrame":
    return table.reset_index(drop=not any(table.index.names), allow_duplicates=True)


def _rows(table: "pd.DataFrame") -> list[list[Any]]:
    return table.astype(object).where(table.notna(), None).to_numpy().tolist()


def _json_value(value: Any) -> Any:
    if hasattr(value, "columns"):
        table = _index_as_columns(value)
        return [_json_value(dict(zip(table.columns, row, strict=True))) for row in _rows(table)]
    if isinstance(value, Mapping):
        return {str(key): _json_value(item) for key, item in value.items()}
    if isinstance(value, np.ndarray | np.generic):
        return _json_value(value.tolist())
    if isinstance(value, list | tuple):
        return [_json_value(item) for item in value]
    return format_number(value) if isinstance(value, float) and math.isinf(value) else value


def _print_csv(table: "pd.DataFrame") -> None:
    def inert(cell: Any) -> Any:
        # A leading apostrophe keeps a cell text.
        return _FORMULA.sub("'", printable(cell)) if isinstance(cell, str) else cell

    writer = csv.writer(sys.stdout, lineterminator="\n")
    writer.writerows([inert(cell) for cell in row] for row in (table.columns, *_rows(table)))


def _cell(value: Any) -> str:
    if value is None:
        return "-"
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    if isinstance(value, int | np.integer):
        return f"{value:,}"
    return format_number(value) if isinstance(value, float) else printable(str(value))


def _print_text(table: "pd.DataFrame") -> None:
    """Aligned columns. Notes become footnotes, so that a row stays on one line."""
    notes = list(table["note"]) if "note" in table else [""] * len(table)
    marks = {note: f"[{index + 1}]" for index, note in enumerate(dict.fromkeys(filter(None, notes)))}
    table = table.drop(columns="note", errors="ignore")
    lines = [[_cell(cell) for cell in row] for row in (table.columns, *_rows(table))]
    widths = [max(map(cell_len, column)) for column in zip(*lines, strict=True)]
    numeric = [dtype.kind in "iuf" for dtype in table.dtypes]
    for line, note in zip(lines, ["", *notes], strict=True):
        gaps = [" " * (width - cell_len(cell)) for cell, width in zip(line, widths, strict=True)]
        cells = [gap + cell if right else cell + gap for cell, gap, right in zip(line, gaps, numeric, strict=True)]
        print("  ".join([*cells, marks.get(note, "")]).rstrip())
    for note, mark in marks.items():
        print_paragraph(f"{mark} {note}", indent="    ")
