"""Finding how the lines of a text file are cut into cells."""

import csv
from collections import Counter
from collections.abc import Callable, Iterable
from itertools import takewhile
from typing import Any, NamedTuple

from mppp.io.text import headings
from mppp.io.text.numbers import is_number, is_text

SEPARATORS = "\t;,|"


class _Score(NamedTuple):
    """How well a separator cuts some lines. Scores compare field by field, in this order."""

    has_known_header: bool
    lines_of_equal_width: int
    lines_with_numbers: int


def csv_reader(lines: Iterable[str], separator: str, **dialect: Any) -> Any:
    """A CSV reader that skips the spaces after a separator."""
    return csv.reader(lines, delimiter=separator, skipinitialspace=True, **dialect)


def has_quoted_cells(lines: list[str]) -> bool:
    """Whether tab-separated lines have quoted cells, and no stray quotes."""
    try:
        rows = list(csv_reader(lines, "\t", strict=True))
    except csv.Error:
        return False
    if len(rows) < len(lines) and len({line.count("\t") for line in lines}) == 1 and "\t" in lines[0]:
        # Every line is a whole row as it stands, so the quotes that would join some are stray.
        return False
    return any(line.startswith('"') or '\t"' in line for line in lines)


def detect_separator(lines: list[str]) -> str:
    """The separator that cuts the lines most evenly, and then into the most numbers. One column counts as tabs."""
    if not lines or _is_column_of_names(lines):
        return "\t"
    scores = {separator: score for separator in SEPARATORS if (score := _score(lines, separator))}
    best = max(scores, key=scores.__getitem__, default="\t")
    spaces, other = _score(lines, " "), scores.get(best, _Score(False, 0, 0))
    # Numbers in the headings alone, as in "Visit 1", do not outweigh a separator that cuts every line alike.
    is_outweighed = spaces and other.lines_of_equal_width == len(lines) > 2 * spaces.lines_with_numbers
    if not is_outweighed and _spaces_fit_better(spaces, other):
        return " "
    return best


def space_splitter(lines: list[str]) -> Callable[[str], list[str]] | None:
    """How to split lines such as `Parus major 12 3`, where spaces part both the cells and the words of a name.

    None if every space separates two cells, or if no rule fits all the lines.
    """
    rows = [line.split() for line in lines]
    data = [row for row in rows[1:] or rows if any(map(is_number, row))]
    if not data:
        return None
    has_matching_header = all(len(row) == len(rows[0]) for row in data) and not any(map(is_number, rows[0]))
    if has_matching_header or any('"' in line for line in lines):
        return None
    # As `uniq -c` writes it.
    count_comes_first = all(is_number(row[0]) and not any(map(is_number, row[1:2])) for row in data)
    if count_comes_first and max(map(len, data)) > 2:
        return lambda line: line.split(None, 1)
    count_columns = _trailing_count_columns(data)
    if count_columns and any(len(row) > count_columns + 1 for row in data):
        return lambda line: line.rsplit(None, count_columns)
    return None


def _trailing_count_columns(rows: list[list[str]]) -> int:
    """How many numbers end every row, or 0 if the rows differ."""
    lengths = [len(list(takewhile(lambda cell: not is_text(cell), reversed(row)))) for row in rows]
    fewest = min(lengths)
    for length, row in zip(lengths, rows, strict=True):
        # A name may end in a number after "sp.", but otherwise more numbers on a line mean that it is ragged.
        follows_sp = length < len(row) and headings.key(row[-length - 1]) == "sp"
        if length != fewest and not follows_sp:
            return 0
    return fewest


def _spaces_fit_better(spaces: _Score | None, other: _Score) -> bool:
    """Whether spaces beat the best other separator. Names hold spaces too, so they must find twice the numbers."""
    if spaces is None or other.has_known_header:
        return False
    return spaces.lines_with_numbers > 2 * other.lines_with_numbers and spaces > other


def _split(line: str, separator: str) -> list[str]:
    try:
        return next(csv_reader([line.strip() if separator == " " else line], separator), [])
    except csv.Error:
        return [line]


def _is_column_of_names(lines: list[str]) -> bool:
    """Whether the header is a lone heading such as "species", and the rows are not R's quoted names and values.

    Below such a header, the comma in "Parus major Linnaeus, 1758" and the space in "sp 12" separate nothing.
    """
    is_lone_heading = headings.key(lines[0][:99]) in headings.SPECIES and not set(lines[0]) & set(SEPARATORS)
    has_row_names = len(lines) > 1 and lines[1].startswith('"') and len(_split(lines[1], " ")) > 1
    return is_lone_heading and not has_row_names


def _score(lines: list[str], separator: str) -> _Score | None:
    """How well a separator fits. None if it cuts fewer than half of the lines, and gives no known header."""
    rows = [row for line in lines if separator in line and len(row := _split(line, separator)) > 1]
    has_known_header = any(sum(headings.key(cell) in headings.KNOWN for cell in row[:50]) > 1 for row in rows[:10])
    if len(rows) < len(lines) / 2 and not has_known_header:
        return None
    # Prose and unquoted names hold any number of spaces.
    equal_width = len(rows) if separator == " " else max(Counter(map(len, rows)).values())
    with_numbers = sum(any(map(is_number, row[:20] + row[-20:])) for row in rows)
    return _Score(has_known_header, equal_width, with_numbers)
