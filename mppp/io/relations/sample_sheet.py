"""A sheet of the samples' covariates: plain, or QIIME 2 metadata.

A fault in one column is kept for whoever uses that column, and never stops the reading.
"""

import re
from typing import TYPE_CHECKING, Any

import numpy as np

from mppp.data import InputError
from mppp.data.phrases import quoted
from mppp.data.studies.sample_rows import AS_NUMBERS, NOT_NUMBERS, heading_merit
from mppp.io.relations.named_rows import NamedRows, parse_measurements
from mppp.io.text.labels import clean_name
from mppp.io.text.numbers import can_be_name, is_missing, is_number

if TYPE_CHECKING:
    import pandas as pd

_INSDC_TERMS = re.compile(r"not applicable|missing(: .*)?|not collected|not provided|restricted access", re.IGNORECASE)
_MISSING_CATEGORY = frozenset(["na", "n/a", "#n/a", "nan", "null", "<na>", "?", "."])
_DASHES = frozenset("-–—")
_MAX_LEVELS_AMONG_NUMBERS = 8


def parse_sample_sheet(table: NamedRows) -> "pd.DataFrame":
    """The columns, indexed by the one that most likely names the samples."""
    import pandas as pd

    header, line_numbers, columns = table.columns()
    header = list(map(clean_name, header))
    columns = np.vectorize(clean_name, otypes=[object])(columns)
    could_name = [len(set(cells)) == len(cells) and not any(map(is_missing, cells)) for cells in columns]
    named = max(range(len(header)), key=lambda at: (could_name[at], heading_merit(header[at]))) if header[0] else 0
    values, remarks = {}, dict[str, dict[str, Any]]()
    for position, (heading, cells) in enumerate(zip(header, columns, strict=True)):
        if position != named and heading:
            kind, scheme = (table.directive(name, position) for name in ("types", "missing"))
            values[position], found = _column(cells, line_numbers, table, kind, scheme)
            for key, remark in found.items():
                remarks.setdefault(key, {})[heading] = remark
    sheet = pd.DataFrame(values, pd.Index(columns[named], name=header[named] or None))
    sheet = sheet.set_axis([header[position] for position in values], axis=1)
    sheet.attrs = remarks
    return sheet


def _column(
    cells: np.ndarray, lines: np.ndarray, table: NamedRows, kind: str, scheme: str
) -> tuple[Any, dict[str, Any]]:
    """Numbers if every value is one, and otherwise text, with what a slope on it needs to know."""
    distinct = set(cells)
    missing = {""} | {
        cell for cell in distinct if scheme not in ("blank", "no-missing") and _INSDC_TERMS.fullmatch(cell)
    }
    # "none" is a dose, and "ND" a diet, but among numbers the second is a value that was not determined.
    among_numbers = missing | {cell for cell in distinct if is_missing(cell) and cell.casefold() != "none"}
    numbers, texts = ({cell for cell in distinct - among_numbers if is_number(cell) == each} for each in (True, False))
    remarks: dict[str, Any] = {}
    if kind == "numeric" or (kind != "categorical" and numbers and not texts):
        try:
            kept = np.where(np.isin(cells, list(among_numbers)), "", cells)
            values = parse_measurements(kept, lines, table.has_semicolons)
            if kind == "numeric" or not _are_identifiers(kept, values):
                return values, {}
            remarks[AS_NUMBERS] = {cell: float(value) for cell, value in zip(kept, values, strict=True) if cell}
        except InputError as error:
            remarks[NOT_NUMBERS] = str(error)
    elif kind != "categorical" and _are_slips(texts, len(numbers)):
        first = int(np.isin(cells, list(texts)).argmax())
        remarks[NOT_NUMBERS] = f"line {lines[first]}: {quoted(cells[first])} is not a number. Correct it."
    if not table.is_qiime:
        missing |= {cell for cell in distinct if cell.casefold() in _MISSING_CATEGORY and cell != "Na"}
        missing |= set() if any(cell.startswith("+") for cell in distinct) else _DASHES
    return [None if cell in missing else cell for cell in cells], remarks


def _are_slips(texts: set[str], numbers: int) -> bool:
    """Whether the cells that are not numbers were meant as such: they are among many, or like "<0.5" and "#DIV/0!"."""
    return numbers > len(texts) and (numbers > _MAX_LEVELS_AMONG_NUMBERS or not any(map(can_be_name, texts)))


def _are_identifiers(cells: np.ndarray, values: np.ndarray) -> bool:
    """Whether two cells differ and their numbers do not, as for the subjects 1.1 and 1.10. Only 7.0 passes for 7."""
    spellings = {re.sub(r"[.,]0*$", "", cell) for cell in cells if cell}
    return len(spellings) > np.unique(values[~np.isnan(values)]).size
