"""Dates and times of day as people write them."""

import re
import warnings
from datetime import date, datetime, time, timedelta
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mppp.data import InputError
from mppp.io.notes import quoted
from mppp.io.tables.column import Column, first

_NUMERIC = re.compile(r"(\d{1,4})\s?[-/.年]\s?(\d{1,2})\s?[-/.月]\s?(\d{1,4})[.日]?(?:[ T,]+(\d.*))?")
_CLOCK = re.compile(r"(\d{1,2})(?:[:h](\d\d)(?::(\d\d)(?:[.,](\d+))?)?\s*([ap])?|\s*([ap]))(?:\.?m\.?)?", re.IGNORECASE)
_ANY_DAY = date(2000, 1, 1)


def is_time_of_day(value: Any) -> bool:
    return isinstance(value, time) or (isinstance(value, str) and _CLOCK.fullmatch(value.strip()) is not None)


def has_clock(text: str) -> bool:
    return re.search(r"\d[:h]\d\d|\d\s*[ap]\.?m\b", text, re.IGNORECASE) is not None


def moments(column: Column, order: str | None) -> tuple[NDArray[np.object_], str | None]:
    """The cells as datetimes, and the order of day and month if it had to be found."""
    numeric = [match for text in column.texts if (match := _NUMERIC.fullmatch(text)) and len(match[1]) <= 2]
    if numeric and order is None:
        order = _order(column, numeric)
    clock_only = is_time_of_day(column[0])
    values = [moment(text, order) if is_time_of_day(text) == clock_only else None for text in column.texts]
    for index in first(np.array([value is None for value in values])[column.codes]):
        like = "06:45" if clock_only else "2024-05-31 or 2024-05-31 06:45"
        raise InputError(f"{column.place(index)}: {quoted(column[index])} is not a valid time. Write it like {like}.")
    return np.array(values, dtype=object)[column.codes], order if numeric else None


def moment(text: str, order: str | None) -> datetime | None:
    """One date, time of day or both; None if it is none of them, or if it needs an `order` and has none."""
    try:
        if is_time_of_day(text):
            return datetime.combine(_ANY_DAY, _time_of_day(text))
        if match := _NUMERIC.fullmatch(text):
            return _from_numbers(match, order)
        return datetime.fromisoformat(text) if text[:8].isdigit() else _from_words(text)
    except (ValueError, OverflowError, Warning):
        return None


def from_serial(text: str) -> str:
    """A spreadsheet's count of days as an ISO date, to the second."""
    return (datetime(1899, 12, 30) + timedelta(seconds=round(float(text.replace(",", ".")) * 86_400))).isoformat()


def _order(column: Column, dates: list[re.Match[str]]) -> str:
    orders = ("dmy", "mdy") if any(len(match[3]) == 4 for match in dates) else ("dmy", "mdy", "ymd")
    readings = {order: [moment(match[0], order) for match in dates] for order in orders}
    fewest = min(reading.count(None) for reading in readings.values())
    best, *others = [order for order in orders if readings[order].count(None) == fewest]
    for other in others:
        for match, one, another in zip(dates, readings[best], readings[other], strict=True):
            if one and another and one != another:
                raise InputError(
                    f"{column.place(first(column.where(match[0].__eq__))[0])}: {quoted(match[0])} is "
                    f"{one:%d %B %Y} with --date-order {best} and {another:%d %B %Y} with --date-order {other}. "
                    "Say which."
                )
    return best


def _from_numbers(match: re.Match[str], order: str | None) -> datetime | None:
    order = "ymd" if len(match[1]) == 4 else order
    if order is None:
        either = {valid for each in ("dmy", "mdy") if (valid := moment(match[0], each))}
        return either.pop() if len(either) == 1 and len(match[3]) == 4 else None
    parts = dict(zip(order, match.groups(), strict=False))
    year = datetime.strptime(parts["y"], "%y" if len(parts["y"]) == 2 else "%Y").year
    return datetime.combine(date(year, int(parts["m"]), int(parts["d"])), _time_of_day(match[4] or "0:00"))


def _time_of_day(text: str) -> time:
    match = _CLOCK.fullmatch(text.strip())
    if match is None:
        return time.fromisoformat(re.sub(r"\s*(UTC|GMT)$", "Z", text).replace(" ", ""))
    hour, half = int(match[1]), (match[5] or match[6] or "").lower()
    if half and hour <= 12:
        hour = hour % 12 + 12 * (half == "p")
    return time(hour, int(match[2] or 0), int(match[3] or 0), int((match[4] or "").ljust(6, "0")[:6]))


def _from_words(text: str) -> datetime | None:
    """A date with its month spelled out, if it is complete."""
    from dateutil import parser

    if not re.search("[A-Za-z]{3}", text):
        return None
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        one, another = (parser.parse(text, default=datetime(year, month, month)) for year, month in ((4, 1), (8, 3)))
    return one if one == another else None
