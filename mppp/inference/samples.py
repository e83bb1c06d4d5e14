"""Many samples: cutting them into chunks, and stacking the chunks' tables."""

import hashlib
import json
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from mppp.data import InputError, MpppError, Sample, Survey, as_sample
from mppp.data.progress import progress
from mppp.data.result_tables import Columns, as_frame, sample_rows, stack_tables
from mppp.inference.checkpoint import Checkpoint
from mppp.inference.engine import MOST_CELLS, Engine


class Samples(NamedTuple):
    """Named samples. `source` is a survey, or a list in which an error stands for a sample that is not valid."""

    names: Sequence[str]
    source: Survey | list[Sample | MpppError]

    @classmethod
    def of(cls, data: Any) -> "Samples":
        if isinstance(data, Survey):
            return cls(data.names, data)
        items = [data] if isinstance(data, Sample) else data.values() if isinstance(data, Mapping) else data
        if isinstance(data, str) or hasattr(data, "columns") or not np.iterable(items):
            raise InputError(
                "This takes a Survey or a list of samples. Pass a file or a table through mppp.read first."
            )
        if not (items := list(items)) or all(np.isscalar(item) for item in items):
            raise InputError("This takes several samples, such as [[5, 2, 1], [9, 1, 1]] or a Survey.")
        found = [_attempt(as_sample, item) for item in items]
        names = data if isinstance(data, Mapping) else [getattr(each, "name", None) for each in found]
        return cls([f"sample {i + 1}" if name is None else str(name) for i, name in enumerate(names)], found)

    def sample(self, index: int) -> Sample:
        found = self.source[index]
        if isinstance(found, MpppError):
            raise found
        return found

    def part(self, start: int, stop: int) -> "Samples":
        source = self.source
        return Samples(
            self.names[start:stop],
            source._rows_between(start, stop) if isinstance(source, Survey) else source[start:stop],
        )

    def edges(self, size: int) -> list[int]:
        """Chunks of at most `size` samples, and of about `MOST_CELLS` counts at most."""
        if isinstance(self.source, Survey):
            before = self.source.table.indptr
        else:
            sizes = [
                sum(np.size(getattr(each, name, ())) for name in ("counts", "times", "efforts")) for each in self.source
            ]
            before = np.cumsum([0, *sizes])
        edges = [0]
        while (start := edges[-1]) < len(self.names):
            fitting = int(np.searchsorted(before, int(before[start]) + MOST_CELLS, side="right")) - 1
            edges.append(min(start + size, max(fitting, start + 1)))
        return edges

    def digest(self) -> str:
        """Part of the checkpoint format, so it depends on the values alone."""
        digest = hashlib.sha256(json.dumps(list(self.names)).encode())
        for index in range(len(self.names)):
            sample = _attempt(self.sample, index)
            for field in (
                "counts",
                "frequencies",
                "earliest",
                "latest",
                "efforts",
                "totals",
                "effort",
                "units",
                "rho",
                "open_from",
                "open_species",
            ):
                value = getattr(sample, field, None)
                digest.update(field.encode() + np.asarray([] if value is None else value, "<f8").tobytes())
        return digest.hexdigest()


def tabulate(
    work: Callable[[Samples], Columns], samples: Samples, engine: Engine, checkpoint: Any = None, job: Any = None
) -> pd.DataFrame:
    """The stacked tables of `work` on each chunk. With a `checkpoint` folder, `job` holds the options that matter."""
    edges = samples.edges(engine.size(len(samples.names)))
    store = None if checkpoint is None else Checkpoint(checkpoint, samples.digest(), job, edges)
    chunks = list(pairwise(store.edges if store else edges))
    tables = [store.load(index) if store else None for index in range(len(chunks))]
    left = [index for index, table in enumerate(tables) if table is None]
    with progress("Samples", sum(chunks[index][1] - chunks[index][0] for index in left)) as advance:
        for table, index in zip(engine.run(work, (samples.part(*chunks[index]) for index in left)), left, strict=True):
            tables[index] = table
            if store:
                store.save(index, table)
            advance(chunks[index][1] - chunks[index][0])
    return as_frame(stack_tables([table for table in tables if table]))


def one_by_one(compute: Callable[[Any], pd.DataFrame]) -> Callable[[Samples], Columns]:
    """Work on a chunk, from a function of one sample. A sample that fails gets a row with the reason."""
    return partial(_one_by_one, compute)


def _one_by_one(compute: Callable[[Any], pd.DataFrame], samples: Samples) -> Columns:
    return stack_tables(
        [sample_rows(name, compute, partial(samples.sample, index)) for index, name in enumerate(samples.names)]
    )


def _attempt(function: Callable[[Any], Any], argument: Any) -> Any:
    try:
        return function(argument)
    except MpppError as error:
        return error
