"""The margins of a table: totals, and rows that describe the samples."""

import numpy as np

from mppp.data import InputError
from mppp.data.checks import Place
from mppp.io.counts.sample_building import Matrix
from mppp.io.notes import listed, quoted
from mppp.io.tables.column import Mask, first
from mppp.io.tables.roles import Roles
from mppp.io.text import headings as names


def without_totals(matrix: Matrix, word: str, place: Place, roles: Roles) -> Matrix:
    """Without the rows of the matrix that are margins, or that have neither a name nor a count.

    `word` says whether they are the file's rows or its columns.
    """
    labels, counts, notes = matrix.samples, matrix.counts, roles.table.notes
    if labels is None or len(labels) == 1:
        return matrix
    sizes, unnamed = np.diff(counts.indptr), np.array([not label for label in labels])
    totals, summaries = np.array([names.is_total(label) for label in labels]), np.zeros(len(labels), dtype=bool)
    if word == "row" and roles.holds_words():
        totals[:-1] = False
        totals[-1] &= np.array_equal(2 * counts[[-1]].toarray()[0], counts.sum(axis=0))
    elif word == "row":
        summaries = _summaries(labels, totals | unnamed)
        # In the middle of a list, "sum" and "total" in small letters are words that were counted.
        totals[1:-1] &= np.array([not label.islower() for label in labels])[1:-1] | summaries[2:]
    keep = ~totals & ~summaries & ~(unnamed & (sizes == 0))
    if summaries.any():
        gone = listed([labels[index] for index in np.flatnonzero(summaries)])
        notes.caution(f"Left out {gone} as describing the columns. Rename any that is a species or a sample.")
    sums = keep.astype(float) @ counts
    for index in np.flatnonzero(totals)[:20]:
        if sizes[index] == 0 or np.array_equal(counts[[index]].toarray()[0], sums):
            notes.add(f"Left out the {word} of totals, {quoted(labels[index])}.")
        else:
            notes.caution(f"Left out the {word} {quoted(labels[index])} as a total, but it is not the sum of the rest.")
    for index in np.flatnonzero(keep)[[0, -1]] if np.count_nonzero(sizes[keep]) > 2 and not totals.any() else ():
        if not np.array_equal(2 * counts[[index]].toarray()[0], sums):
            continue
        convincing = (sizes[index] >= 3 and keep.sum() > 3) or sizes[index] >= 5
        if unnamed[index] or (convincing and roles.table.options.layout != "table"):
            keep[index] = False
            advice = "" if unnamed[index] else " To keep it, give --layout table."
            notes.caution(f"Left out {place(index)} as a total: it is the sum of the other {word}s.{advice}")
            break
        if convincing or (index == len(labels) - 1 and keep.sum() > 5):
            notes.caution(f"{quoted(labels[index])} is the sum of the rest. If it is a total, --ignore it.")
    for index in first(keep & unnamed):
        raise InputError(f"{place(index)}: it has counts but no name. Name it or remove it.")
    if not keep.any():
        raise InputError(f"Every {word} is a total. Give the counts themselves.")
    return matrix.take(keep)


def _summaries(labels: list[str], passed_over: Mask) -> Mask:
    """Rows such as "Elevation" and "No. of species", at the top and the foot of a table."""
    found = np.zeros(len(labels), dtype=bool)
    for indices in (range(len(labels)), reversed(range(len(labels)))):
        for index in indices:
            # The key of a heading has no unit, and no digits if it is on the list: "Day 1" is a sample.
            found[index] = names.key(labels[index]) in names.ABOUT_SAMPLES
            if not (found[index] or passed_over[index]):
                break
    # Among bare words, as in a list of those counted in a text, "year" is one more.
    others = [label for label, margin in zip(labels, found | passed_over, strict=True) if not margin][:200]
    return found & (len(others) > 1 and not all(label.isalpha() and label.islower() for label in others))
