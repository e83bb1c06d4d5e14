"""The trapezoidal rule after a change of variable.

The nodes carry no gradient, since an integral does not depend on where they are.
"""

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

NEGLIGIBLE = 34.0
"""An integrand is followed until its log has fallen by this much."""

SADDLE_CLEARANCE = 7.26
"""A contour's saddle is found as if the nearest singularity had this much more order, to keep clear of it."""
_CONTOUR_STEP, _CONTOUR_NODES, _CONTOUR_SIZE, _CONTOUR_BEND = 0.0773, 20, 9.05, 0.934


def real_line_rule(low: Array, high: Array, left_decay: Array, right_decay: Array, size: int) -> tuple[Array, Array]:
    """Nodes and log-weights over the real line, from x = z + e^(z − high) − e^(low − z) with z evenly spaced.

    The integrand has its features in [low, high], and decays exponentially outside it, at least at the rates given.
    Nodes are even inside and spread exponentially outside, so a slow decay costs only its logarithm.
    """
    low, high, left_decay, right_decay = jax.lax.stop_gradient((low, high, left_decay, right_decay))
    first = low - jnp.log(NEGLIGIBLE / jnp.clip(left_decay, 1e-16, 1))
    last = high + jnp.log(NEGLIGIBLE / jnp.clip(right_decay, 1e-16, 1))
    step = (last - first) / (size - 1)
    z = first + step * jnp.arange(size)
    above, below = jnp.exp(z - high), jnp.exp(low - z)
    return z + above - below, jnp.log(step * (1 + above + below))


def sinh_rule(centre: Array, below: Array, above: Array, size: int) -> tuple[Array, Array]:
    """Offsets from `centre` in [−below, above], and their weights, for an integrand that vanishes at both ends.

    The nodes are x = 2 sinh z with z evenly spaced. They are closest near x = 0, where a factor exp(−eˣ) falls steeply.
    """
    scale = 2.0
    middle = jnp.arcsinh(centre / scale)
    first = jnp.arcsinh((centre - below) / scale) - middle
    step = (jnp.arcsinh((centre + above) / scale) - middle - first) / (size - 1)
    z = first + step * jnp.arange(size)
    rising = jnp.exp(middle + z)
    falling = 1 / rising
    # sinh(middle + z) − sinh(middle), as a product, because the span can be 10⁻⁶ of the centre.
    offsets = scale / 2 * jnp.expm1(z) * (jnp.exp(middle) + falling)
    return jax.lax.stop_gradient((offsets, scale / 2 * step * (rising + falling)))


def contour_rule(width: Array) -> tuple[Array, Array]:
    """Nodes x and weights for Cauchy's integral of a high Taylor coefficient: (1/2πi) ∫ f dx = Σ Im(weight · f).

    The path is a hyperbola in x = log(s/saddle), in units of the saddle's `width`. Its shape minimises the worst error
    from a weak branch point to a pure exponential, which is 6·10⁻¹¹ for orders of 64 and above.
    """
    z = (np.arange(_CONTOUR_NODES) + 0.5) * _CONTOUR_STEP
    size = _CONTOUR_SIZE * jax.lax.stop_gradient(width)[..., None]
    path = _CONTOUR_BEND * (np.cosh(z) - 1) + 1j * np.sinh(z)
    tangent = _CONTOUR_BEND * np.sinh(z) + 1j * np.cosh(z)
    return size * path, size * (tangent * _CONTOUR_STEP / np.pi)


def circle_rule(size: int) -> tuple[Array, Array]:
    """The same for a low order, on the upper half of the circle through the saddle."""
    return 1j * jnp.pi * (jnp.arange(size) + 0.5) / size, jnp.asarray(1j / size)
