"""Recorded times: from numbers or timestamps to effort, and what a rounded time stands for."""

from datetime import datetime
from numbers import Real
from typing import Any, Literal, NamedTuple

import numpy as np

from mppp.data.checks import Floats, Place, finite_numbers, positive_number
from mppp.data.errors import InputError

Rounding = Literal["nearest", "down", "up"]

_SHARE_BEFORE = {"nearest": 0.5, "down": 0.0, "up": 1.0}
_MICROSECONDS_A_DAY = 86_400_000_000


class ElapsedTimes(NamedTuple):
    """Times as effort since the start of a survey."""

    times: Floats
    effort: float
    resolution: float
    rounding: Rounding


def checked_times(times: Any, start: float, end: float, place: Place) -> Floats:
    values = finite_numbers(times, place, "time")
    _require_inside(values, start, end, place, values)
    return values


def elapsed_times(
    times: Any, start: Any, end: Any, place: Place, resolution: float | None, rounding: Rounding | None
) -> ElapsedTimes:
    """Effort since `start`, in the times' own unit if they are numbers and in days otherwise."""
    if isinstance(start, Real) != isinstance(end, Real):
        raise InputError(f"start ({start!r}) and end ({end!r}) must both be numbers or both be dates.")
    if isinstance(start, Real):
        start, effort = float(start), positive_number(float(end) - float(start), "end − start")
        values = checked_times(times, start, float(end), place)
        if resolution is None:
            resolution = _common_step(values, needed=_look_rounded(values - start))
        return ElapsedTimes(values - start, effort, resolution, rounding or "nearest")

    first, last = _timestamp(start, "start"), _timestamp(end, "end")
    stamps = [_timestamp(time, place(index)) for index, time in enumerate(times)]
    if len({stamp.tz is None for stamp in (first, last, *stamps)}) > 1:
        raise InputError("Some of the times, start and end have a time zone and some do not. Give one to all or none.")
    dates_only = all(stamp == stamp.normalize() for stamp in stamps)
    # A timestamp at midnight stands for its whole day only among others that do.
    is_instant = ":" in end if isinstance(end, str) else isinstance(end, datetime) and not dates_only
    whole_last_day = last == last.normalize() and not is_instant
    if dates_only:
        # Calendar days, which a change to summer time must not shorten.
        first, last, *stamps = (stamp.tz_localize(None) for stamp in (first, last, *stamps))
    ticks = np.array([(stamp - first).value // 1000 for stamp in stamps])
    span = (last - first).value // 1000 + whole_last_day * _MICROSECONDS_A_DAY
    effort = positive_number(span / _MICROSECONDS_A_DAY, "The number of days from start to end")
    _require_inside(ticks, 0, span - whole_last_day, place, stamps, f"{first} to {last}")
    days = ticks / _MICROSECONDS_A_DAY
    if resolution is None:
        step = int(np.gcd.reduce(ticks, initial=_MICROSECONDS_A_DAY)) / _MICROSECONDS_A_DAY
        resolution = step if dates_only or _look_rounded(days) else 0.0
    return ElapsedTimes(days, effort, resolution, rounding or "down")


def time_intervals(
    times: Floats, effort: float, resolution: float | None, rounding: Rounding
) -> tuple[float, Floats, Floats]:
    """The resolution, and the earliest and latest effort that each time can stand for."""
    if rounding not in _SHARE_BEFORE:
        raise InputError(f'rounding must be "nearest", "down" or "up", not {rounding!r}.')
    if resolution is None:
        resolution = _common_step(times, needed=_look_rounded(times))
    if resolution == 0:
        if (times == 0).any():
            raise InputError(
                "A record at the very start cannot be an exact time. "
                "Give the step to which times were rounded as resolution, or an earlier start."
            )
        return 0.0, times, times
    earliest = times - _SHARE_BEFORE[rounding] * positive_number(resolution, "resolution")
    # A record on the very edge of the survey belongs to the step just inside it.
    earliest = np.where(earliest >= effort, effort - resolution, np.where(earliest + resolution <= 0, 0, earliest))
    return float(resolution), np.maximum(earliest, 0), np.minimum(earliest + resolution, effort)


def _look_rounded(times: Floats) -> bool:
    return bool(np.unique(times).size < times.size or (times == 0).any())


def _common_step(times: Floats, needed: bool) -> float:
    """The coarsest decimal step that every time fits, or else the smallest gap between times."""
    distinct = np.unique(np.append(times, 0))
    if not needed or distinct.size == 1:
        return 0.0
    for decimals in range(7):
        ticks = distinct * 10**decimals
        if np.abs(ticks).max() < 2**53 and np.allclose(ticks, np.round(ticks), rtol=1e-13, atol=0):
            return int(np.gcd.reduce(np.round(ticks).astype(np.int64))) / 10**decimals
    return float(np.diff(distinct).min())


def _timestamp(value: Any, where: str) -> Any:
    import pandas as pd

    if type(value) in (datetime, pd.Timestamp):
        return pd.Timestamp(value)
    # ISO text only: 01/02/2024 is a different day in different countries.
    stamp = pd.NaT if isinstance(value, Real) else pd.to_datetime(value, format="ISO8601", errors="coerce")
    if pd.isna(stamp):
        raise InputError(f"{where}: {value!r} is not a date. Write it like 2024-05-31 or 2024-05-31 06:45.")
    return stamp


def _require_inside(values: Any, start: float, end: float, place: Place, shown: Any, span: str | None = None) -> None:
    for index in np.flatnonzero((values < start) | (values > end))[:1].tolist():
        raise InputError(
            f"{place(index)}: the time {shown[index]} is outside the survey, {span or f'{start:g} to {end:g}'}. "
            "Correct the time, or the survey's start and end."
        )
