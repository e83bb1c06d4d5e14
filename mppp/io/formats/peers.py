"""The input layouts of other programs for richness."""

from collections.abc import Iterator

from mppp.data import InputError
from mppp.io.containers.rows import Row, Rows
from mppp.io.formats.tool_formats import Restated, ToolFile, ToolFormat, species_table
from mppp.io.text.numbers import is_text

# By EstimateS's codes for its formats.
_MATRIX_AXES = {1: "rows", 2: "columns"}
_TRIPLET_ORDERS = {3: ("species", "sample"), 4: ("sample", "species")}


def _estimates(file: ToolFile) -> Restated | None:
    """A title, the numbers of species and of samples, and then a matrix of that size either way round, or triplets.

    After *SampleSet*, the title may give a code for the format, and the numbers of rows and of columns of labels.
    """
    filled = [list(filter(None, row)) for _, row in file.head[:3]]
    if filled[0][0] == "*MultipleSampleSets*":
        raise InputError("It is a batch of EstimateS's data sets. Save each, from its title on, as a file of its own.")
    if len(filled) < 3 or not is_text(filled[0][0]) or len(filled[1]) != 2 or not _are_counts(filled[1]):
        return None
    (species, samples), line = map(int, filled[1]), file.head[1][0]
    is_declared = filled[0][1:2] == ["*SampleSet*"] and _are_counts(filled[0][2:])
    code, label_rows, label_columns = [*map(int, filled[0][2:] if is_declared else ()), 0, 0, 0][:3]
    if not is_declared and len(filled[0]) == len(filled[2]):
        return None
    rows = [(number, list(row[label_columns:])) for number, row in file.below(line, 1)][label_rows:]
    if rows and code in _TRIPLET_ORDERS:
        return _triplets(rows, _TRIPLET_ORDERS[code], species, samples)
    shape = len(rows), len(list(filter(None, rows[0][1]))) if rows else 0
    if shape not in ((species, samples), (samples, species)):
        if is_declared:
            raise InputError(
                f"line {line}: it declares {species} species and {samples} samples, but {shape[0]} rows of {shape[1]} "
                "counts follow. Correct it, or the title's numbers of rows and columns to skip."
            )
        return None
    axis = file.options.species_in or _MATRIX_AXES.get(code)
    if species == samples and axis is None:
        raise InputError(
            "Its matrix is square. Say which way round it is, with --species-in rows or --species-in columns."
        )
    if short := next((number for number, row in rows if len(row) < shape[1]), None):
        raise InputError(f"line {short}: it has fewer than {shape[1]} counts. Fill the row.")
    rows = [(number, row[: shape[1]]) for number, row in rows]
    if axis == "columns" if species == samples else shape[0] != species:
        rows = [(line + 1, list(column)) for column in zip(*(row for _, row in rows), strict=True)]
    named = [(number, [f"species {place}", *row]) for place, (number, row) in enumerate(rows, 1)]
    return species_table([str(place) for place in range(1, samples + 1)], lambda: named)


def _triplets(rows: Rows, roles: tuple[str, str], species: int, samples: int) -> Restated:
    """The numbers of a species and of a sample, in the order of `roles`, and a count. A row of −1 ends them."""
    rows = rows[:-1] if rows[-1][1][:1] == ["-1"] else rows
    sizes = [{"species": species, "sample": samples}[role] for role in roles]
    for number, row in rows:
        if len(row) < 3 or not _are_counts(row[:2]) or any(int(row[i]) > sizes[i] for i in (0, 1)):
            raise InputError(
                f"line {number}: it should have a {roles[0]} up to {sizes[0]}, a {roles[1]} up to {sizes[1]}, and a "
                "count. Correct it, or the title's code for the format."
            )
    records = [(0, [*roles, "count"]), *((number, row[:3]) for number, row in rows)]
    return Restated(lambda: records, {"header": True}, {"layout": "long"})


def _ragged_lists(file: ToolFile) -> Restated | None:
    """A line for each sample, with its name and then the counts of the species that it has.

    Only counts that fall from the commonest down, or --layout, tell these from the rows of a table that were cut short.
    """
    rows, layout = [" ".join(row).split() for _, row in file.head], file.options.layout
    if len(set(map(len, rows))) < 2 or not all(is_text(row[0]) and row[1:] and _are_counts(row[1:]) for row in rows):
        return None
    if layout not in ("abundances", "incidence-counts") and not all(_descend(row[1:]) for row in rows):
        if layout is None and len({len(row) for _, row in file.head}) > 1 and min(map(len, rows)) > 3:
            line = next(number for (number, _), row in zip(file.head, rows, strict=True) if len(row) != len(rows[0]))
            raise InputError(
                f"line {line}: it is not as long as the first. If each line lists one sample's counts, give --layout "
                "abundances; if it is a table, fill the row."
            )
        return None
    lines = [(number, " ".join(row).split()) for number, row in file.below(0, 1)]
    file.notes.caution("Species have no names, so no two of these samples share any.")
    first_count = 2 if layout == "incidence-counts" and file.options.units is None else 1

    def species() -> Iterator[Row]:
        if first_count == 2:
            yield lines[0][0], ["units", *("".join(cells[1:2]) for _, cells in lines)]
        for number, cells in lines:
            for rank, count in enumerate(cells[first_count:], 1):
                yield number, [f"{cells[0]} {rank}", *(count if other == number else "0" for other, _ in lines)]

    return species_table([cells[0] for _, cells in lines], species)


def _are_counts(cells: list[str]) -> bool:
    return all(cell.isascii() and cell.isdecimal() and len(cell) < 20 for cell in cells)


def _descend(cells: list[str]) -> bool:
    counts = list(map(int, cells))
    return len(counts) > 3 and counts == sorted(counts, reverse=True) and counts[-1] > 0


PEERS = (ToolFormat("an EstimateS file", _estimates), ToolFormat("a list of counts for each sample", _ragged_lists))
