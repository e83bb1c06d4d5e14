"""Chebyshev series, Σ cₙTₙ(z), with z running from −1 to 1 between two bounds."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cache
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from numpy.polynomial import chebyshev

from mppp.data.checks import Floats
from mppp.numerics.linear_algebra import matvec


def chebyshev_nodes(lower: float, upper: float, size: int) -> Floats:
    return (lower + upper + (upper - lower) * chebyshev.chebpts1(size)) / 2


def to_unit_interval(x: Floats, lower: Any, upper: Any) -> Floats:
    return (2 * x - lower - upper) / (upper - lower)


@cache
def interpolation_matrix(size: int) -> Floats:
    """The matrix from a function's values at the nodes to its coefficients."""
    return np.linalg.inv(chebyshev.chebvander(chebyshev.chebpts1(size), size - 1)).astype(float)


def times_polynomials(weights: Floats, z: Floats, size: int) -> Iterator[Floats]:
    """weights · Tₙ(z), for each n below `size`."""
    previous, current, twice_z = weights * z, weights, 2 * z
    for _ in range(size):
        yield current
        previous, current = current, twice_z * current - previous


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class ChebyshevBox:
    """Series in one or two variables, with `size` terms along each. A series is a flat row of coefficients."""

    lower: Floats
    upper: Floats
    size: int = field(metadata={"static": True})

    def nodes(self) -> Floats:
        """A row for each point of the grid."""
        axes = (chebyshev_nodes(*bounds, self.size) for bounds in zip(self.lower, self.upper, strict=True))
        return np.stack(np.meshgrid(*axes, indexing="ij"), -1).reshape(-1, self.lower.size)

    def interpolate(self, values: Floats) -> Floats:
        """The series through each row of values at the nodes."""
        series = values.reshape(-1, *[self.size] * self.lower.size)
        for _ in self.lower:
            series = np.moveaxis(series, 1, -1) @ interpolation_matrix(self.size).T
        return series.reshape(len(series), -1)

    def contains(self, x: Floats) -> Any:
        return ((x >= self.lower) & (x <= self.upper)).all(1)

    def evaluate(self, series: Any, x: Any) -> tuple[Any, Any, Any]:
        """The value, gradient and Hessian of series i at `x[i]`, in traced code or in NumPy."""
        variables, scale = x.shape[1], 2 / (self.upper - self.lower)
        bases = (self._polynomials(x) @ _derivative_matrix(self.size)).reshape(len(x), variables, 3, self.size)
        derivatives = series
        for axis in range(variables):
            derivatives = derivatives.reshape(len(derivatives), self.size, -1).mT @ bases[:, axis].mT
        # Entry 3i + j is the i-th derivative by the first variable and the j-th by the second.
        derivatives, stride = derivatives.reshape(len(x), -1), 3 ** np.arange(variables)[::-1]
        hessian = derivatives[:, stride[:, None] + stride] * (scale[:, None] * scale)
        return derivatives[:, 0], derivatives[:, stride] * scale, hessian

    def truncation_error(self, series: Floats, x: Floats) -> Floats:
        """The size of the last two coefficients along each line through x, which estimates the series' error there."""
        if x.shape[1] == 1:
            return np.abs(series[:, -2:]).sum(1)
        square, values = series.reshape(-1, self.size, self.size), self._polynomials(x)
        return (np.abs(matvec(square[:, -2:], values[:, 1])) + np.abs(matvec(square.mT[:, -2:], values[:, 0]))).sum(1)

    def _polynomials(self, x: Any) -> Any:
        """Tₙ(z) along a new last axis. In traced code, cos(n arccos z) compiles far sooner than the recurrence."""
        z = to_unit_interval(x, self.lower, self.upper)
        if isinstance(z, Array):
            return jnp.cos(np.arange(self.size) * jnp.arccos(z.clip(-1, 1))[..., None])
        return np.ascontiguousarray(chebyshev.chebvander(z, self.size - 1))


@cache
def _derivative_matrix(size: int) -> Floats:
    """The matrix from the values of the polynomials to those values, their slopes and their curvatures."""
    return np.hstack([np.pad(chebyshev.chebder(np.eye(size), n), [(0, n), (0, 0)]) for n in range(3)])
