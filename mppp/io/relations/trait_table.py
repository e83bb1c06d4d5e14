"""A table of the traits of species."""

from typing import TYPE_CHECKING

import numpy as np

from mppp.data import InputError
from mppp.io.relations.named_rows import NamedRows, parse_measurements
from mppp.io.text.labels import clean_name
from mppp.io.text.numbers import is_missing, is_number, is_text

if TYPE_CHECKING:
    import pandas as pd


def parse_trait_table(table: NamedRows) -> "pd.DataFrame":
    """The columns, indexed by the name in each row. Each holds numbers if it mostly does, and else categories."""
    import pandas as pd

    header, line_numbers, columns = table.columns()
    if len(header) < 2 or any(map(is_number, header)):
        raise InputError(
            f"line {table.rows[0][0]}: the first row must name the columns, after one for the rows' names."
        )
    if _starts_with_row_numbers(header, columns):
        header, columns = header[1:], columns[1:]
    if len(header) < 2:
        raise InputError("the table holds only row numbers and names. Add a column for each trait.")
    attributes = []
    declared = dict(zip(table.rows[0][1], (table.directives or {}).get("types", []), strict=False))
    for heading, cells in zip(header[1:], columns[1:], strict=True):
        is_numeric = declared.get(heading, "").lower() != "categorical" and sum(map(is_number, cells)) > sum(
            map(is_text, cells)
        )
        values = parse_measurements(cells, line_numbers, table.has_semicolons) if is_numeric else _categories(cells)
        attributes.append(pd.Series(values, name=heading))
    return pd.concat(attributes, axis=1).set_axis([clean_name(name) for name in columns[0]])


def _starts_with_row_numbers(header: list[str], columns: np.ndarray) -> bool:
    """Whether whole numbers with no heading come before a column of distinct names, as R and pandas write them."""
    has_distinct_names = len(set(filter(is_text, columns[1]))) == len(columns[1])
    return header[0] == "" and all(map(str.isdigit, columns[0])) and has_distinct_names


def _categories(cells: np.ndarray) -> list[str | None]:
    """Each cell's category as it was first spelled, whatever its case. None if it is missing, which "none" is not."""
    first_spellings: dict[str, str] = {}
    categories = []
    for name in map(clean_name, cells):
        key = name.casefold()
        categories.append(None if is_missing(key) and key != "none" else first_spellings.setdefault(key, name))
    return categories
