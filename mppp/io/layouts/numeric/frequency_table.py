"""Layouts of one or two runs of numbers: abundance lists, frequency tables and accumulation curves."""

import re

import numpy as np

from mppp.data import Accumulation, Frequencies, Incidence, InputError
from mppp.data.checks import Ints
from mppp.io.counts.sample_building import Matrix, Result, assemble, sparse
from mppp.io.notes import quoted
from mppp.io.tables.column import Column, first
from mppp.io.tables.text_table import Table
from mppp.io.text import headings as names
from mppp.io.text.numbers import OPEN_CLASS, is_gap


def read_list(table: Table, column: Column, name: str | None = None) -> Result:
    """One count per species, with no names."""
    options, notes = table.options, table.notes
    counts = table.numbers.counts(column)
    classes = counts[::2]
    # SpadeR takes a frequency table as one run: a class, its frequency, the next class, and so on.
    paired = counts.size % 2 == 0 and bool((np.diff(classes) > 0).all())
    if options.layout == "frequencies" and paired:
        odd = np.arange(counts.size) % 2 == 1
        return read_frequencies(table, column.take(~odd), column.take(odd), name)
    if options.layout in ("frequencies", "accumulation"):
        raise InputError(f"It has one run of numbers, and --layout {options.layout} needs two. Add the other column.")
    if options.layout is None and options.units is None:
        if paired and classes[:4].tolist() == [1, 2, 3, 4] and (np.diff(counts) < 0).any():
            raise InputError(
                "Every other number rises from 1, so it could be classes and frequencies in turn or one count per "
                "species. Say which, with --layout frequencies or --layout abundances."
            )
        _caution_about_ends(table, counts)
    cells = sparse(counts, np.zeros(counts.size, dtype=np.int32), np.arange(counts.size), (1, counts.size))
    return assemble(Matrix(cells, [name] if name else None, None), "abundances", options, notes)


def _caution_about_ends(table: Table, counts: Ints) -> None:
    if counts.size >= 5 and counts[0] == counts.max() > 1:
        table.notes.caution(
            f"The first number, {counts[0]}, was read as a species' count. If it is the number of sampling units, "
            "give --layout incidence-counts; if not, --layout abundances."
        )
    if counts.size >= 10 and counts[-1] == counts[:-1].sum(dtype=float) > 0:
        table.notes.caution(f"The last number, {counts[-1]}, is the sum of the others. If it is a total, remove it.")


def read_frequencies(table: Table, classes: Column, frequencies: Column, name: str | None = None) -> Result:
    """How many species were seen k times."""
    options, notes = table.options, table.notes
    classes, frequencies = _without_totals(table, classes, frequencies)
    opened = classes.where(OPEN_CLASS.fullmatch)
    for index in first(classes.where(is_gap)):
        raise InputError(f"{classes.place(index)}: the class is missing. Fill it in or remove the row.")
    counts, species = table.numbers.counts(classes.map(_class_start)), table.numbers.counts(frequencies)
    for index in first(frequencies.where(is_gap) & (counts < counts[species > 0].max(initial=0)) & (counts > 0)):
        notes.caution(f"Class {counts[index]} has no number of species, and counts as {species[index]}.")
    repeated = np.ones(counts.size, dtype=bool)
    repeated[np.unique(counts, return_index=True)[1]] = False
    for index in first(repeated):
        raise InputError(
            f"{classes.place(index)}: the class {counts[index]} comes a second time. Keep one row for each class; "
            "if rows are species, give --layout abundances."
        )
    for index in first(opened & (counts < counts.max())):
        raise InputError(f"{classes.place(index)}: {quoted(classes[index])} is open, but is not the top class.")
    for index in first((counts == 0) & (species > 0)):
        notes.caution(f"Left out class 0 ({species[index]:,} species): a sample holds only what was seen.")
    rows = zip(counts.tolist(), species.tolist(), opened.tolist(), strict=True)
    tally = {f"{count}+" if is_open else count: number for count, number, is_open in rows if count > 0}
    if options.units is None:
        return "frequencies", Frequencies(tally, 1.0 if options.effort is None else options.effort, name=name)
    for index in first(opened):
        raise InputError(f"{classes.place(index)}: incidence data cannot have an open class. Give the full counts.")
    return "frequencies", Incidence(tally, options.units, name=name)


def read_accumulation(table: Table, efforts: Column, totals: Column, name: str | None = None) -> Result:
    """The running total of species at increasing efforts."""
    efforts, totals = _without_totals(table, efforts, totals)
    for index in first(totals.where(is_gap)):
        raise InputError(f"{totals.place(index)}: the number of species is missing. Fill it in or remove the row.")
    points = table.numbers.reals(efforts, "an effort"), table.numbers.counts(totals)
    return "accumulation", Accumulation(*points, name=name, place=efforts.place)


def _without_totals(table: Table, labels: Column, values: Column) -> tuple[Column, Column]:
    labels = labels.map(names.clean)
    spare = labels.where(lambda text: names.is_total(text) or table.options.ignores(text))
    for index in first(spare):
        table.notes.add(f"Left out {quoted(labels[index])}.")
    keep = ~spare & (labels.where(bool) | values.where(str.strip))
    if not keep.any():
        raise InputError("It has no rows of data. Give a table of counts.")
    return labels.take(keep), values.take(keep)


def _class_start(text: str) -> str:
    if match := OPEN_CLASS.fullmatch(text):
        return match[1] or match[2] or str(int(match[3][:30]) + 1)
    return re.sub(r"^[fQ]_?(?=\d)", "", text)
