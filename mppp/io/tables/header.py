"""Finding where a table starts, below titles and comments, and whether its first row holds names."""

import re
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

from mppp.data import InputError
from mppp.io.notes import listed
from mppp.io.options import Options
from mppp.io.text import headings as names
from mppp.io.text.numbers import is_name, is_number, is_word, value

Rows = list[tuple[int, list[str]]]
_SEARCHED = 40
_SHEET_ERROR = re.compile(r"#N/A|#[A-Z/0 ]+[!?]")
_DATE = re.compile(r"\d+[-/.]\d+[-/.]\d+")


class Start(NamedTuple):
    """The index of the table's first row, and the names in it if it is a header."""

    row: int
    names: list[str] | None


def is_comment(row: Sequence[str], width: int) -> bool:
    """Whether a row is a remark. A full row such as `#birds,12` is not."""
    lead = row[0]
    if not lead.startswith("#") or _SHEET_ERROR.fullmatch(lead):
        return lead.startswith("```")
    return lead[:2] in ("#", "# ", "##") or lead.startswith("#q2:") or len(row) != width or not any(row[1:])


def find_start(rows: Rows, options: Options, word: str) -> Start:
    """`rows` are the first that are not blank, with their numbers. `word` is what the source calls a row."""
    given = {names.key(name) for name in options.columns()}
    width = len(rows[-1][1]) if len(rows) < 3 else sorted(len(row) for _, row in rows)[len(rows) // 2]
    live = [index for index, (_, row) in enumerate(rows) if not is_comment(row, width)]
    if not live:
        raise InputError("It holds only comments. Give a table of counts.")
    while len(live) > 1 and _is_title(rows[live[0]], [rows[index] for index in live[1:_SEARCHED]]):
        live.pop(0)
    if options.header is not False:
        live = live[_best_header([rows[index] for index in live[:_SEARCHED]], given) :]
    start, (number, row), below = live[0], rows[live[0]], [rows[index][1] for index in live[1:]]
    if options.header is False or not (options.header or _is_header(row, below, given, options, f"{word} {number}")):
        return _commented_header(rows, start) if options.header is None else Start(start, None)
    return Start(start, ["", *row] if _lacks_corner(row, below) else row)


def _filled(row: list[str]) -> int:
    return len(row) - row.count("")


def _known(row: list[str], given: set[str]) -> int:
    """How many cells are names of columns. "(n)" is a unit."""
    keys = [names.key(cell) for cell in row[:200] if not cell.startswith(("(", "["))]
    return sum(key in names.HEADINGS or key in given for key in keys)


def _lacks_corner(header: list[str], below: list[list[str]]) -> bool:
    """Whether the header is one cell short, as R writes it above row names."""
    longer = [row for row in below if len(row) == len(header) + 1]
    return (
        len(longer) > 0.7 * len(below) and any(row[-1] for row in longer) and names.key(header[0]) not in names.FEATURES
    )


def _is_title(numbered: tuple[int, list[str]], below: Rows) -> bool:
    (number, row), (next_number, following) = numbered, below[0]
    cells = [cell for cell in row if cell]
    if len(cells) > 1 or not is_word(cells[0]):
        return False
    widest = max(_filled(other) for _, other in below)
    heads_a_column = names.key(cells[0]) in names.HEADINGS | {"x", "v1"}
    if widest == 1:
        return _known(following, set()) > 0 or (
            not heads_a_column
            and all(is_number(r[0]) for _, r in below[1:])
            and is_word(following[0])
            and next_number > number + 1
        )
    if widest == 2 and next_number == number + 1 and is_number(following[-1]):
        # One name above two columns: R's and pandas' way with row names.
        return not (heads_a_column or row[0] == "" or (len(row) == 1 and is_word(following[0])))
    return True


def _best_header(rows: Rows, given: set[str]) -> int:
    """Which row is most like a header, of those that have no data above them."""

    def merit(row: list[str]) -> tuple[bool, bool, int, bool, int]:
        known = _known(row, given)
        return (
            known > 1,
            _filled(row) > 2,
            known,
            any(names.key(cell) in names.SPECIES for cell in row[:200]),
            _filled(row),
        )

    best, widest_numeric = 0, 0
    for index, ((above, previous), (number, row)) in enumerate(pairwise(rows), 1):
        if any(map(is_number, previous)):
            widest_numeric = max(widest_numeric, _filled(previous))
        if widest_numeric > 2:
            break
        wordy, known = not any(map(is_number, row)), _known(row, given)
        set_apart = number > above + 1 and wordy and known > 0
        if widest_numeric and not (set_apart or (_filled(row) > 2 and (wordy or known)) or (wordy and known > 1)):
            continue
        # Without numbers to tell them apart, a row of data must not pass for a header by being fuller.
        wider = _filled(row) > _filled(rows[best][1]) + _lacks_corner(rows[best][1], [row])
        if (known or (wordy and wider)) and merit(row) > merit(rows[best][1]):
            best = index
    return best


def _is_header(row: list[str], below: list[list[str]], given: set[str], options: Options, place: str) -> bool:
    if _known(row, given) or _lacks_corner(row, below):
        return True
    if not below:
        return not any(map(is_number, row))
    columns = [[other[i] for other in below[:50] if i < len(other) and other[i]] for i in range(min(len(row), 200))]
    numeric = [2 * sum(map(is_number, column)) > len(column) for column in columns]
    over_numbers = [cell for cell, is_numeric in zip(row, numeric, strict=False) if is_numeric]
    words = [cell for cell in over_numbers if is_name(cell)]
    dated = any(map(_DATE.fullmatch, over_numbers))
    if words or dated or (row[0] == "" and len(columns[0]) == len(below[:50]) and all(row[1:2])):
        return True
    numbers = [value(cell.rstrip("+")) for cell in row if is_number(cell)]
    may_run_across = options.species_in is None and options.layout in (None, "frequencies", "accumulation")
    if may_run_across and len(below) == 1 and len(numbers) > 2 and all(a < b for a, b in pairwise(numbers)):
        return True
    if not any(map(is_word, row)) or row in below or any(map(is_word, over_numbers)):
        return False
    if len(numbers) == 1 and not 1900 <= numbers[0] <= 2100:
        return False
    if len(set(numbers)) < len(numbers) or 0 in numbers[1:] or any(map(names.is_species, row[:3])):
        return False
    raise InputError(
        f"{place}: {listed([cell for cell in row if cell], 4)} could be the names of the columns or the first row of "
        "data. Say which, with --header or --no-header."
    )


def _commented_header(rows: Rows, start: int) -> Start:
    """A header written as the comment just above the data, as NumPy and many sequencing tools do."""
    if start > 0 and rows[start - 1][1][0].startswith("#"):
        first, *others = rows[start - 1][1]
        header = [first.lstrip("# "), *others] if first.lstrip("# ") or len(others) < len(rows[start][1]) else others
        if len(header) == len(rows[start][1]) and _known(header, set()) and all(header[1:]):
            return Start(start - 1, header)
    return Start(start, None)
