"""Finding how the lines of a text file are cut into cells."""

import csv
from collections import Counter
from collections.abc import Callable, Iterable
from itertools import takewhile
from typing import Any, NamedTuple

from mppp.io.text import headings as names
from mppp.io.text.numbers import is_number, is_word

SEPARATORS = "\t;,|"


class _Merit(NamedTuple):
    has_known_header: bool
    even_lines: int
    lines_with_numbers: int


def reader(lines: Iterable[str], separator: str, **dialect: Any) -> Any:
    return csv.reader(lines, delimiter=separator, skipinitialspace=True, **dialect)


def is_quoted(lines: list[str]) -> bool:
    """Whether tab-separated lines have quoted cells, and no stray quotes."""
    try:
        list(reader(lines, "\t", strict=True))
    except csv.Error:
        return False
    return any(line.startswith('"') or '\t"' in line for line in lines)


def separator_of(lines: list[str]) -> str:
    """The separator that cuts the lines most evenly, and then into the most numbers. One column counts as tabs."""
    if not lines or _is_column_of_names(lines):
        return "\t"
    merits = {separator: merit for separator in SEPARATORS if (merit := _merit(lines, separator))}
    best = max(merits, key=merits.__getitem__, default="\t")
    merit, spaces = merits.get(best, _Merit(False, 0, 0)), _merit(lines, " ")
    if spaces and (spaces.has_known_header or spaces.lines_with_numbers) and not merit.has_known_header:
        return " " if merit.lines_with_numbers < spaces.lines_with_numbers / 2 and spaces > merit else best
    return best


def splitter_of(lines: list[str]) -> Callable[[str], list[str]] | None:
    """How to split lines such as `Parus major 12 3`, where spaces part both the cells and the words of a name."""
    rows = [line.split() for line in lines]
    data = [row for row in rows[1:] or rows if any(map(is_number, row))]
    has_even_header = all(len(row) == len(rows[0]) for row in data) and not any(map(is_number, rows[0]))
    if not data or has_even_header or any('"' in line for line in lines):
        return None
    if all(is_number(row[0]) and not any(map(is_number, row[1:2])) for row in data) and max(map(len, data)) > 2:
        return lambda line: line.split(None, 1)
    runs = [len(list(takewhile(lambda cell: not is_word(cell), reversed(row)))) for row in data]
    counts = min(runs)
    # A name may end in a number after "sp.", but otherwise more numbers on a line mean that it is ragged.
    even = all(
        run == counts or (run < len(row) and names.key(row[-run - 1]) == "sp")
        for run, row in zip(runs, data, strict=True)
    )
    if counts and even and any(len(row) > counts + 1 for row in data):
        return lambda line: line.rsplit(None, counts)
    return None


def _cells(line: str, separator: str) -> list[str]:
    try:
        return next(reader([line.strip() if separator == " " else line], separator), [])
    except csv.Error:
        return [line]


def _is_column_of_names(lines: list[str]) -> bool:
    """Under a lone "species", the comma in "Parus major Linnaeus, 1758" and the space in "sp 12" separate nothing."""
    lone = names.key(lines[0][:99]) in names.SPECIES and not set(lines[0]) & set(SEPARATORS)
    return lone and not any(line.startswith('"') and len(_cells(line, " ")) > 1 for line in lines[1:2])


def _merit(lines: list[str], separator: str) -> _Merit | None:
    rows = [row for line in lines if separator in line and len(row := _cells(line, separator)) > 1]
    known = any(sum(names.key(cell) in names.HEADINGS for cell in row[:50]) > 1 for row in rows[:10])
    if len(rows) < len(lines) / 2 and not known:
        return None
    numeric = sum(any(map(is_number, row[:20] + row[-20:])) for row in rows)
    # Prose and unquoted names hold any number of spaces.
    return _Merit(known, len(rows) if separator == " " else max(Counter(map(len, rows)).values()), numeric)
