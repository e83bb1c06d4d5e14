"""Printing results as text, CSV or JSON. Results go to standard output and messages to standard error."""

import json
import math
import sys
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from mppp.cli.common_options import Format
from mppp.data.phrases import format_number
from mppp.report.plain_text import index_as_columns, paragraph, printable, rows_of, table_as_csv, table_as_text

if TYPE_CHECKING:
    import pandas as pd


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
        print(table_as_csv(table), end="")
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
