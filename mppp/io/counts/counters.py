"""Counters and lists of names as count matrices."""

from collections import Counter
from collections.abc import Mapping
from typing import Any

import numpy as np

from mppp.data.checks import whole_numbers
from mppp.data.phrases import quoted
from mppp.io.counts.count_matrix import CountMatrix, no_counts_error, sparse_counts
from mppp.io.tables.column import Column
from mppp.io.text.cell_text import cell_text
from mppp.io.text.numbers import is_number


def matrix_from_counters(source: Any) -> CountMatrix | None:
    """The counts in a Counter, a mapping of Counters or a list of names. Each name is a species, exactly as spelled.

    None for anything else, and where numbers as keys leave the layout open.
    """
    if isinstance(source, list | tuple) and all(isinstance(item, str) for item in source):
        source = Counter(source)
        if any(map(is_number, source)):
            return None
    if isinstance(source, Counter):
        if all(is_number(cell_text(key)) for key in source):
            return None
        return _stack([source], None)
    if isinstance(source, Mapping) and source and all(isinstance(each, Counter) for each in source.values()):
        return _stack(list(source.values()), [str(name) for name in source])
    return None


def _stack(counters: list[Counter[Any]], samples: list[str] | None) -> CountMatrix:
    """The matrix with a row for each Counter."""
    species = Column.from_cells(str(key) for counter in counters for key in counter)
    rows = np.repeat(np.arange(len(counters)), [len(counter) for counter in counters])

    def place(index: int) -> str:
        sample = f"sample {quoted(samples[rows[index]])}, " if samples else ""
        return f"{sample}species {quoted(species[index])}"

    counts = whole_numbers([count for counter in counters for count in counter.values()], place)
    if not counts.any():
        raise no_counts_error()
    shape = (len(counters), len(species.levels))
    return CountMatrix(sparse_counts(counts, rows, species.codes, shape), samples, species.levels)
