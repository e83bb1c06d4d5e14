"""Names and numbers as results, notes and errors write them."""

import math
from collections.abc import Sequence


def quoted(text: str) -> str:
    """The text in quotes, cut to 50 characters."""
    shown = text if len(text) <= 50 else text[:49] + "…"
    return f'"{shown}"'


def listed(names: Sequence[str], max_shown: int = 5) -> str:
    """The first few names in quotes, and how many more there are."""
    more = f" and {len(names) - max_shown:,} more" if len(names) > max_shown else ""
    return ", ".join(quoted(name) for name in names[:max_shown]) + more


def counted(number: int, noun: str) -> str:
    """A number with its noun, such as "1 row" or "1,200 rows"."""
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def format_number(value: float) -> str:
    """Four significant digits, or more where they come before the decimal point."""
    if math.isinf(value):
        return "inf" if value > 0 else "-inf"
    return f"{value:,.0f}" if 999.95 <= abs(value) < 1e15 else f"{value:.4g}"
