"""Running a method over many samples: cutting them into chunks, and stacking the chunks' tables."""

import hashlib
import json
import warnings
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from functools import partial
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from mppp.data import Incidence, InputError, MpppError, MpppWarning, Sample, Survey, Units, as_sample
from mppp.data.results.progress import progress
from mppp.data.results.result_tables import Columns, as_frame, sample_rows, stack_tables
from mppp.data.survey import slice_survey
from mppp.engine.checkpoint import Checkpoint, Method
from mppp.engine.devices import use_device
from mppp.engine.execution import MAX_VALUES_PER_CHUNK, Execution

# fmt: off
_DIGESTED_FIELDS = (
    "counts", "frequencies", "earliest", "latest", "efforts", "totals", "effort", "units", "rho", "open_from",
    "open_species",
)
# fmt: on
_SAMPLES_FITTED_TOGETHER = 64


class NamedSamples(NamedTuple):
    """`source` is a survey, or a list in which an error stands for a sample that is not valid."""

    names: Sequence[str]
    source: Survey | list[Sample | MpppError]

    @classmethod
    def of(cls, data: Any) -> "NamedSamples":
        """From a survey, one sample, or a list or dictionary of samples."""
        if isinstance(data, Survey):
            return cls(data.names, data)
        items = [data] if isinstance(data, Sample) else data.values() if isinstance(data, Mapping) else data
        if isinstance(data, str) or hasattr(data, "columns") or not np.iterable(items):
            raise InputError(
                "This takes a Survey or a list of samples. Pass a file or a table through mppp.read first."
            )
        if not (items := list(items)) or all(np.isscalar(item) for item in items):
            raise InputError("This takes several samples, such as [[5, 2, 1], [9, 1, 1]] or a Survey.")
        samples = [_result_or_error(as_sample, item) for item in items]
        names = data if isinstance(data, Mapping) else [getattr(sample, "name", None) for sample in samples]
        return cls([f"sample {i + 1}" if name is None else str(name) for i, name in enumerate(names)], samples)

    def sample(self, index: int) -> Sample:
        found = self.source[index]
        if isinstance(found, MpppError):
            raise found
        return found

    @property
    def has_incidences(self) -> bool:
        if isinstance(self.source, Survey):
            return self.source.units is not None
        return any(isinstance(sample, Incidence) for sample in self.source)

    def chunk(self, start: int, stop: int) -> "NamedSamples":
        source = slice_survey(self.source, start, stop) if isinstance(self.source, Survey) else self.source[start:stop]
        return NamedSamples(self.names[start:stop], source)

    def chunk_edges(self, size: int) -> list[int]:
        """The edges of chunks of at most `size` samples, and of about `MAX_VALUES_PER_CHUNK` counts at most."""
        if isinstance(self.source, Survey):
            values_before = self.source.table.indptr
        else:
            values_before = np.cumsum([0, *map(_value_count, self.source)])
        edges = [0]
        while (start := edges[-1]) < len(self.names):
            memory_limit = int(values_before[start]) + MAX_VALUES_PER_CHUNK
            last_that_fits = int(np.searchsorted(values_before, memory_limit, side="right")) - 1
            edges.append(min(start + size, max(last_that_fits, start + 1)))
        return edges

    def digest(self) -> str:
        """A hash of the names and values. It is part of the checkpoint format, and must not change."""
        digest = hashlib.sha256(json.dumps(list(self.names)).encode())
        for index in range(len(self.names)):
            sample = _result_or_error(self.sample, index)
            for field in _DIGESTED_FIELDS:
                value = None if isinstance(sample, Incidence) and field == "effort" else getattr(sample, field, None)
                digest.update(field.encode() + np.asarray([] if value is None else value, "<f8").tobytes())
            if isinstance(sample, Units):
                table = sample.table
                for array in (sample.ordered, table.indptr, table.indices, table.data):
                    digest.update(np.asarray(array, "<f8").tobytes())
        return digest.hexdigest()


class Job(NamedTuple):
    """How a checkpoint knows a run. `revision` and `fingerprint` are those of `Method`.

    Attributes:
        options: the kind of work, and all the arguments that matter to its results.
        still_holds: whether a table that an earlier revision made of these samples is what this one would make.
    """

    options: dict[str, Any]
    revision: int
    still_holds: Callable[[Columns, NamedSamples], bool]
    fingerprint: Callable[[], dict[str, float]] = dict


def tabulate(
    work: Callable[[NamedSamples], Columns],
    samples: NamedSamples,
    execution: Execution,
    folder: Any = None,
    job: Job | None = None,
) -> pd.DataFrame:
    """The stacked tables of `work` on each chunk. A checkpoint `folder` needs a `job`."""
    edges, checkpoint = samples.chunk_edges(execution.chunk_size(len(samples.names))), None
    tables: dict[int, Columns] = {}
    outdated: set[int] = set()
    if folder is not None and job is not None:
        with use_device(execution.local_devices):
            method = Method(job.revision, job.fingerprint())
            checkpoint = Checkpoint(folder, samples.digest(), job.options, method, edges)
            edges, (tables, outdated) = checkpoint.edges, _finished_chunks(checkpoint, job, samples)
    chunks = list(pairwise(edges))
    unfinished = {index: stop - start for index, (start, stop) in enumerate(chunks) if index not in tables}
    with progress("Samples", sum(unfinished.values())) as advance:
        results = execution.map(work, (samples.chunk(*chunks[index]) for index in unfinished))
        for table, (index, size) in zip(results, unfinished.items(), strict=True):
            tables[index] = table
            if checkpoint:
                checkpoint.save(index, table, supersedes=index in outdated)
            advance(size)
    return as_frame(stack_tables([tables[index] for index in range(len(chunks))]))


def _finished_chunks(checkpoint: Checkpoint, job: Job, samples: NamedSamples) -> tuple[dict[int, Columns], set[int]]:
    """The stored tables that still hold, and the numbers of those that do not."""
    tables, outdated, outdated_samples = {}, set(), 0
    for index, (start, stop) in enumerate(pairwise(checkpoint.edges)):
        if stored := checkpoint.load(index):
            if stored.revision == job.revision or job.still_holds(stored.table, samples.chunk(start, stop)):
                tables[index] = stored.table
            else:
                outdated.add(index)
                outdated_samples += stop - start
    if outdated:
        message = (
            f"{outdated_samples:,} samples in {checkpoint.folder} were computed by a method or family that has since "
            "changed, so they are computed again. Their old rows stay in that folder, in files named superseded-chunk."
        )
        warnings.warn(message, MpppWarning, stacklevel=4)
    return tables, outdated


class JointFit(NamedTuple):
    """A method that fits many samples at once, and then makes a table of each.

    Attributes:
        checked: gives an argument as a sample that the method can take, or raises.
        fit_all: gives the fit of each of such samples, which is what it would have alone.
    """

    checked: Callable[[Any], Sample]
    fit_all: Callable[[Sequence[Sample]], Sequence[Any]]

    def tabulate(
        self,
        table_of: Callable[[Any], pd.DataFrame],
        data: Any,
        execution: Execution,
        folder: Any = None,
        job: Job | None = None,
    ) -> pd.DataFrame:
        """The table of one sample, or those of a survey stacked."""
        if not (isinstance(data, Survey) and len(data) > 1):
            with use_device(execution.device):
                return table_of(self._fit_one(data))
        execution = execution._replace(chunk=execution.chunk or _SAMPLES_FITTED_TOGETHER)
        return tabulate(partial(self.tables_of_chunk, table_of), NamedSamples.of(data), execution, folder, job)

    def tables_of_chunk(self, table_of: Callable[[Any], pd.DataFrame], samples: NamedSamples) -> Columns:
        """A sample that fails gets a row with the reason."""
        usable: dict[int, Sample] = {}
        for index in range(len(samples.names)):
            with suppress(MpppError):
                usable[index] = self.checked(samples.sample(index))
        fits = dict(zip(usable, self.fit_all(list(usable.values())), strict=True))

        def fit(index: int) -> Any:
            return fits[index] if index in fits else self._fit_one(samples.sample(index))

        return stack_tables([sample_rows(name, table_of, partial(fit, i)) for i, name in enumerate(samples.names)])

    def _fit_one(self, data: Any) -> Any:
        return self.fit_all([self.checked(data)])[0]


def _value_count(sample: Any) -> int:
    return sum(np.size(getattr(sample, name, ())) for name in ("counts", "times", "efforts"))


def _result_or_error(function: Callable[[Any], Any], argument: Any) -> Any:
    try:
        return function(argument)
    except MpppError as error:
        return error
