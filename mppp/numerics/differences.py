"""Derivatives by finite differences, for functions that are costly to differentiate or that pass to infinity."""

from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array


def derivatives_by_differences(
    function: Callable[[Array], tuple[Array, Array]], x: Array, steps: Array, lower: Any, upper: Any
) -> tuple[Array, Array, Array, Array]:
    """The value, gradient and Hessian at x, then whatever the function returns beside its value.

    Along each axis a parabola goes through x and a step to either side, or next to a bound two steps inward. A
    neighbour that is not finite counts as 1 below x, so that a maximum stays on a bound off which the function is −∞.
    """
    size = x.size
    (first, second), axes = np.triu_indices(size, 1), np.eye(size)
    near_lower, near_upper = x - steps <= lower, x + steps >= upper
    a = jnp.where(near_upper, -steps, steps)
    b = jnp.where(near_lower | near_upper, 2 * a, -a)
    moves = jnp.vstack([np.zeros(size), a * axes, b * axes, a * (axes[first] + axes[second])])
    values, extras = jax.vmap(function)(x + moves)
    rises = jnp.where(jnp.isfinite(values[1:]), values[1:] - values[0], -1)
    at_a, at_b, at_pairs = jnp.split(rises, [size, 2 * size])
    curvatures = 2 * (at_a / a - at_b / b) / (a - b)
    mixed = (at_pairs - at_a[first] - at_a[second]) / (a[first] * a[second])
    position = np.diag(np.arange(size))
    position[first, second] = position[second, first] = size + np.arange(first.size)
    return values[0], at_a / a - curvatures * a / 2, jnp.append(curvatures, mixed)[position], extras[0]
