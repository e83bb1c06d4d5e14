"""Checks on the parameters that constructors take and the points that methods take.

A value that is being traced has nothing to check, and passes.
"""

from collections.abc import Callable
from typing import Any

import jax.numpy as jnp
import numpy as np

from mppp.data import InputError
from mppp.engine.precision import as_floats, is_traced


def checked_array(value: Any, name: str, is_valid: Callable[[Any], Any], rule: str) -> Any:
    """`value` as floats. `rule` completes the error "`name` must be …"."""
    if is_traced(value):
        return jnp.asarray(value, dtype=float)
    try:
        array = np.asarray(value, dtype=float)
    except (TypeError, ValueError):
        raise InputError(f"{name} must be a number, not {value!r}.") from None
    if not (valid := is_valid(array)).all():
        raise InputError(f"{name} must be {rule}, not {array[~valid].flat[0]:g}.")
    return array


def finite(value: Any, name: str) -> Any:
    return checked_array(value, name, np.isfinite, "finite")


def positive(value: Any, name: str) -> Any:
    return checked_array(value, name, lambda x: (x > 0) & (x < np.inf), "finite and above 0")


def non_negative(value: Any, name: str, allow_infinite: bool = False) -> Any:
    rule = "0 or more" if allow_infinite else "finite and 0 or more"
    return checked_array(value, name, lambda x: (x >= 0) & (allow_infinite | (x < np.inf)), rule)


def as_parameters(*values: Any) -> tuple[Any, list[Any]]:
    """The array library that suits `values`, and the values as its floats, of one shape."""
    library, arrays = as_floats(*values)
    shape = common_shape("The parameters", *(array.shape for array in arrays))
    return library, [array if array.shape == shape else library.broadcast_to(array, shape) for array in arrays]


def common_shape(subject: str, *shapes: tuple[int, ...]) -> tuple[int, ...]:
    try:
        return np.broadcast_shapes(*shapes)
    except ValueError:
        shown = " and ".join(dict.fromkeys(str(shape) for shape in shapes if shape))
        raise InputError(
            f"{subject} have the shapes {shown}, which do not broadcast. Give one value, or one for each sample."
        ) from None


def require(holds: Any, message: str) -> None:
    """A rule that ties parameters together."""
    if not is_traced(holds) and not np.all(holds):
        raise InputError(message)
