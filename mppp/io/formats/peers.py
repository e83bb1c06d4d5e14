"""The input layouts of other programs for richness."""

from collections.abc import Iterator

from mppp.data import InputError
from mppp.io.containers.rows import Row
from mppp.io.formats.tool_formats import Restated, ToolFile, ToolFormat, species_table
from mppp.io.text.numbers import is_text


def _estimates(file: ToolFile) -> Restated | None:
    """A title, the numbers of species and of samples, and then a matrix of that size either way round."""
    filled = [list(filter(None, row)) for _, row in file.head[:3]]
    if len(filled) < 3 or not is_text(filled[0][0]) or len(filled[1]) != 2 or not all(map(str.isdecimal, filled[1])):
        return None
    (species, samples), line = map(int, filled[1]), file.head[1][0]
    shape = sum(1 for _ in file.below(line, 1)), len(filled[2])
    if len(filled[0]) == len(filled[2]) or shape not in ((species, samples), (samples, species)):
        return None
    if species == samples and file.options.species_in is None:
        raise InputError(
            "Its matrix is square. Say which way round it is, with --species-in rows or --species-in columns."
        )
    rows = [(number, row[: shape[1]]) for number, row in file.below(line, shape[1])]
    if (file.options.species_in or ("rows" if shape[0] == species else "columns")) == "columns":
        rows = [(line + 1, list(column)) for column in zip(*(row for _, row in rows), strict=True)]
    named = [(number, [f"species {place}", *row]) for place, (number, row) in enumerate(rows, 1)]
    return species_table([str(place) for place in range(1, len(rows[0][1]) + 1)], lambda: named)


def _ragged_lists(file: ToolFile) -> Restated | None:
    """A line for each sample, with its name and then the counts of the species that it has, from the commonest down.

    The order tells these from the rows of a table that were cut short.
    """
    rows = [" ".join(row).split() for _, row in file.head]
    if len(set(map(len, rows))) < 2 or not all(is_text(row[0]) and _descend(row[1:]) for row in rows):
        return None
    rows = [" ".join(row).split() for _, row in file.below(0, 1)]
    if len(rows) > 1:
        file.notes.caution("Species have no names, so no two of these samples share any.")

    def species() -> Iterator[Row]:
        for place, (name, *counts) in enumerate(rows):
            for rank, count in enumerate(counts, 1):
                yield place + 1, [f"{name} {rank}", *(count if other == place else "0" for other in range(len(rows)))]

    return species_table([row[0] for row in rows], species)


def _descend(cells: list[str]) -> bool:
    counts = [int(cell[:20]) for cell in cells if cell.isascii() and cell.isdecimal()]
    return len(counts) == len(cells) > 3 and counts == sorted(counts, reverse=True) and counts[-1] > 0


PEERS = (ToolFormat("an EstimateS file", _estimates), ToolFormat("a list of counts for each sample", _ragged_lists))
