"""Double precision for plain calls, and the caller's own precision under their `jit`, `grad` or `vmap`."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np


@contextmanager
def double_precision() -> Iterator[None]:
    """Compute now, in float64, whatever trace or settings surround the call."""
    with jax.core.eval_context(), jax.enable_x64(True):
        yield


def is_traced(*trees: Any) -> bool:
    """Whether any leaf is a placeholder of `jit`, `grad` or `vmap`, and so has no value to look at."""
    return any(isinstance(leaf, jax.core.Tracer) for leaf in jax.tree.leaves(trees))


def array_library(*trees: Any) -> Any:
    """`jax.numpy` for traced values, and otherwise NumPy, which keeps float64 and has nothing to compile."""
    return jnp if is_traced(trees) else np


def as_floats(*values: Any) -> tuple[Any, list[Any]]:
    """The array library that suits `values`, and the values as its floats."""
    library = array_library(values)
    return library, [library.asarray(value, dtype=float) for value in values]
