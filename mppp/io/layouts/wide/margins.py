"""The margins of a table: totals, and rows that describe the samples."""

from typing import Any

import numpy as np

from mppp.data import InputError
from mppp.data.checks import Place
from mppp.data.phrases import listed, quoted
from mppp.io.counts.count_matrix import CountMatrix
from mppp.io.notes import Notes
from mppp.io.tables.column import Mask, first_true
from mppp.io.tables.roles import ColumnRoles
from mppp.io.text import headings
from mppp.io.text.labels import is_total


def without_margins(matrix: CountMatrix, noun: str, place: Place, roles: ColumnRoles) -> CountMatrix:
    """The matrix with only its `rows_within_margins`."""
    return matrix.select(rows_within_margins(matrix, noun, place, roles))


def rows_within_margins(matrix: CountMatrix, noun: str, place: Place, roles: ColumnRoles) -> Mask:
    """Which rows of the matrix are not margins, and have a name or a count.

    `noun` says what each of its rows is in the file, "row" or "column", and `place` where it is.
    """
    labels = matrix.samples
    if labels is None or len(labels) == 1:
        return np.ones(matrix.counts.shape[0], dtype=bool)
    is_unnamed = np.array([not label for label in labels])
    is_empty = np.diff(matrix.counts.indptr) == 0
    totals, metadata = _margins_by_name(matrix.counts, labels, is_unnamed, noun, roles)
    keep = ~totals & ~metadata & ~(is_unnamed & is_empty)
    if metadata.any():
        names = listed([labels[index] for index in np.flatnonzero(metadata)])
        roles.notes.caution(f"Left out {names} as describing the columns. Rename any that is a species or a sample.")
    if totals.any():
        _note_totals(matrix.counts, labels, totals, keep, noun, roles.notes)
    elif (index := _total_by_sum(matrix.counts, labels, keep, roles)) is not None:
        keep[index] = False
        advice = " To keep it, give --layout table." if labels[index] else ""
        roles.notes.caution(f"Left out {place(index)} as a total: it is the sum of the other {noun}s.{advice}")
    if (index := first_true(keep & is_unnamed)) is not None:
        raise InputError(f"{place(index)}: it has counts but no name. Name it or remove it.")
    if not keep.any():
        raise InputError(f"Every {noun} is a total. Give the counts themselves.")
    return keep


def _margins_by_name(
    counts: Any, labels: list[str], is_unnamed: Mask, noun: str, roles: ColumnRoles
) -> tuple[Mask, Mask]:
    """Which rows are named as totals, and which as metadata of the samples."""
    totals = np.array([is_total(label) for label in labels])
    metadata = np.zeros(len(labels), dtype=bool)
    if noun == "row" and roles.species_are_words():
        # "Total" is a word like any other, unless it comes last and is the sum of the rest.
        totals[:-1] = False
        totals[-1] &= np.array_equal(2 * _dense_row(counts, -1), counts.sum(axis=0))
    elif noun == "row":
        metadata = _metadata_rows(labels, skip=totals | is_unnamed)
        # In the middle of a list, "sum" and "total" in small letters are words that were counted.
        is_lower_case = np.array([label.islower() for label in labels])
        is_above_metadata = metadata[2:]
        totals[1:-1] &= ~is_lower_case[1:-1] | is_above_metadata
    return totals, metadata


def _metadata_rows(labels: list[str], skip: Mask) -> Mask:
    """Rows such as "Elevation" and "No. of species" at the top and the foot of a table, looking past those to skip."""
    found = np.zeros(len(labels), dtype=bool)
    for indices in (range(len(labels)), reversed(range(len(labels)))):
        for index in indices:
            # The key of a heading has no unit, and no digits if it is on the list: "Day 1" is a sample.
            found[index] = headings.key(labels[index]) in headings.SAMPLE_METADATA
            if not (found[index] or skip[index]):
                break
    # Among bare words, as in a list of those counted in a text, "year" is one more.
    others = [label for label, is_margin in zip(labels, found | skip, strict=True) if not is_margin][:200]
    if len(others) <= 1 or all(label.isalpha() and label.islower() for label in others):
        found[:] = False
    return found


def _note_totals(counts: Any, labels: list[str], totals: Mask, keep: Mask, noun: str, notes: Notes) -> None:
    """Note each total that is left out, with a warning if it is not the sum of the rows that are kept."""
    sums = keep.astype(float) @ counts
    for index in np.flatnonzero(totals)[:20]:
        row = _dense_row(counts, index)
        if not row.any() or np.array_equal(row, sums):
            notes.add(f"Left out the {noun} of totals, {quoted(labels[index])}.")
        else:
            notes.caution(f"Left out the {noun} {quoted(labels[index])} as a total, but it is not the sum of the rest.")


def _total_by_sum(counts: Any, labels: list[str], keep: Mask, roles: ColumnRoles) -> int | None:
    """The first or the last row, if it is the sum of the others and can be taken for their total.

    It can if it has no name, or if it agrees in too many cells for chance and --layout table does not ask to keep it.
    A sum that stays in the table gets a warning, unless the table is so small that it is likely to be chance.
    """
    filled_cells = np.diff(counts.indptr)
    if np.count_nonzero(filled_cells[keep]) <= 2:
        return None
    kept = np.flatnonzero(keep)
    sums = keep.astype(float) @ counts
    for index in (kept[0], kept[-1]):
        # The sums include this row, so a total is half of them.
        if not np.array_equal(2 * _dense_row(counts, index), sums):
            continue
        is_beyond_chance = (filled_cells[index] >= 3 and kept.size > 3) or filled_cells[index] >= 5
        if not labels[index] or (is_beyond_chance and roles.options.layout != "table"):
            return int(index)
        if is_beyond_chance or (index == len(labels) - 1 and kept.size > 5):
            roles.notes.caution(f"{quoted(labels[index])} is the sum of the rest. If it is a total, --ignore it.")
    return None


def _dense_row(counts: Any, index: int) -> Any:
    return counts[[index]].toarray()[0]
