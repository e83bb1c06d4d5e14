"""Long work in chunks, spread over this machine's cores and devices or handed to an executor.

A result never depends on how the work was cut or where it ran: each fit is its own problem, and random numbers belong
to fixed blocks of replicates.
"""

import os
from collections import deque
from collections.abc import Callable, Generator, Iterable
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from itertools import islice
from typing import Any, NamedTuple

import numpy as np

from mppp.data import InputError
from mppp.data.checks import whole_number
from mppp.inference import devices

MOST_CELLS = 1_000_000
"""The cells in one chunk, which bounds its memory to a few hundred megabytes."""
_BLOCK = 64


class Engine(NamedTuple):
    """The arguments that say how to run a job.

    Attributes:
        device: as for `devices.using`.
        executor: a Dask client, or anything else with the `submit` of `concurrent.futures`.
        chunk: the most fits in one piece of work.
    """

    device: Any = None
    executor: Any = None
    chunk: int | None = None

    def size(self, total: int, cells: int = 1) -> int:
        """The fits per chunk: as many as memory allows, in a number of chunks that keeps all workers busy."""
        most = max(MOST_CELLS // cells, 1)
        if self.chunk is not None:
            return min(whole_number(self.chunk, "chunk"), most)
        workers = self._workers()
        rounds = -(-total // (workers * min(most, 4096)))
        return min(max(-(-total // (workers * max(rounds, 1))), _BLOCK), most)

    def run(self, work: Callable[[Any], Any], tasks: Iterable[Any]) -> Generator[Any, None, None]:
        """The result of each task, in order. Only a few tasks are made ahead of need."""
        workers, numbered = self._workers(), enumerate(tasks)
        with ExitStack() as stack:
            if self.executor is None:
                with devices.using(self.device):
                    places: tuple[Any, ...] = devices.current()
                pool = stack.enter_context(ThreadPoolExecutor(workers))
            else:
                pool, places = self.executor, (self.device,)
            pending: deque[Any] = deque()
            stack.callback(lambda: [future.cancel() for future in pending])
            while True:
                for index, task in islice(numbered, 2 * workers - len(pending)):
                    pending.append(pool.submit(_on, places[index % len(places)], work, task))
                if not pending:
                    return
                yield pending.popleft().result()

    def _workers(self) -> int:
        cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
        if self.executor is None:
            with devices.using(self.device):
                return max(min(cores, 16), len(devices.current()))
        if not hasattr(self.executor, "submit"):
            raise InputError(f"executor must be a Dask client or a concurrent.futures executor, not {self.executor!r}.")
        return max(sum(self.executor.nthreads().values()) if hasattr(self.executor, "nthreads") else 0, cores)


def spans(total: int, size: int) -> list[range]:
    return [range(start, min(start + size, total)) for start in range(0, total, size)]


def per_replicate(draw: Callable[[np.random.Generator, int], Any], key: tuple[int, ...], span: range) -> Any:
    """The rows of `draw(rng, rows)` for a span of replicates, the same whichever spans they are asked for in."""
    first, last = span.start // _BLOCK, (span.stop - 1) // _BLOCK
    blocks = [draw(np.random.default_rng([*key, block]), _BLOCK) for block in range(first, last + 1)]
    return np.concatenate(blocks)[span.start - first * _BLOCK :][: len(span)]


def _on(device: Any, work: Callable[[Any], Any], task: Any) -> Any:
    with devices.using(device):
        return work(task)
