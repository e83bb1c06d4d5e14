"""The formulas behind a model's methods, written once for every shape.

Each kernel takes one process and vectors of points, and is called through `at_points`. Effort t is in the user's unit.
"""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.scipy.special import gammaln

from mppp.engine.batches import as_rows, map_points, map_rows
from mppp.engine.compilation import Kernel
from mppp.engine.precision import as_floats
from mppp.models.arguments import common_shape
from mppp.models.shape import ANY_COUNTS, CountBounds, Process, Shape
from mppp.numerics.elementary import max_log


def at_points(kernel: Kernel, process: Process, *points: Any, **static: Any) -> Any:
    """One of the kernels here, at points of any shapes. A batch of processes broadcasts with the points."""
    if not (batch_shape := np.shape(process.log_scale)):
        return map_points(kernel, process, *points, **static)
    _, arrays = as_floats(*points)
    shape = common_shape("The model's parameters and the arguments", batch_shape, *(each.shape for each in arrays))
    rows = [as_rows(each, each.shape, shape) for each in arrays]
    name = kernel.function.__name__
    return map_rows(_paired_kernel, as_rows(process, batch_shape, shape), *rows, name=name, **static).reshape(shape)


@Kernel
def _paired_kernel(processes: Process, *points: Array, name: str, **static: Any) -> Array:
    """Each process at its own point. The kernel is given by name, which is the same in every run."""
    function = globals()[name].function
    return jax.vmap(lambda process, *point: function(process, *(each[None] for each in point), **static)[0])(
        processes, *points
    )


def log_expected_frequencies(process: Process, k: Any, t: Any, bounds: CountBounds = ANY_COUNTS) -> Any:
    """log E Nₖ(t), for counts and efforts of any shapes that broadcast."""
    return at_points(_log_frequencies_kernel, process, k, t, bounds=bounds)


@Kernel
def _log_frequencies_kernel(process: Process, k: Array, t: Array, bounds: CountBounds) -> Array:
    logs = _log_frequencies(process.shape, k, _log_multiple(process, t), bounds)
    return jnp.where(t > 0, process.log_scale + logs, -jnp.inf)


@Kernel
def esac_kernel(process: Process, t: Array) -> Array:
    """ψ(t). At t = 0 it is written as tψ′(0), which has the right derivative."""
    shape, log_scale, effort = process
    value = jnp.exp(log_scale + jax.vmap(shape.log_esac)(_log_multiple(process, jnp.where(t > 0, t, effort))))
    slope_at_origin = jnp.exp(jnp.minimum(log_scale + shape.log_total_rate(), max_log())) / effort
    return jnp.where(t > 0, value, t * slope_at_origin)


@Kernel
def log_derivative_kernel(process: Process, k: Array, t: Array, bounds: CountBounds) -> Array:
    """log |ψ⁽ᵏ⁾(t)| = log E Nₖ(t) + log k! − k log t."""
    shape, log_scale, effort = process
    log_t = _log_multiple(process, t)
    value = log_scale + _log_frequencies(shape, k, log_t, bounds) + gammaln(k + 1) - k * (log_t + jnp.log(effort))
    return jnp.where((t == 0) & _has_infinite_rate(shape), jnp.inf, value)


@Kernel
def derivative_ratio_kernel(process: Process, j: Array, t: Array, bounds: CountBounds) -> Array:
    """−ψ⁽ʲ⁾(t)/ψ⁽ʲ⁺¹⁾(t) = t E Nⱼ(t) / ((j + 1) E Nⱼ₊₁(t))."""
    shape, _, effort = process
    log_t = _log_multiple(process, t)
    numerator, denominator = _log_frequencies(shape, j, log_t, bounds), _log_frequencies(shape, j + 1, log_t, bounds)
    # A straight ψ has no curvature at any order, so its ratios are infinite.
    straight = denominator == -jnp.inf
    ratio = effort / (j + 1) * jnp.exp(jnp.where(straight, 0, log_t + numerator - denominator))
    return jnp.where(straight, jnp.inf, jnp.where((t == 0) & _has_infinite_rate(shape), 0, ratio))


@Kernel
def good_turing_kernel(process: Process, k: Array, t: Array, bounds: CountBounds) -> Array:
    """(k + 1) E Nₖ₊₁(t)/(Λt), where Λ is the total rate."""
    shape, log_t = process.shape, _log_multiple(process, t)
    share = (k + 1) * jnp.exp(_log_frequencies(shape, k + 1, log_t, bounds) - log_t - shape.log_total_rate())
    return jnp.where(t == 0, k == 0, jnp.where(_has_infinite_rate(shape), 0, share))


@Kernel
def hill_kernel(process: Process, q: Array, bounds: CountBounds) -> Array:
    logs = jax.vmap(lambda q: process.shape.log_hill(q, bounds))(q) + process.log_scale
    overflows = logs >= 4 * max_log()
    return jnp.where(overflows, jnp.inf, jnp.exp(jnp.where(overflows, 0, logs)))


def hill_bounds(max_order: float) -> CountBounds:
    """The counts whose expected frequencies the Hill numbers up to this order are integrals of."""
    return CountBounds(1, max(4, int(max_order) + 2))


def _log_multiple(process: Process, t: Array) -> Array:
    """log(t/effort), where t = 0 stands for a time so short that nothing has changed."""
    return jnp.where(t > 0, jnp.log(jnp.where(t > 0, t, 1) / process.effort), -max_log())


def _log_frequencies(shape: Shape, k: Array, log_t: Array, bounds: CountBounds) -> Array:
    """At one effort, or at an effort for each count."""
    if log_t.ndim == 0:
        return shape.log_frequencies(k, log_t, bounds)
    return jax.vmap(lambda k, log_t: shape.log_frequencies(k[None], log_t, bounds)[0])(k, log_t)


def _has_infinite_rate(shape: Shape) -> Array:
    return shape.slope_exponents().at_origin > 0
