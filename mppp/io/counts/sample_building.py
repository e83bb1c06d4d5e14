"""From a count matrix to a sample or a survey, of abundances or of incidence."""

import re
from collections import Counter
from typing import Any, NamedTuple

import numpy as np

from mppp.data import Frequencies, Incidence, InputError, Sample, Survey, Units
from mppp.data.phrases import counted, listed, quoted
from mppp.data.survey import Amounts
from mppp.io.counts.count_matrix import CountMatrix, name_or_number, no_counts_error, sparse_counts
from mppp.io.counts.species_labels import merge_repeated_species
from mppp.io.counts.taxonomic_ranks import lineages_at_one_rank
from mppp.io.notes import Notes
from mppp.io.options import Options
from mppp.io.tables.column import first_true
from mppp.io.text import headings
from mppp.io.text.labels import is_lumped_taxon, looks_like_species


class Parsed(NamedTuple):
    """Data, and the name of the layout that they were read as."""

    layout: str
    data: Sample | Survey


def interpret_counts(
    matrix: CountMatrix, layout: str, options: Options, notes: Notes, *, may_be_incidence: bool = False
) -> Parsed:
    """The data in a matrix. `layout` is what it is called if its counts turn out to be abundances.

    Unless --layout says what the counts are, the first of these holds:

    1. Under a first "species" called "units", they are numbers of sampling units.
    2. If `may_be_incidence`, several rows of only 0 and 1 are presence in sampling units.
    3. With --units, they are numbers of sampling units.
    4. They are abundances.
    """
    if 0 in matrix.counts.shape or matrix.counts.nnz == 0:
        raise no_counts_error()
    _require_unique_samples(matrix)
    is_guessing = options.layout is None
    if options.layout == "incidence-counts" or (is_guessing and _starts_with_units(matrix)):
        return _from_incidence_counts(matrix, options, notes)
    matrix = with_clean_species(matrix, options, notes)
    if options.layout == "units":
        return Parsed("units", units_from_matrix(matrix, options))
    if options.layout == "incidence":
        return _from_presence_in_units(matrix, options)
    if is_guessing:
        if may_be_incidence and not options.TAKES_AMOUNTS and matrix.counts.shape[0] > 1 and matrix.counts.max() == 1:
            notes.add(f"No count is above 1, so each sample is a sampling unit; for abundances give --layout {layout}.")
            return _from_presence_in_units(matrix, options)
        if options.units is not None:
            return _from_incidence_counts(matrix, options, notes)
        _refuse_classes_as_species(matrix)
        _refuse_units_as_species(matrix)
    if not _holds_amounts(matrix, options):
        _caution_about_scaling(matrix, notes, options)
    if matrix.counts.shape[0] == 1 and layout == "table":
        layout = "abundances"
    return Parsed(layout, build_data(matrix, options))


def with_clean_species(matrix: CountMatrix, options: Options, notes: Notes) -> CountMatrix:
    """The matrix with one column for each species, none within another, and a warning of names that are no species."""
    matrix = lineages_at_one_rank(merge_repeated_species(matrix, notes), options, notes)
    if lumped := [name for name in matrix.species or () if is_lumped_taxon(name)]:
        notes.caution(f"Counted {listed(lumped)} as species. Leave out any that is not with --ignore NAME.")
    return matrix


def units_from_matrix(matrix: CountMatrix, options: Options, efforts: Any = None, name: str | None = None) -> Units:
    """The assemblage whose units are the rows, as they stand."""
    if options.units not in (None, rows := matrix.counts.shape[0]):
        raise InputError(f"It has {counted(rows, 'sampling unit')}, which --units cannot change.")
    if efforts is not None and options.effort is not None:
        raise InputError("Give --effort or --effort-column, and not both.")
    effort = options.effort if efforts is None else efforts
    return Units(
        matrix.counts, bool(options.ordered), effort=effort, names=matrix.samples, labels=matrix.species, name=name
    )


def build_data(matrix: CountMatrix, options: Options, units: Any = None) -> Sample | Survey:
    """A survey, or the sample of a matrix of one row. With each row's number of `units`, the counts are incidence."""
    effort = 1.0 if options.effort is None else options.effort
    if matrix.counts.shape[0] > 1:
        kind = Amounts if units is None and _holds_amounts(matrix, options) else Survey
        return kind(matrix.counts, matrix.samples, matrix.species, units=units, effort=effort)
    name = matrix.samples[0] if matrix.samples else None
    row = matrix.counts.sorted_indices()
    counts = row.data
    if matrix.species is not None:
        counts = dict(zip([matrix.species[index] for index in row.indices], counts.tolist(), strict=True))
    if units is None:
        return Frequencies.from_abundances(counts, effort, name=name)
    return Incidence.from_counts(counts, int(units[0]), name=name)


def _holds_amounts(matrix: CountMatrix, options: Options) -> bool:
    return options.TAKES_AMOUNTS and bool((matrix.counts.data % 1).any())


def _require_unique_samples(matrix: CountMatrix) -> None:
    if not matrix.samples:
        return
    name, uses = Counter(matrix.samples).most_common(1)[0]
    if uses > 1:
        raise InputError(
            f"The sample name {quoted(name)} is used {uses} times. Give each sample its own name, "
            "or choose another column of names with --sample-column."
        )


def _refuse_classes_as_species(matrix: CountMatrix) -> None:
    """Stop if the species are all called f1, f2, … or Q1, Q2, …, as the classes of a frequency table are."""
    if matrix.species and all(re.fullmatch(r"[fQ]_?\d+", name) for name in matrix.species):
        raise InputError(
            f"{listed(matrix.species, 3)} could be classes of a frequency table or names of species. "
            "Say which, with --layout frequencies or --layout abundances."
        )


def _refuse_units_as_species(matrix: CountMatrix) -> None:
    """Stop if a first "species" called T is the commonest in every sample, as SpadeR's number of units would be."""
    if (
        matrix.species
        and matrix.species[0] == "T"
        and (matrix.counts[:, [0]] != matrix.counts.max(axis=1).reshape(-1, 1)).sum() == 0
    ):
        raise InputError(
            '"T" could be the number of sampling units or a species. Say which, with --layout incidence-counts or '
            "--layout table."
        )


def _caution_about_scaling(matrix: CountMatrix, notes: Notes, options: Options) -> None:
    """Warn if every sample adds up to 100 or to a million, as scaled values do.

    Counting a fixed number of individuals is a usual design too, so equal sums cannot be refused.
    """
    sums = matrix.counts.sum(axis=1)
    if sums.size < 2:
        return
    species_per_sample = np.diff(matrix.counts.indptr)
    for total, kind in ((100, "percentages"), (10**6, "counts per million")):
        # Rounding moves each value by half a unit at most. Two samples can be that close by chance.
        tolerance = np.minimum(species_per_sample / 2, 0.02 * total) if sums.size > 2 else 0
        if (np.abs(sums - total) <= tolerance).all():
            about = "" if (sums == total).all() else "about "
            then = "give --observed" if options.TAKES_AMOUNTS else "the results will be wrong"
            notes.caution(f"Every sample adds up to {about}{total:,}. If these are {kind}, {then}.")


def _starts_with_units(matrix: CountMatrix) -> bool:
    """Whether the first column is named as the number of sampling units."""
    return matrix.species is not None and headings.key(matrix.species[0]) in headings.NUMBER_OF_UNITS


def _from_presence_in_units(matrix: CountMatrix, options: Options) -> Parsed:
    """One incidence sample, whose sampling units are the rows. Any count above 0 is a presence."""
    rows, width = matrix.counts.shape
    units = options.units or rows
    if units < rows:
        raise InputError(f"It has {counted(rows, 'sampling unit')}, which --units cannot lower.")
    if units < 2:
        raise InputError("It has one column of counts. If they are numbers of units, give --layout incidence-counts.")
    units_per_species = np.bincount(matrix.counts.indices, minlength=width)
    counts = sparse_counts(units_per_species, np.zeros(width, dtype=int), np.arange(width), (1, width))
    return Parsed("incidence", build_data(CountMatrix(counts, None, matrix.species), options, [units]))


def _from_incidence_counts(matrix: CountMatrix, options: Options, notes: Notes) -> Parsed:
    """Incidence samples from the number of units that hold each species.

    The number of units that were sampled comes first in each row, unless --units gives it and no name says so.
    """
    samples, width = matrix.counts.shape
    if options.units is None or _starts_with_units(matrix):
        if matrix.species and looks_like_species(matrix.species[0]):
            raise InputError(
                f"The first count should be the number of sampling units, but it is that of "
                f"{quoted(matrix.species[0])}. Give the number with --units N."
            )
        units = matrix.counts[:, [0]].toarray().ravel()
        matrix = matrix.select(species=np.arange(width) > 0)
        notes.add("The first count is the number of sampling units.")
    else:
        units = np.full(samples, options.units)
    matrix = merge_repeated_species(matrix, notes)
    if matrix.counts.nnz == 0:
        raise no_counts_error()
    _require_counts_within_units(matrix, units)
    return Parsed("incidence-counts", build_data(matrix, options, units))


def _require_counts_within_units(matrix: CountMatrix, units: Any) -> None:
    cells = matrix.counts.tocoo()
    index = first_true(cells.data > units[cells.row])
    if index is None:
        return
    row = cells.row[index]
    sample = f"sample {name_or_number(matrix.samples, row)}, " if cells.shape[0] > 1 else ""
    raise InputError(
        f"{sample}species {name_or_number(matrix.species, cells.col[index])}: it is in {cells.data[index]:.0f} units, "
        f"more than the {units[row]:.0f} that were sampled. The number of units comes first, or is given by --units."
    )
