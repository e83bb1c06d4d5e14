"""Distances, traits and covariates as numbers."""

import numpy as np

from mppp.data import InputError
from mppp.data.checks import Floats
from mppp.io.phrases import quoted
from mppp.io.text.numbers import is_missing, parse_number


def parse_measurements(cells: np.ndarray, line_numbers: np.ndarray, has_semicolons: bool) -> Floats:
    """The numbers in some cells, with NaN where one is missing. `line_numbers` says where each cell is.

    The decimal mark is the one under which more cells are numbers. At a tie it is a comma in a file separated by
    semicolons, and in any other a cell with a comma is refused.
    """
    try:
        return np.where(cells == "", "nan", cells).astype(float)
    except ValueError:
        texts = [text for text in dict.fromkeys(cells) if not is_missing(text)]
    with_point = np.array([parse_number(text, "point") for text in texts])
    with_comma = np.array([parse_number(text, "comma") for text in texts])
    point_failures, comma_failures = np.isnan(with_point).sum(), np.isnan(with_comma).sum()
    is_decimal_comma = comma_failures < point_failures or (comma_failures == point_failures and has_semicolons)
    may_be_either = not is_decimal_comma and comma_failures == 0
    values = dict(zip(texts, with_comma if is_decimal_comma else with_point, strict=True))
    for text, value in values.items():
        if np.isnan(value) or (may_be_either and "," in text):
            problem = "is not a number. Correct it" if np.isnan(value) else "could be read two ways. Drop the comma"
            raise InputError(f"line {line_numbers[cells == text][0]}: {quoted(text)} {problem}.")
    return np.array([values.get(cell, np.nan) for cell in cells])
