"""Picard's duplication metrics, whose histogram counts the sets of reads that are copies of one molecule."""

from collections.abc import Iterator

from mppp.data import InputError
from mppp.io.containers.rows import Row
from mppp.io.formats.tool_formats import Restated, ToolFile, ToolFormat


def _picard(file: ToolFile) -> Restated | None:
    if not file.head[0][1][0].startswith(("## htsjdk", "## METRICS", "## HISTOGRAM")):
        return None
    start = next((number for number, row in file.rows if row and row[0].startswith("## HISTOGRAM")), None)
    line, names = (0, []) if start is None else next(file.below(start, 1), (0, []))
    if (column := file.column(names, "count_column", ["all_sets"])) is None:
        raise InputError("It has no histogram of duplicate sets, all_sets. Make it with a recent MarkDuplicates.")

    def rows() -> Iterator[Row]:
        return ((number, [row[0], row[column]]) for number, row in file.below(line, column + 1))

    return Restated(rows, {"header": False, "count_column": None}, {"layout": "frequencies"})


HISTOGRAMS = (ToolFormat("Picard's duplication metrics", _picard),)
