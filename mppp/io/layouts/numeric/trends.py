"""The shapes of series of numbers that tell a frequency table from a curve, or from a list of numbered species."""

from collections.abc import Sequence

import numpy as np

from mppp.data.checks import Floats, Ints
from mppp.io.text.numbers import parse_number


def numbers_in(cells: Sequence[str]) -> Floats:
    """The values of those cells that are numbers. An open class such as "25+" counts as 25."""
    numbers = np.array([parse_number(cell.rstrip("+")) for cell in cells])
    return numbers[np.isfinite(numbers)]


def is_increasing(numbers: Floats) -> bool:
    """Whether each number is above the one before, as classes and efforts are."""
    return numbers.size > 0 and bool((np.diff(numbers) > 0).all())


def is_cumulative(numbers: Floats) -> bool:
    """Whether the numbers never fall and end higher than they began, as running totals do."""
    return numbers.size > 1 and bool((np.diff(numbers) >= 0).all() and numbers[-1] > numbers[0])


def may_be_numbered_species(left: Floats | Ints, right: Floats | Ints) -> bool:
    """Whether the left column may only number the species whose counts are on the right.

    It may if it runs on without a gap, beside values that end in a long flat tail or that jump up and down.
    A frequency table with so thin or so ragged a tail would have empty classes.
    """
    if left.size < 10 or (np.diff(left) != 1).any() or (right == 0).any():
        return False
    has_flat_tail = (right == right.min()).sum() >= 8
    changes_direction = np.diff(np.sign(np.diff(right))) != 0
    # A long histogram zigzags too, but closely about a curve.
    log_values = np.log1p(np.abs(right))
    is_rough = np.mean(np.diff(log_values) ** 2) > 0.4 * log_values.var()
    return bool(has_flat_tail or (changes_direction.mean() > 0.5 and is_rough))
