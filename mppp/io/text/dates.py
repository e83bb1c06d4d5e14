"""Dates and times of day as people write them."""

import re
import warnings
from datetime import date, datetime, time, timedelta
from typing import Any

# Three numbers in an order yet to be found, and perhaps a time of day.
NUMERIC_DATE = re.compile(r"(\d{1,4})\s?[-/.年]\s?(\d{1,2})\s?[-/.月]\s?(\d{1,4})[.日]?(?:[ T,]+(\d.*))?")
_CLOCK = re.compile(r"(\d{1,2})(?:[:h](\d\d)(?::(\d\d)(?:[.,](\d+))?)?\s*([ap])?|\s*([ap]))(?:\.?m\.?)?", re.IGNORECASE)
_ANY_DAY = date(2000, 1, 1)


def looks_like_date(text: str) -> bool:
    """Whether a text is a date under some order of day and month."""
    return not is_time_of_day(text) and any(parse_datetime(text, order) for order in ("dmy", "mdy", "ymd"))


def is_time_of_day(value: Any) -> bool:
    """Whether a value is a time of day with no date, such as "6:45" or "7 pm"."""
    return isinstance(value, time) or (isinstance(value, str) and _CLOCK.fullmatch(value.strip()) is not None)


def contains_time_of_day(text: str) -> bool:
    """Whether a time of day is written anywhere in a text."""
    return re.search(r"\d[:h]\d\d|\d\s*[ap]\.?m\b", text, re.IGNORECASE) is not None


def without_time_of_day(text: str) -> str:
    """A date without any time that follows it. A time of day alone stays as it is."""
    return re.sub(r"(?<=\d)[T ,]+\d{1,2}[:h]\d\d.*", "", text)


def parse_datetime(text: str, order: str | None) -> datetime | None:
    """A date, a time of day or both. None if the text is none of them, or needs an `order` such as "dmy" and has none.

    A time of day alone is put on one fixed day.
    """
    try:
        if is_time_of_day(text):
            return datetime.combine(_ANY_DAY, _parse_time_of_day(text))
        if match := NUMERIC_DATE.fullmatch(text):
            return _parse_numeric_date(match, order)
        return datetime.fromisoformat(text) if text[:8].isdigit() else _parse_date_in_words(text)
    except (ValueError, OverflowError, Warning):
        return None


def serial_to_iso(text: str) -> str:
    """A spreadsheet's serial day number as an ISO date, to the second."""
    seconds = round(float(text.replace(",", ".")) * 86_400)
    return (datetime(1899, 12, 30) + timedelta(seconds=seconds)).isoformat()


def _parse_numeric_date(match: re.Match[str], order: str | None) -> datetime | None:
    """A date of three numbers. With no order given, it needs a year of four digits and only one valid reading."""
    if len(match[1]) == 4:
        order = "ymd"
    if order is None:
        readings = {valid for each in ("dmy", "mdy") if (valid := parse_datetime(match[0], each))}
        return readings.pop() if len(readings) == 1 and len(match[3]) == 4 else None
    parts = dict(zip(order, match.groups(), strict=False))
    year = datetime.strptime(parts["y"], "%y" if len(parts["y"]) == 2 else "%Y").year
    return datetime.combine(date(year, int(parts["m"]), int(parts["d"])), _parse_time_of_day(match[4] or "0:00"))


def _parse_time_of_day(text: str) -> time:
    """A time on the 12- or 24-hour clock, or in ISO form with a time zone."""
    match = _CLOCK.fullmatch(text.strip())
    if match is None:
        return time.fromisoformat(re.sub(r"\s*(UTC|GMT)$", "Z", text).replace(" ", ""))
    hour = int(match[1])
    am_or_pm = (match[5] or match[6] or "").lower()
    if am_or_pm and hour <= 12:
        hour = hour % 12 + (12 if am_or_pm == "p" else 0)
    microseconds = int((match[4] or "").ljust(6, "0")[:6])
    return time(hour, int(match[2] or 0), int(match[3] or 0), microseconds)


def _parse_date_in_words(text: str) -> datetime | None:
    """A date with its month spelled out, if it has a day, a month and a year."""
    from dateutil import parser

    if not re.search("[A-Za-z]{3}", text):
        return None
    # The parser fills in what is missing from a default, so only a complete date is the same under two defaults.
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        one = parser.parse(text, default=datetime(4, 1, 1))
        another = parser.parse(text, default=datetime(8, 3, 3))
    return one if one == another else None
