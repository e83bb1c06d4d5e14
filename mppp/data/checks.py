"""Checks on numbers that come from the user."""

import sys
from collections.abc import Callable
from numbers import Integral, Real
from typing import Any, cast

import numpy as np
from numpy.typing import NDArray

from mppp.data.errors import InputError

Ints = NDArray[np.int64]
Floats = NDArray[np.float64]
Bools = NDArray[np.bool_]
Place = Callable[[int], str]
"""Names the place of the value at an index, for an error message."""

LARGEST_COUNT = 10**15
"""Counts stay exact in double precision up to here."""
MAX_THRESHOLD = 32
"""Of the count from which species are believed, in a forecast or a comparison."""
MAX_REPLICATES = 10_000_000
"""Of any bootstrap or simulation. It is far above real use, and stops a slip of the finger from filling the memory."""


def at_position(index: int) -> str:
    return f"position {index + 1}"


def at_row(index: int) -> str:
    return f"row {index + 1}"


def as_list(values: Any) -> list[Any]:
    """An argument that takes one value or several. A text is one."""
    return list(values) if np.iterable(values) and not isinstance(values, str) else [values]


def read_only(array: Any) -> Any:
    """A read-only copy."""
    copy = np.array(array)
    copy.flags.writeable = False
    return copy


def finite_numbers(values: Any, place: Place = at_position, what: str = "number") -> Floats:
    """`values` as a one-dimensional array of finite floats."""
    if np.ma.is_masked(values):
        raise InputError(f"{place(int(np.argmax(values.mask)))}: the value is masked. Give a {what} or leave it out.")
    array = np.asarray(values) if hasattr(values, "dtype") else np.array(values, dtype=object)
    if array.ndim != 1:
        raise InputError(f"Expected a flat list of {what}s, but got {type(values).__name__} of shape {array.shape}.")
    if array.dtype.kind not in "biuf":
        for index, value in enumerate(array.tolist()):
            if not isinstance(value, Real | np.bool_):
                raise InputError(f"{place(index)}: {value!r} is not a {what}. Give a {what} or leave it out.")
            if isinstance(value, int) and value.bit_length() > 1023:
                raise InputError(f"{place(index)}: the number is too large to be a {what}. Correct or remove it.")
    numbers = array.astype(np.float64)
    for index in np.flatnonzero(~np.isfinite(numbers))[:1].tolist():
        raise InputError(f"{place(index)}: {numbers[index]} is not a {what}. Give a {what} or leave it out.")
    return numbers


def amounts(values: Any, place: Place = at_position) -> Floats:
    """`values` as a one-dimensional array of cover, biomass or proportions, which need not be whole."""
    numbers = finite_numbers(values, place)
    for index in np.flatnonzero(numbers < 0)[:1].tolist():
        raise InputError(f"{place(index)}: {numbers[index]:g} is negative. Give amounts of 0 or more, untransformed.")
    return numbers


def whole_numbers(values: Any, place: Place = at_position) -> Ints:
    """`values` as a one-dimensional array of counts."""
    numbers = finite_numbers(values, place, "count")
    for index in np.flatnonzero(numbers < 0)[:1].tolist():
        raise InputError(f"{place(index)}: {numbers[index]:g} is negative. Counts are 0 or more; correct or remove it.")
    for index in np.flatnonzero(numbers != np.floor(numbers))[:1].tolist():
        looks = "These look like proportions; " if numbers.max() <= 1 else "Scaled or averaged values will not do; "
        raise InputError(f"{place(index)}: {numbers[index]} is not a count. {looks}mppp needs raw counts.")
    for index in np.flatnonzero(numbers > LARGEST_COUNT)[:1].tolist():
        raise InputError(f"{place(index)}: {numbers[index]:g} is above the largest count, 1e15. Is it an identifier?")
    return numbers.astype(np.int64)


def positive_number(value: Any, name: str) -> float:
    """An argument that is a finite number above zero."""
    if not isinstance(value, Real) or not 0 < cast(float, value) <= sys.float_info.max:
        raise InputError(f"{name} must be a finite number above 0, not {value!r}.")
    return float(value)


def whole_number(value: Any, name: str, minimum: int = 1, maximum: int | None = None) -> int:
    """An argument that is a whole number."""
    is_whole = isinstance(value, Integral) or (isinstance(value, Real) and float(value).is_integer())
    if not is_whole or value < minimum:
        raise InputError(f"{name} must be a whole number of at least {minimum}, not {value!r}.")
    if value > (maximum or sys.float_info.max):
        raise InputError(f"{name} can be {f'{maximum:,}' if maximum else '1e308'} at most. Give a smaller number.")
    return int(value)


def confidence_level(level: Any) -> float:
    """An interval's level."""
    if not isinstance(level, Real) or not 0 < float(level) < 1:
        raise InputError(f"level must lie between 0 and 1, such as 0.95, not {level!r}.")
    return float(level)


def hill_orders(q: Any) -> Floats:
    """One or more orders of Hill numbers."""
    values = finite_numbers(np.atleast_1d(q), lambda index: "q")
    if values.size == 0 or (values < 0).any():
        raise InputError(f"q must hold one or more orders of 0 or above, not {q!r}.")
    return values


def positive_efforts(effort: Any) -> Floats:
    """One or more efforts."""
    values = finite_numbers(np.atleast_1d(effort), lambda index: "effort")
    if values.size == 0 or (values <= 0).any():
        raise InputError(f"effort must hold one or more numbers above 0, not {effort!r}.")
    return values


def random_generator(seed: Any) -> np.random.Generator:
    """The random numbers of a `seed` argument: a whole number, a NumPy generator, or None for fresh ones."""
    if seed is None or isinstance(seed, np.random.Generator):
        return np.random.default_rng(seed)
    return np.random.default_rng(whole_number(seed, "seed", minimum=0))
