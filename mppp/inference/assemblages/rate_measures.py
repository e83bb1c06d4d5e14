"""A rate measure ν as numbers of species on a grid of rates. A rate is a species' expected count in the sample."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from mppp.data.checks import Floats
from mppp.engine.batches import map_rows
from mppp.engine.compilation import Kernel
from mppp.models.model import Model, family_of, process_of
from mppp.models.shape import MAX_SMALL_COUNT, SMALL_COUNTS, Process

_STEP = 0.2


class RateMeasures(NamedTuple):
    rates: Floats
    species: Floats
    """The species expected at each of the rates (columns) under each draw of the measure (rows)."""

    @classmethod
    def of_models(cls, models: Model, max_rate: float) -> "RateMeasures":
        """By the inversion formula of Post and Widder: the density over log λ is the limit of k E Nₖ(k/λ) as k grows.

        At k = 64 it blurs the log-rates by 1/8, and taking k − 1 for the second k keeps their mean. The nodes are
        log λ = u − exp(−8 − u) for evenly spaced u, which reach far into a power law's tail.
        """
        u = np.arange(-12.4, np.log(max_rate) + _STEP, _STEP)
        log_rates, widths = u - np.exp(-8 - u), _STEP * (1 + np.exp(-8 - u))
        log_efforts, batch_size = np.log(MAX_SMALL_COUNT - 1) - log_rates, family_of(models).batch_sizes.general
        logs = map_rows(_top_count_kernel, process_of(models), shared=(log_efforts,), batch_size=batch_size)
        return cls(np.exp(log_rates), MAX_SMALL_COUNT * widths * np.exp(logs))


@Kernel
def _top_count_kernel(log_t: Array, processes: Process) -> Array:
    """log E N₆₄(t), with a row per process and a column per effort."""

    def of_one(process: Process, log_t: Array) -> Array:
        k = jnp.full(1, float(MAX_SMALL_COUNT))
        return process.shape.log_frequencies(k, log_t, SMALL_COUNTS)[0] + process.log_scale

    return jax.vmap(jax.vmap(of_one, (None, 0)), (0, None))(processes, log_t)
