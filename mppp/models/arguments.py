"""Checks on the parameters that constructors take and the points that methods take.

A value that is being traced has nothing to check, and passes.
"""

from collections.abc import Callable
from typing import Any

import jax.numpy as jnp
import numpy as np

from mppp.data import InputError
from mppp.engine.precision import is_traced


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


def checked_scalar(value: Any, name: str, is_valid: Callable[[Any], Any], rule: str) -> Any:
    array = checked_array(value, name, is_valid, rule)
    if array.ndim:
        raise InputError(f"{name} must be one number. For many models at once, use jax.vmap.")
    return array


def finite(value: Any, name: str) -> Any:
    return checked_scalar(value, name, np.isfinite, "finite")


def positive(value: Any, name: str) -> Any:
    return checked_scalar(value, name, lambda x: (x > 0) & (x < np.inf), "finite and above 0")


def non_negative(value: Any, name: str, allow_infinite: bool = False) -> Any:
    rule = "0 or more" if allow_infinite else "finite and 0 or more"
    return checked_scalar(value, name, lambda x: (x >= 0) & (allow_infinite | (x < np.inf)), rule)


def require(holds: Any, message: str) -> None:
    """A rule that ties parameters together."""
    if not is_traced(holds) and not holds:
        raise InputError(message)
