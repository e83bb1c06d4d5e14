"""Finding where a table starts, below titles and comments, and whether its first row holds names."""

import re
from itertools import pairwise
from typing import NamedTuple

from mppp.data import InputError
from mppp.data.phrases import listed
from mppp.io.containers.rows import Rows, is_comment
from mppp.io.options import Options
from mppp.io.text import headings
from mppp.io.text.labels import looks_like_species
from mppp.io.text.numbers import can_be_name, is_number, is_text, parse_number

_ROWS_SEARCHED = 40
_COLUMNS_SEARCHED = 200
_DATE = re.compile(r"\d+[-/.]\d+[-/.]\d+")


class TableStart(NamedTuple):
    """The index of a table's first row, and the names in that row if it is a header."""

    row: int
    names: list[str] | None


class _HeaderScore(NamedTuple):
    """How much a row is like a header. Scores compare field by field, in this order."""

    has_several_known_headings: bool
    has_over_two_cells: bool
    known_headings: int
    has_species_heading: bool
    filled_cells: int


def find_start(rows: Rows, options: Options, row_noun: str) -> TableStart:
    """Where the table starts among the first rows that are not blank. `row_noun` is what messages call a row."""
    user_keys = {headings.key(name) for name in options.column_names()}
    candidates = _below_titles(rows)
    if options.header is False:
        return TableStart(candidates[0], None)
    skipped = _likeliest_header([rows[index] for index in candidates[:_ROWS_SEARCHED]], user_keys)
    if options.header and _count_filled(rows[candidates[0]][1]) >= _count_filled(rows[candidates[skipped]][1]):
        skipped = 0
    start, *later = candidates[skipped:]
    number, row = rows[start]
    below = [rows[index][1] for index in later]
    if options.header or _is_header(row, below, user_keys, options, f"{row_noun} {number}"):
        return TableStart(start, ["", *row] if _lacks_corner_cell(row, below) else row)
    if options.header is None and (names := _header_in_comment(rows, start)):
        return TableStart(start - 1, names)
    return TableStart(start, None)


def _below_titles(rows: Rows) -> list[int]:
    """The indices of the rows that are neither comments nor titles above the table."""
    widths = [len(row) for _, row in rows]
    usual_width = widths[-1] if len(rows) < 3 else sorted(widths)[len(rows) // 2]
    indices = [index for index, (_, row) in enumerate(rows) if not is_comment(row, usual_width)]
    if not indices:
        raise InputError("It holds only comments. Give a table of counts.")
    while len(indices) > 1 and _is_title(*rows[indices[0]], [rows[index] for index in indices[1:_ROWS_SEARCHED]]):
        indices.pop(0)
    return indices


def _count_filled(row: list[str]) -> int:
    return len(row) - row.count("")


def _count_known_headings(row: list[str], user_keys: set[str]) -> int:
    """How many cells are usual headings, or ones that the user's options name. "(n)" is a unit, and no heading."""
    keys = [headings.key(cell) for cell in row[:_COLUMNS_SEARCHED] if not cell.startswith(("(", "["))]
    return sum(key in headings.KNOWN or key in user_keys for key in keys)


def _lacks_corner_cell(header: list[str], below: list[list[str]]) -> bool:
    """Whether the header is one cell shorter than most rows, as R writes it above row names."""
    longer = [row for row in below if len(row) == len(header) + 1]
    return (
        len(longer) > 0.7 * len(below)
        and any(row[-1] for row in longer)
        and headings.key(header[0]) not in headings.FEATURES
    )


def _is_title(number: int, row: list[str], below: Rows) -> bool:
    """Whether a row is a title: one cell of text that is not the heading of a column.

    Above one column it is a title only if a known heading follows, or a blank line and then a name over numbers.
    Directly above two columns it may head the second, for R and pandas give row names no heading.
    """
    cells = [cell for cell in row if cell]
    if len(cells) > 1 or not is_text(cells[0]):
        return False
    next_number, next_row = below[0]
    table_width = max(_count_filled(other) for _, other in below)
    is_usual_heading = headings.key(cells[0]) in headings.KNOWN | {"x", "v1"}
    if table_width == 1:
        if _count_known_headings(next_row, set()):
            return True
        name_over_numbers = is_text(next_row[0]) and all(is_number(other[0]) for _, other in below[1:])
        return not is_usual_heading and next_number > number + 1 and name_over_numbers
    if table_width == 2 and next_number == number + 1 and is_number(next_row[-1]):
        is_above_row_names = row[0] == "" or (len(row) == 1 and is_text(next_row[0]))
        return not (is_usual_heading or is_above_row_names)
    return True


def _header_score(row: list[str], user_keys: set[str]) -> _HeaderScore:
    known = _count_known_headings(row, user_keys)
    filled = _count_filled(row)
    has_species_heading = any(headings.key(cell) in headings.SPECIES for cell in row[:_COLUMNS_SEARCHED])
    return _HeaderScore(known > 1, filled > 2, known, has_species_heading, filled)


def _likeliest_header(rows: Rows, user_keys: set[str]) -> int:
    """The index of the row that is most like a header, of those that have no data above them.

    A row of three or more cells with a number is data, and ends the search. A narrower one may be either data or a
    remark such as "Year, 2024", so a header below it needs more evidence.
    """
    best = 0
    widest_with_numbers = 0
    for index, ((previous_number, previous), (number, row)) in enumerate(pairwise(rows), 1):
        if any(map(is_number, previous)):
            widest_with_numbers = max(widest_with_numbers, _count_filled(previous))
        if widest_with_numbers > 2:
            break
        has_no_numbers = not any(map(is_number, row))
        known = _count_known_headings(row, user_keys)
        if widest_with_numbers:
            is_set_apart = number > previous_number + 1 and has_no_numbers and known > 0
            starts_wider_table = _count_filled(row) > 2 and (has_no_numbers or known > 0)
            is_plainly_header = has_no_numbers and known > 1
            if not (is_set_apart or starts_wider_table or is_plainly_header):
                continue
        best_row = rows[best][1]
        # Without numbers to tell them apart, a row of data must not pass for a header by being fuller.
        best_width = _count_filled(best_row) + (1 if _lacks_corner_cell(best_row, [row]) else 0)
        is_candidate = known > 0 or (has_no_numbers and _count_filled(row) > best_width)
        # Nor is a row with numbers the header of a table that is already headed, for holding a word such as "species".
        is_headed = best_width >= _count_filled(row) and not any(map(is_number, best_row))
        if (
            is_candidate
            and (has_no_numbers or not is_headed)
            and _header_score(row, user_keys) > _header_score(best_row, user_keys)
        ):
            best = index
    return best


def _is_header(row: list[str], below: list[list[str]], user_keys: set[str], options: Options, place: str) -> bool:
    """Whether the first row of a table holds names. Stops if nothing speaks for either reading."""
    if _count_known_headings(row, user_keys) or _lacks_corner_cell(row, below):
        return True
    if not below:
        return not any(map(is_number, row))
    above_numbers = _cells_above_numbers(row, below[:50])
    if any(can_be_name(cell) or _DATE.fullmatch(cell) for cell in above_numbers):
        return True
    has_empty_corner = row[0] == "" and all(row[1:2]) and all(other[0] for other in below[:50])
    if has_empty_corner:
        return True
    numbers = [parse_number(cell.rstrip("+")) for cell in row if is_number(cell)]
    if len(below) == 1 and _may_be_classes_or_efforts(numbers, options):
        return True
    if _looks_like_data(row, numbers, below) or any(map(is_text, above_numbers)):
        return False
    raise InputError(
        f"{place}: {listed([cell for cell in row if cell], 4)} could be the names of the columns or the first row of "
        "data. Say which, with --header or --no-header."
    )


def _cells_above_numbers(row: list[str], below: list[list[str]]) -> list[str]:
    """The cells of a row under which most of the filled cells are numbers."""
    found = []
    for index, cell in enumerate(row[:_COLUMNS_SEARCHED]):
        column = [other[index] for other in below if index < len(other) and other[index]]
        if 2 * sum(map(is_number, column)) > len(column):
            found.append(cell)
    return found


def _may_be_classes_or_efforts(numbers: list[float], options: Options) -> bool:
    """Whether the numbers in the upper of two rows rise, as in a frequency table or a curve that runs across."""
    may_run_across = options.species_in is None and options.layout in (None, "frequencies", "accumulation")
    return may_run_across and len(numbers) > 2 and all(low < high for low, high in pairwise(numbers))


def _looks_like_data(row: list[str], numbers: list[float], below: list[list[str]]) -> bool:
    """Whether a row has no text, comes again, names a species, or has `numbers` that would not name samples.

    Samples may be named by distinct numbers, of which only the first can be 0. A single one has to be a year.
    """
    if not any(map(is_text, row)) or row in below or any(map(looks_like_species, row[:3])):
        return True
    if len(numbers) == 1:
        return not 1900 <= numbers[0] <= 2100
    return len(set(numbers)) < len(numbers) or 0 in numbers[1:]


def _header_in_comment(rows: Rows, start: int) -> list[str] | None:
    """The names in the comment just above the data, where NumPy and many sequencing tools write their header."""
    if start == 0 or not rows[start - 1][1][0].startswith("#"):
        return None
    width = len(rows[start][1])
    first_cell, *names = rows[start - 1][1]
    first_name = first_cell.lstrip("# ")
    # A "#" alone is either the corner cell or only the mark of the comment.
    if first_name or len(names) < width:
        names = [first_name, *names]
    if len(names) == width and _count_known_headings(names, set()) and all(names[1:]):
        return names
    return None
