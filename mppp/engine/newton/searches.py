"""The state of many searches, as named fields or as one matrix with a row per search.

Rows move about in every iteration, and one matrix is moved by one compiled operation where fields would take twenty.
"""

from dataclasses import fields
from math import prod
from typing import Any, NamedTuple

import jax
import numpy as np

from mppp.engine.newton.objective import Evaluation
from mppp.engine.precision import array_library


class Searches(NamedTuple):
    problem: Any
    is_running: Any
    converged: Any
    term_count: Any
    steps: Any
    """The steps proposed so far. It is 0 until the start has been evaluated."""
    radius: Any
    x: Any
    at_x: Any
    """The best point so far, and its evaluation."""
    trial: Any
    at_trial: Any
    """The end of the present step, as far as it has been corrected."""
    length: Any
    predicted_gain: Any
    corrections: Any
    next_point: Any
    """The point to be evaluated."""

    def as_matrix(self) -> Any:
        columns = [leaf.reshape(len(leaf), prod(leaf.shape[1:])) for leaf in jax.tree.leaves(self)]
        return array_library(self).concatenate(columns, axis=1, dtype=float)

    @classmethod
    def from_matrix(cls, matrix: Any, variables: int, evaluation_type: type[Evaluation]) -> "Searches":
        """The fields of a matrix. Those of a NumPy matrix that hold floats are views of it."""
        examples, structure = jax.tree.flatten(cls.empty(1, variables, evaluation_type))
        leaves, start = [], 0
        for example in examples:
            columns = matrix[:, start : start + example.size].reshape(len(matrix), *example.shape[1:])
            leaves.append(columns if example.dtype == float else columns.astype(example.dtype))
            start += example.size
        return jax.tree.unflatten(structure, leaves)

    @classmethod
    def empty(cls, size: int, variables: int, evaluation_type: type[Evaluation]) -> "Searches":
        number, flag, point = np.zeros(size), np.zeros(size, bool), np.zeros((size, variables))
        shaped = {"gradient": point, "hessian": np.zeros((size, variables, variables))}
        at = evaluation_type(**{field.name: shaped.get(field.name, number) for field in fields(evaluation_type)})
        others: dict[str, Any] = {"problem": np.zeros(size, np.int32), "is_running": flag, "converged": flag}
        others |= {"x": point, "trial": point, "next_point": point, "at_x": at, "at_trial": at}
        return cls(**{name: others.get(name, number) for name in cls._fields})


PROBLEM, IS_RUNNING = 0, 1
"""The columns of the matrix that hold these two fields."""
