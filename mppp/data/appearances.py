"""What a ρ-appearance design records."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from mppp.data.checks import Floats, Ints, Place, at_row, positive_number, read_only, whole_number
from mppp.data.errors import InputError
from mppp.data.frequencies import frequency_table
from mppp.data.record import Record
from mppp.data.recorded_times import Rounding, checked_times, elapsed_times, time_intervals


class Appearances(Record):
    """A survey that stops recording a species once it has been seen `rho` times.

    Args:
        table: the number of species seen exactly k times, for each k below `rho`.
        times: for every other species, the effort at which it was seen for the `rho`-th time.
        effort: the effort at the end of the survey.
        resolution: the step to which times were rounded, or 0 for exact times. By default times count as exact
            unless some are tied or zero; then the step is the coarsest that they all fit.
        rounding: whether a time was rounded to the "nearest" step, "down" or "up".

    Attributes:
        counts, frequencies: the table, as in `Frequencies`.
        times: the recorded times, ascending.
        earliest, latest: the span that each recorded time stands for.
    """

    counts: Ints
    frequencies: Ints
    times: Floats
    earliest: Floats
    latest: Floats
    rho: int
    effort: float
    resolution: float
    name: str | None

    def __init__(
        self,
        table: Mapping[int, int],
        times: Any,
        rho: int,
        effort: float = 1.0,
        *,
        resolution: float | None = None,
        rounding: Rounding = "nearest",
        name: str | None = None,
    ) -> None:
        rho, effort = whole_number(rho, "rho"), positive_number(effort, "effort")
        if not hasattr(table, "items"):
            raise InputError(f"Expected a table such as {{1: 11, 2: 12}}, but got {type(table).__name__}.")
        counts, frequencies = frequency_table(table)
        if (counts >= rho).any():
            raise InputError(
                f"class {counts[-1]}: with rho = {rho} the table holds only counts below {rho}. "
                "Give each of the other species as a time."
            )
        times = checked_times(times, 0.0, effort, at_row)
        resolution, earliest, latest = time_intervals(times, effort, resolution, rounding)
        order = np.argsort(times)
        self._set(counts=counts, frequencies=frequencies, rho=rho, effort=effort, resolution=resolution, name=name)
        self._set(times=read_only(times[order]), earliest=read_only(earliest[order]), latest=read_only(latest[order]))
        if self.species == 0:
            raise InputError("The sample is empty: it has no counts and no times. Give at least one species.")

    @classmethod
    def from_log(
        cls,
        species: Any,
        times: Any,
        *,
        start: Any,
        end: Any,
        rho: int | None = None,
        resolution: float | None = None,
        rounding: Rounding | None = None,
        name: str | None = None,
        place: Place = at_row,
    ) -> "Appearances":
        """From a field log with one (species, time) row per sighting, in any order.

        Times, `start` and `end` are all numbers, or all dates or timestamps (ISO text will do). For those, effort
        is in days, times count as rounded down, and an `end` with no time of day includes that day.
        Sightings past a species' `rho`-th are not used. Without `rho` the log is taken as complete.
        `place` turns a row's index into the words that an error uses for it.
        """
        import pandas as pd

        labels = pd.Series(list(species), dtype=object)
        for index in np.flatnonzero(labels.isna() | (labels == ""))[:1].tolist():
            raise InputError(f"{place(index)}: the species is missing. Name it or leave the row out.")
        if labels.size == 0:
            raise InputError("The log is empty. Give at least one sighting.")
        if labels.size != len(times):
            raise InputError(f"The log has {labels.size} species but {len(times)} times. Give one of each per row.")
        clock = elapsed_times(times, start, end, place, resolution, rounding)
        codes = pd.factorize(labels)[0]
        seen = np.bincount(codes)
        rho = _complete_rho(seen) if rho is None else whole_number(rho, "rho")
        ordered = clock.times[np.lexsort((clock.times, codes))]
        firsts = np.cumsum(seen) - seen
        counts, frequencies = np.unique(seen[seen < rho], return_counts=True)
        return cls(
            dict(zip(counts.tolist(), frequencies.tolist(), strict=True)),
            ordered[firsts[seen >= rho] + rho - 1],
            rho,
            clock.effort,
            resolution=clock.resolution,
            rounding=clock.rounding,
            name=name,
        )

    @property
    def species(self) -> int:
        """The number of species observed."""
        return int(self.frequencies.sum()) + self.times.size

    @property
    def records(self) -> int:
        """The number of sightings that the design writes down."""
        return int(self.counts @ self.frequencies) + self.rho * self.times.size

    def __repr__(self) -> str:
        return self._titled(f"{self.species:,} species, rho {self.rho}, effort {self.effort:g}")


def _complete_rho(seen: Ints) -> int:
    """A ρ above every count, unless the counts pile up at the top as they do when recording stopped there."""
    top = int(seen.max())
    at_top = (seen == top).sum()
    if at_top >= 3 and at_top > (seen == top - 1).sum():
        raise InputError(
            f"{at_top} species were logged exactly {top} times and none more often, as if recording stopped there. "
            f"If it did, give rho={top}. If the log is complete, give rho={top + 1}."
        )
    return top + 1
