"""Printing results as text, CSV or JSON. Results go to standard output and messages to standard error."""

import csv
import json
import math
import re
import sys
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from mppp.cli.common_options import Format
from mppp.data.results.number_format import format_number
from mppp.report.plain_text import index_as_columns, paragraph, printable, rows_of, table_as_text

if TYPE_CHECKING:
    import pandas as pd

# Where a spreadsheet would start a formula. In many countries it also starts a cell after each semicolon.
_FORMULA = re.compile(r'^(?=\s*[-=+@－＝＋＠])|(?<=;)(?="*[-=+@－＝＋＠])')


def print_message(message: str) -> None:
    """A message, on standard error."""
    print(printable(message), file=sys.stderr)


def print_paragraph(text: str, indent: str = "") -> None:
    """A paragraph of the results."""
    print(paragraph(text, indent))


def print_table(table: "pd.DataFrame", format: Format) -> None:
    """A table, with its index if that has a name."""
    if format is Format.json:
        print_json(table)
    elif format is Format.csv:
        _print_csv(index_as_columns(table))
    else:
        print(table_as_text(table))


def print_json(document: Any) -> None:
    """Strict JSON: infinity is "inf", an undefined value is null, and a table is a list of rows."""
    print(json.dumps(_json_value(document), indent=2, allow_nan=False))


def _json_value(value: Any) -> Any:
    if hasattr(value, "columns"):
        table = index_as_columns(value)
        return [_json_value(dict(zip(table.columns, row, strict=True))) for row in rows_of(table)]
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
    writer.writerows([inert(cell) for cell in row] for row in (table.columns, *rows_of(table)))
