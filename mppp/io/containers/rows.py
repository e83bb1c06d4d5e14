"""The rows that containers give, and which of them hold no data."""

import re
from collections.abc import Sequence

Row = tuple[int, Sequence[str]]
"""The number of a line from 1, and its cells."""

Rows = list[tuple[int, list[str]]]
"""Numbered rows that are held in memory."""

_HORIZONTAL_RULE = re.compile(r"\s*(:-+:?|-+:|(?=.*[-=]{3})[-=:+| ]+)\s*")
_SHEET_ERROR = re.compile(r"#N/A|#[A-Z/0 ]+[!?]")


def is_blank(row: Sequence[str]) -> bool:
    """Whether a row holds only spaces, or a rule such as the one under a Markdown header."""
    return all(not cell.replace("\x1a", "").strip() or _HORIZONTAL_RULE.fullmatch(cell) for cell in row)


def is_comment(row: Sequence[str], width: int) -> bool:
    """Whether a row of a table `width` cells wide is a remark or a Markdown fence.

    A full row such as `#birds,12` is data, and so is one that starts with a spreadsheet's error such as `#REF!`.
    """
    first_cell = row[0]
    if not first_cell.startswith("#") or _SHEET_ERROR.fullmatch(first_cell):
        return first_cell.startswith("```")
    is_marked = first_cell[:2] in ("#", "# ", "##") or first_cell.startswith("#q2:")
    return is_marked or len(row) != width or not any(row[1:])
