"""From counts by sample and species to validated data."""

import re
from collections import Counter
from dataclasses import dataclass
from typing import Any

import numpy as np

from mppp.data import Frequencies, Incidence, InputError, Sample, Survey
from mppp.data.checks import whole_numbers
from mppp.io.notes import Notes, counted, listed, quoted
from mppp.io.options import Options
from mppp.io.tables.column import Column, Mask
from mppp.io.text import headings as names

Result = tuple[str, Sample | Survey]
"""A layout's name, and the data."""


@dataclass(frozen=True)
class Matrix:
    """A sparse array of counts with a row per sample. Names are None where the source has none."""

    counts: Any
    samples: list[str] | None
    species: list[str] | None

    @classmethod
    def checked(cls, table: Any, samples: list[str] | None, species: list[str] | None) -> "Matrix":
        """From a sparse array that may hold other things than counts."""
        cells = table.tocoo()

        def place(index: int) -> str:
            return f"sample {_called(samples, cells.row[index])}, species {_called(species, cells.col[index])}"

        if 0 in cells.shape:
            raise InputError("The table is empty. Give at least one sample and one species.")
        return cls(sparse(whole_numbers(cells.data, place), cells.row, cells.col, cells.shape), samples, species)

    def take(self, samples: Mask | None = None, species: Mask | None = None) -> "Matrix":
        matrix = self
        if samples is not None and not samples.all():
            kept = self.samples and [name for name, keep in zip(self.samples, samples, strict=True) if keep]
            matrix = Matrix(self.counts[np.flatnonzero(samples)], kept, self.species)
        if species is not None and not species.all():
            matrix = matrix.transposed().take(species).transposed()
        return matrix

    def transposed(self) -> "Matrix":
        return Matrix(self.counts.T.tocsr(), self.species, self.samples)


def sparse(values: Any, rows: Any, columns: Any, shape: tuple[int, int]) -> Any:
    """The array of these cells, with repeated ones added together."""
    from scipy.sparse import csr_array

    # In floating point a sum cannot wrap around, and every count is exact.
    table = csr_array((values.astype(np.float64), (rows, columns)), shape=shape)
    table.eliminate_zeros()
    return table


def without_ignored(matrix: Matrix, options: Options, notes: Notes) -> Matrix:
    if not options.ignore:
        return matrix
    masks = [
        None if axis is None else np.array([not options.ignores(name) for name in axis])
        for axis in (matrix.samples, matrix.species)
    ]
    if gone := [name for axis in (matrix.samples, matrix.species) for name in axis or () if options.ignores(name)]:
        notes.add(f"Left out {listed(gone)}, as asked.")
    return matrix.take(*masks)


def caution_about_case(texts: list[str], notes: Notes) -> None:
    for original, text in _twins(texts)[:1]:
        notes.caution(f"Kept names such as {quoted(original)} and {quoted(text)} apart, though only case differs.")


def _twins(texts: list[str]) -> list[tuple[str, str]]:
    """Each text that differs only in case from an earlier one, after that one."""
    spellings: dict[str, str] = {}
    return [(original, text) for text in texts if (original := spellings.setdefault(text.casefold(), text)) != text]


def same_species(labels: Column, notes: Notes) -> Column:
    """With one spelling for names that differ only in letter case, if they have several words as Latin names do."""
    twins = _twins(labels.texts)
    merged = {text: original for original, text in twins if " " in text}
    caution_about_case([text for pair in twins if pair[1] not in merged for text in pair], notes)
    for text, original in list(merged.items())[:1]:
        notes.add(f"Took names that differ only in case as one species, such as {quoted(original)} and {quoted(text)}.")
    return labels.map(lambda text: merged.get(text, text)) if merged else labels


def assemble(matrix: Matrix, layout: str, options: Options, notes: Notes, *, may_be_presence: bool = False) -> Result:
    """The data in a matrix. `layout` is what it is called if its counts turn out to be abundances."""
    if 0 in matrix.counts.shape or matrix.counts.nnz == 0:
        raise InputError("It is empty: no species has a count above 0. Give at least one count.")
    for name, times in Counter(matrix.samples or ()).most_common(1):
        if times > 1:
            raise InputError(
                f"The sample name {quoted(name)} is used {times} times. Give each sample its own name, "
                "or choose another column of names with --sample-column."
            )
    has_units = matrix.species is not None and names.key(matrix.species[0]) in names.UNITS
    if options.layout == "incidence-counts" or (options.layout is None and has_units):
        return "incidence-counts", _incidence_counts(matrix, options, notes)
    matrix = _merge_repeats(matrix, notes)
    if lumped := [name for name in matrix.species or () if names.is_lumped(name)]:
        notes.caution(f"Counted {listed(lumped)} as species. Leave out any that is not with --ignore NAME.")
    if options.layout is None and may_be_presence and matrix.counts.shape[0] > 1 and matrix.counts.max() == 1:
        notes.add(f"No count is above 1, so each sample is a sampling unit; for abundances give --layout {layout}.")
        return "incidence", _incidence(matrix, options)
    if options.layout == "incidence":
        return "incidence", _incidence(matrix, options)
    if options.units is not None and options.layout is None:
        return "incidence-counts", _incidence_counts(matrix, options, notes)
    if options.layout is None and matrix.species and all(re.fullmatch(r"[fQ]_?\d+", name) for name in matrix.species):
        raise InputError(
            f"{listed(matrix.species, 3)} could be classes of a frequency table or names of species. "
            "Say which, with --layout frequencies or --layout abundances."
        )
    _caution_about_scaling(matrix, notes)
    if matrix.counts.shape[0] == 1 and layout == "table":
        layout = "abundances"
    return layout, build(matrix, options)


def _caution_about_scaling(matrix: Matrix, notes: Notes) -> None:
    """Counting a fixed number of individuals is a usual design too, so equal sums cannot be refused."""
    sums, sizes = matrix.counts.sum(axis=1), np.diff(matrix.counts.indptr)
    for whole, kind in ((100, "percentages"), (10**6, "counts per million")):
        # Rounding moves each value by half a unit at most. Two samples can be that close by chance.
        slack = np.minimum(sizes / 2, 0.02 * whole) * (sums.size > 2)
        if sums.size > 1 and (np.abs(sums - whole) <= slack).all():
            about = "" if (sums == whole).all() else "about "
            notes.caution(f"Every sample adds up to {about}{whole:,}. If these are {kind}, the results will be wrong.")


def build(matrix: Matrix, options: Options, units: Any = None) -> Sample | Survey:
    effort = 1.0 if options.effort is None else options.effort
    if matrix.counts.shape[0] > 1:
        return Survey(matrix.counts, matrix.samples, matrix.species, units=units, effort=effort)
    name = matrix.samples[0] if matrix.samples else None
    counts = matrix.counts.sorted_indices().data
    if matrix.species is not None:
        counts = dict(zip([matrix.species[i] for i in np.sort(matrix.counts.indices)], counts.tolist(), strict=True))
    if units is None:
        return Frequencies.from_abundances(counts, effort, name=name)
    return Incidence.from_counts(counts, int(units[0]), name=name)


def _merge_repeats(matrix: Matrix, notes: Notes) -> Matrix:
    if matrix.species is None:
        return matrix
    labels = same_species(Column.of(matrix.species, str), notes)
    if len(labels.texts) == len(labels):
        return matrix
    repeated = [labels.texts[code] for code in np.flatnonzero(np.bincount(labels.codes) > 1)]
    notes.add(f"Added together the counts of species named more than once: {listed(repeated, 3)}.")
    cells = matrix.counts.tocoo()
    counts = sparse(cells.data, cells.row, labels.codes[cells.col], (cells.shape[0], len(labels.texts)))
    return Matrix(counts, matrix.samples, labels.texts)


def _incidence(matrix: Matrix, options: Options) -> Sample | Survey:
    """One sample, whose sampling units are the rows."""
    rows, width = matrix.counts.shape
    if (options.units or rows) < max(rows, 2):
        raise InputError(
            f"It has {counted(rows, 'sampling unit')}, which --units cannot lower."
            if rows > 1
            else "It has one column of counts. If they are numbers of units, give --layout incidence-counts."
        )
    found = np.bincount(matrix.counts.indices, minlength=width)
    counts = sparse(found, np.zeros(width, dtype=int), np.arange(width), (1, width))
    return build(Matrix(counts, None, matrix.species), options, [options.units or rows])


def _incidence_counts(matrix: Matrix, options: Options, notes: Notes) -> Sample | Survey:
    """Counts of units, led by the number of units unless that is given."""
    samples, width = matrix.counts.shape
    units = np.full(samples, options.units or 0)
    if options.units is None or (matrix.species and names.key(matrix.species[0]) in names.UNITS):
        if matrix.species and names.is_species(matrix.species[0]):
            raise InputError(
                f"The first count should be the number of sampling units, but it is that of "
                f"{quoted(matrix.species[0])}. Give the number with --units N."
            )
        units = matrix.counts[:, [0]].toarray().ravel()
        matrix = matrix.take(species=np.arange(width) > 0)
        notes.add("The first count is the number of sampling units.")
    matrix = _merge_repeats(matrix, notes)
    cells = matrix.counts.tocoo()
    if cells.nnz == 0:
        raise InputError("It is empty: no species has a count above 0. Give at least one count.")
    for index in np.flatnonzero(cells.data > units[cells.row])[:1]:
        row = cells.row[index]
        raise InputError(
            f"sample {_called(matrix.samples, row)}, "
            * (samples > 1)
            + f"species {_called(matrix.species, cells.col[index])}: it is in {cells.data[index]:.0f} units, more than "
            f"the {units[row]:.0f} that were sampled. The number of units comes first, or is given by --units."
        )
    return build(matrix, options, units)


def _called(labels: list[str] | None, index: int) -> str:
    return quoted(labels[index]) if labels else str(index + 1)
