"""What the optimiser is given, and what it gives back."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any, ClassVar, Generic, NamedTuple, Self, TypeVar

import jax
from jax import Array

from mppp.data.checks import Bools, Floats, Ints
from mppp.engine.precision import array_library


class Box(NamedTuple):
    """The bounds of each variable."""

    lower: Floats
    upper: Floats

    def interior(self, x: Floats) -> Bools:
        """Which variables are not on a bound."""
        return (x > self.lower) & (x < self.upper)


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class Evaluation:
    """Each problem's loss and derivatives at one point. A subclass can add fields of one number per problem."""

    loss: Any
    gradient: Any
    hessian: Any
    cancellation_error: Any
    """The loss's rounding error where it rests on a small difference of large numbers. Otherwise 0."""

    @property
    def loss_upper_bound(self) -> Any:
        """The loss at its worst, by which points are compared, so that none wins by its rounding."""
        return self.loss + self.cancellation_error

    @property
    def is_finite(self) -> Any:
        finite = array_library(self).isfinite
        return finite(self.loss) & finite(self.gradient).all(1) & finite(self.hessian).all((1, 2))


E = TypeVar("E", bound=Evaluation)


class RowCount(NamedTuple):
    """The rows of any inner batches that an evaluation ran, for `workload`."""

    computed: Any = 0
    needed: Any = 0


class Objective(ABC, Generic[E]):
    """A loss for each of many problems. A subclass is a frozen dataclass of their data, registered as a pytree."""

    evaluation_type: ClassVar[type[Evaluation]] = Evaluation

    @property
    def batch_size(self) -> int:
        """How many problems a CPU should evaluate at once: few if each is costly, and many if they are cheap."""
        return 16

    @abstractmethod
    def for_device(self, problems: Ints, capacity: int) -> tuple[Self, int]:
        """The objective of as many of these problems as it has room for, counted from the first, and their number.

        They are numbered anew from 0. The arrays are padded to shapes that depend on `capacity` and on little else.
        """

    @abstractmethod
    def evaluate(self, x: Array, problems: Array, wanted: Array) -> tuple[E, RowCount]:
        """Problem `problems[i]` at `x[i]`, in traced code. Rows that are not `wanted` may hold anything."""


class Optima(NamedTuple, Generic[E]):
    """Each problem's best point `x`, and the evaluation `at` it."""

    x: Floats
    at: E
    converged: Bools


def loss_tolerance(loss: Any, term_count: Any) -> Any:
    """The smallest change that rounding does not hide, and that could matter, in a loss that sums so many terms."""
    return 1e-9 + 1e-14 * (abs(loss) + 10 * term_count)
