"""Abundance lists: one count per species, with no names."""

import numpy as np

from mppp.data import InputError
from mppp.data.checks import Ints
from mppp.io.counts.count_matrix import CountMatrix, sparse_counts
from mppp.io.counts.sample_building import Parsed, interpret_counts
from mppp.io.layouts.numeric.frequency_table import read_frequencies
from mppp.io.notes import Notes
from mppp.io.tables.column import Column
from mppp.io.tables.table import Table


def read_abundance_list(table: Table, column: Column, name: str | None = None) -> Parsed:
    """The sample in one series of numbers, which are abundances unless an option says otherwise."""
    options, notes = table.options, table.notes
    counts = table.parser.counts(column)
    # SpadeR takes a frequency table as one series: a class, its frequency, the next class, and so on.
    classes = counts[::2]
    may_alternate = counts.size % 2 == 0 and bool((np.diff(classes) > 0).all())
    if options.layout == "frequencies" and may_alternate:
        is_class = np.arange(counts.size) % 2 == 0
        return read_frequencies(table, column.select(is_class), column.select(~is_class), name)
    # For incidences, the number of units comes before them.
    later_classes = counts[1::2]
    may_follow_units = (
        counts.size % 2 == 1 and counts.size > 2 and bool((np.diff([0, *later_classes, counts[0] + 1]) > 0).all())
    )
    if options.layout == "frequencies" and may_follow_units and options.units in (None, counts[0]):
        options.units, place = int(counts[0]), np.arange(counts.size)
        return read_frequencies(
            table, column.select(place % 2 == 1), column.select((place % 2 == 0) & (place > 0)), name
        )
    if options.layout in ("frequencies", "accumulation"):
        raise InputError(f"It has one run of numbers, and --layout {options.layout} needs two. Add the other column.")
    if options.layout is None and options.units is None:
        first_classes = classes[:4] if may_alternate else later_classes[: 4 * may_follow_units]
        if first_classes.tolist() == [1, 2, 3, 4] and (np.diff(counts) < 0).any():
            raise InputError(
                "Every other number rises from 1, so it could be classes and frequencies in turn or one count per "
                "species. Say which, with --layout frequencies or --layout abundances."
            )
        _caution_about_ends(counts, notes)
    row = sparse_counts(counts, np.zeros(counts.size, dtype=np.int32), np.arange(counts.size), (1, counts.size))
    return interpret_counts(CountMatrix(row, [name] if name else None, None), "abundances", options, notes)


def _caution_about_ends(counts: Ints, notes: Notes) -> None:
    """Warn if the first number may be a number of sampling units, or the last one a total."""
    if counts.size >= 5 and counts[0] == counts.max() > 1:
        notes.caution(
            f"The first number, {counts[0]}, was read as a species' count. If it is the number of sampling units, "
            "give --layout incidence-counts; if not, --layout abundances."
        )
    if counts.size >= 10 and counts[-1] == counts[:-1].sum(dtype=float) > 0:
        notes.caution(f"The last number, {counts[-1]}, is the sum of the others. If it is a total, remove it.")
