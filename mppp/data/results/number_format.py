"""Numbers as people read them."""

import math


def format_number(value: float) -> str:
    """Four significant digits, or more where they come before the decimal point."""
    if math.isinf(value):
        return "inf" if value > 0 else "-inf"
    return f"{value:,.0f}" if 999.95 <= abs(value) < 1e15 else f"{value:.4g}"
