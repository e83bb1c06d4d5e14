"""A count of the work handed to devices. It shows how well the work would suit an accelerator without needing one."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass


@dataclass(eq=False)
class Workload:
    launches: int = 0
    """Calls of compiled code."""
    round_trips: int = 0
    """The times that the host waited for results. Calls that are queued one behind another cost one."""
    rows_computed: int = 0
    rows_needed: int = 0
    """The rows computed, less those that were padding or had already finished."""


_lock = threading.Lock()
_open_counts: list[Workload] = []


@contextmanager
def counting() -> Iterator[Workload]:
    """The work that any thread of this process does meanwhile."""
    count = Workload()
    _open_counts.append(count)
    try:
        yield count
    finally:
        _open_counts.remove(count)


def record(round_trips: int = 0, launches: int = 0, rows_computed: int = 0, rows_needed: int = 0) -> None:
    with _lock:
        for count in _open_counts:
            count.round_trips += round_trips
            count.launches += launches
            count.rows_computed += rows_computed
            count.rows_needed += rows_needed
