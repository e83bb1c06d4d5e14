"""Reading a table of species by samples."""

import numpy as np

from mppp.data import InputError
from mppp.data.phrases import listed, quoted
from mppp.io.counts.count_matrix import CountMatrix, sparse_counts
from mppp.io.counts.sample_building import Parsed, interpret_counts
from mppp.io.counts.species_labels import species_labels
from mppp.io.counts.taxonomic_ranks import rows_at_one_rank
from mppp.io.layouts.wide.decoys import (
    caution_about_non_species,
    refuse_measurements_as_samples,
    refuse_measurements_as_species,
    refuse_records,
)
from mppp.io.layouts.wide.margins import without_margins
from mppp.io.layouts.wide.orientation import species_axis
from mppp.io.layouts.wide.wide_columns import find_count_columns, find_label_column
from mppp.io.notes import Notes
from mppp.io.options import Options
from mppp.io.tables.column import Column, Mask
from mppp.io.tables.roles import ColumnRoles
from mppp.io.text import headings
from mppp.io.text.numbers import is_fraction


def read_wide(roles: ColumnRoles) -> Parsed:
    """The data in a table with species down the side and samples along the top, or the other way round."""
    return interpret_counts(wide_matrix(roles), "table", roles.options, roles.notes, may_be_incidence=True)


def wide_matrix(roles: ColumnRoles) -> CountMatrix:
    """The counts of such a table, with a row per sample."""
    notes = roles.notes
    label_column = find_label_column(roles)
    # mothur gives each clustering of the same reads a label.
    clustering_columns = roles.with_heading(["label"])[:1] if roles.is_mothur_shared() else []
    count_columns = find_count_columns(roles, label_column, clustering_columns)
    if label_column is not None and not clustering_columns:
        refuse_records(roles, label_column, count_columns)
    matrix = _read_counts(roles, label_column, clustering_columns, count_columns)
    if species_axis(roles, label_column, matrix) == "columns":
        matrix = matrix.transposed()
        refuse_measurements_as_species(matrix, roles.options)
        caution_about_non_species(matrix.species or [], notes)
    elif label_column is not None:
        refuse_measurements_as_samples(matrix, roles.options)
    elif len(count_columns) > 1:
        notes.add("Species have no names, so each row counts as the same species in every sample.")
    if (
        matrix.samples
        and len(matrix.samples) == 1
        and headings.key(matrix.samples[0]) in (*headings.GENERIC_COUNTS, "")
    ):
        matrix = CountMatrix(matrix.counts, None, matrix.species)
    return matrix


def _read_counts(
    roles: ColumnRoles, label_column: int | None, clustering_columns: list[int], count_columns: list[int]
) -> CountMatrix:
    """The counts without their margins, as though the file had its species in rows and its samples in columns."""
    table, notes = roles.table, roles.notes
    labels_are_species = label_column is not None and label_column == roles.species
    genus_columns = roles.with_heading(["genus"])[:1] if labels_are_species else []
    rank_columns = [] if (rank := roles.rank_column(label_column)) is None or clustering_columns else [rank]
    dense = [] if label_column is None else [label_column, *genus_columns, *clustering_columns, *rank_columns]
    columns, nonzero = table.scan(dense, count_columns)
    labels = species_labels(columns[0], columns[1] if genus_columns else None, notes) if columns else None
    if len(count_columns) == 1 and len(roles.used) > 2:
        notes.add(f"Read the counts from {table.column_place(count_columns[0])}.")
    roles.note_unread_columns({label_column, *count_columns, *clustering_columns})

    if labels is None:
        keep = np.ones(nonzero.height, dtype=bool)
    else:
        keep = _rows_kept(labels, columns[-1] if clustering_columns else None, roles.options, notes)
    in_kept_row = keep[nonzero.rows]
    advice = _advice_on_fractions(roles, count_columns)
    cells = nonzero.cells.select(in_kept_row)
    counts = table.parser.counts(cells, of_table=not _has_measurements(roles, count_columns), advice_if_fraction=advice)
    shape = (nonzero.height, len(count_columns))
    counts = sparse_counts(counts, nonzero.rows[in_kept_row], nonzero.columns[in_kept_row], shape)
    if labels is not None and rank_columns:
        keep &= rows_at_one_rank(labels, columns[-1], counts.sum(axis=1), roles.options, notes)
    column_names = roles.names_of(count_columns) if table.has_header else None
    matrix = CountMatrix(counts, None if labels is None else labels.cells(), column_names).select(keep)
    if not keep.any():
        raise InputError("No row is left to read. Ignore fewer.")

    # Margins are looked for among the rows of a matrix, which are first the file's rows and then its columns.
    kept_rows = np.flatnonzero(keep)
    matrix = without_margins(matrix, "row", lambda index: table.row_place(kept_rows[index]), roles)
    matrix = matrix.transposed()
    return without_margins(matrix, "column", lambda index: table.column_place(count_columns[index]), roles)


def _rows_kept(labels: Column, clusterings: Column | None, options: Options, notes: Notes) -> Mask:
    """Which rows are not ignored and, in a mothur table, belong to the one clustering that is read."""
    keep = ~labels.mask(options.ignores)
    if not keep.all():
        notes.add(f"Left out {listed(labels.select(~keep).levels)}, as asked.")
    if clusterings is not None:
        if options.sheet is not None:
            keep &= clusterings.equals(options.sheet)
        if len(clusterings.select(keep).levels) != 1:
            raise InputError(f"It holds the mothur labels {listed(clusterings.levels)}. Choose one with --sheet LABEL.")
    return keep


def _advice_on_fractions(roles: ColumnRoles, count_columns: list[int]) -> str:
    """What to add to the error about a number that is no count, if its column may be one of measurements."""
    examined = count_columns[:200]
    if len(count_columns) > 1 and (headed := roles.with_heading(headings.COUNTS, examined)):
        return f" If only one column holds counts, give --count-column {quoted(roles.table.names[headed[0]])}."
    if with_fractions := _few_with_fractions(roles, examined):
        advice = f" Leave out measurements, such as {listed(roles.names_of(with_fractions))}, with --ignore NAME."
        return advice + " If all the values are cover or the like, give --layout table." * roles.options.TAKES_AMOUNTS
    return ""


def _has_measurements(roles: ColumnRoles, count_columns: list[int]) -> bool:
    """Whether fractions are only in a few columns that have no 0, as pH beside counts, unless --layout was given."""
    if not roles.options.TAKES_AMOUNTS or roles.options.layout is not None:
        return False
    with_fractions = _few_with_fractions(roles, count_columns)
    return bool(with_fractions) and all(
        cell.strip("0.,") for index in with_fractions for cell in roles.head_cells[index]
    )


def _few_with_fractions(roles: ColumnRoles, columns: list[int]) -> list[int]:
    found = [index for index in columns if any(map(is_fraction, set(roles.head_cells[index][:50])))]
    return found if len(found) <= len(columns) / 2 else []
