"""Typed values as the text of a cell."""

from datetime import date, time, timedelta
from numbers import Real
from typing import Any

import numpy as np


def cell_text(value: Any) -> str:
    """A value from a workbook or a DataFrame, as a text file would hold it."""
    if isinstance(value, str):
        return value.strip()
    if isinstance(value, bool | np.bool_):
        return str(value).upper()
    if isinstance(value, int | np.integer):
        return str(value)
    if isinstance(value, Real):
        return _real_text(float(value))
    if value is None or str(value) in ("<NA>", "NaT"):
        return ""
    if isinstance(value, timedelta):
        return str(value).removeprefix("0 days ")
    return value.isoformat() if isinstance(value, date | time) else str(value)


def _real_text(number: float) -> str:
    text = str(int(number)) if number.is_integer() else repr(number)
    if text == "nan":
        return ""
    # A fourth decimal shows that 1.317 is not 1317.
    has_three_decimals = text[-4:-3] == "."
    return text + "0" if has_three_decimals else text
