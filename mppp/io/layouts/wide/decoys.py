"""Checking the guess that a table's numbers are all counts. Identifiers and measurements are numbers too."""

from typing import Any

import numpy as np

from mppp.data import InputError
from mppp.data.phrases import listed, quoted
from mppp.io.counts.count_matrix import CountMatrix
from mppp.io.notes import Notes
from mppp.io.options import Options
from mppp.io.tables.roles import ColumnRoles
from mppp.io.text import headings
from mppp.io.text.labels import is_lumped_taxon, kind_of_names, looks_like_species, names_to_judge

_MAX_COLUMNS_OF_RECORDS = 10
_MIN_SPECIES_JUDGED, _MIN_SAMPLES_JUDGED = 10, 3


def refuse_records(roles: ColumnRoles, label_column: int, count_columns: list[int]) -> None:
    """Stop if names repeat as they do in records, whose few columns of numbers are then no samples."""
    names = list(filter(None, roles.head_cells[label_column]))
    is_narrow = 1 < len(count_columns) <= _MAX_COLUMNS_OF_RECORDS
    if _is_guess(roles.options) and is_narrow and len(names) > 1.5 * len(set(names)) + 2:
        raise InputError(
            f"The names in {roles.table.column_place(label_column)} repeat, so the rows may be records, and "
            f"{listed(roles.names_of(count_columns))} not samples. If so, give --layout long with --count-column NAME "
            "or --count-column none, and any --species-column and --sample-column. Otherwise give --layout table."
        )


def refuse_measurements_as_samples(matrix: CountMatrix, options: Options) -> None:
    """Stop at "samples" that are unlike counts, beside others that have rare species or are headed as the counts."""
    samples, counts = matrix.samples or [], matrix.counts
    if not _is_guess(options) or len(samples) < 2 or not counts.nnz:
        return
    headed = [name for name in samples if headings.key(name) in headings.COUNTS]
    if headed and len(samples) <= _MAX_COLUMNS_OF_RECORDS:
        raise InputError(
            f"{listed(samples)} could each be a sample, or only one may hold counts. Say which, with --layout table "
            f"or --count-column {quoted(headed[0])}."
        )
    if counts.shape[1] >= _MIN_SPECIES_JUDGED and counts.data.min() < 3 and not _are_copies(counts):
        _refuse([samples[row] for row in _rows_unlike_counts(counts)], "samples, give --layout table")


def refuse_measurements_as_species(matrix: CountMatrix, options: Options) -> None:
    """Stop at a column that is unlike counts and, where most are named as taxa would be, is not."""
    species = matrix.species or []
    is_guess = options.species_in is None and options.layout in (None, "units")
    if not is_guess or matrix.counts.shape[0] < _MIN_SAMPLES_JUDGED:
        return
    judged = names_to_judge(species)
    if sum(map(_may_name_a_taxon, judged)) >= 0.6 * len(judged) > 0:
        names = [species[row] for row in _rows_unlike_counts(matrix.transposed().counts)]
        _refuse([name for name in names if not _may_name_a_taxon(name)], "species, give --species-in columns")


def _may_name_a_taxon(name: str) -> bool:
    return name[:1].isupper() or looks_like_species(name) or is_lumped_taxon(name)


def caution_about_non_species(names: list[str], notes: Notes) -> None:
    """Warn of single words before the first species and after the last, where measurements of the samples often are."""
    if kind_of_names(names) != "species":
        return
    species = [index for index, name in enumerate(names) if looks_like_species(name) or " " in name]
    if outside := names[: species[0]] + names[species[-1] + 1 :]:
        notes.caution(f"Counted {listed(outside)} as species. Leave out any that is not with --ignore NAME.")


def _is_guess(options: Options) -> bool:
    return options.layout is None and options.species_in is None


def _are_copies(counts: Any) -> bool:
    """Whether three or more rows are all the same. No table holds one identifier so often, and nothing else."""
    return counts.shape[0] >= 3 and (counts[1:] != counts[:-1]).nnz == 0


def _rows_unlike_counts(counts: Any) -> list[int]:
    """The rows in which no number is under 10, or that hold each of 1, 2, …, n once, as ranks do."""
    width = counts.shape[1]
    full = {
        row: counts.data[slice(*counts.indptr[row : row + 2])]
        for row in np.flatnonzero(np.diff(counts.indptr) == width).tolist()
    }
    return [
        row
        for row, values in full.items()
        if values.min() >= 10 or (width > 5 and np.array_equal(np.sort(values), np.arange(1, width + 1)))
    ]


def _refuse(suspects: list[str], otherwise: str) -> None:
    if suspects:
        raise InputError(
            f"The numbers in {listed(suspects)} look like identifiers, ranks or measurements: none is under 10, or "
            f"each comes once. Leave out any such column with --ignore NAME, or if all are {otherwise}."
        )
