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


class RateGrid(NamedTuple):
    rates: Floats
    widths: Floats
    """The span of log-rate that each stands for."""

    @classmethod
    def spaced(cls, step: float, evenly_from: float, max_rate: float) -> "RateGrid":
        """log λ = u − exp(u₀ − u) for evenly spaced u. Below u₀ that reaches quickly into a power law's tail."""
        start = np.log(evenly_from)
        u = np.arange(start - 4.4, np.log(max_rate) + step, step)
        return cls(np.exp(u - np.exp(start - u)), step * (1 + np.exp(start - u)))


class RateMeasures(NamedTuple):
    rates: Floats
    species: Floats
    """The species expected at each of the rates (columns) under each draw of the measure (rows)."""

    @classmethod
    def of_models(cls, models: Model, max_rate: float) -> "RateMeasures":
        """By the inversion formula of Post and Widder: the density over log λ is the limit of k E Nₖ(k/λ) as k grows.

        At k = 64 it blurs the log-rates by 1/8, and taking k − 1 for the second k keeps their mean.
        """
        rates, widths = RateGrid.spaced(0.2, 3e-4, max_rate)
        log_efforts, batch_size = np.log((MAX_SMALL_COUNT - 1) / rates), family_of(models).batch_sizes.general
        logs = map_rows(_top_count_kernel, process_of(models), shared=(log_efforts,), batch_size=batch_size)
        return cls(rates, MAX_SMALL_COUNT * widths * np.exp(logs))

    def on_grid(self, grid: RateGrid, multiple: float) -> Floats:
        """The species at other rates, in a sample of this multiple of the effort. There are none past the ends."""
        from scipy.interpolate import PchipInterpolator

        log_rates = np.log(self.rates)
        log_densities = np.log(np.nan_to_num(self.species).clip(1e-300) / np.gradient(log_rates))
        found = PchipInterpolator(log_rates, log_densities, axis=1, extrapolate=False)(np.log(grid.rates / multiple))
        return np.nan_to_num(np.exp(found)) * grid.widths


@Kernel
def _top_count_kernel(log_t: Array, processes: Process) -> Array:
    """log E N₆₄(t), with a row per process and a column per effort."""

    def of_one(process: Process, log_t: Array) -> Array:
        k = jnp.full(1, float(MAX_SMALL_COUNT))
        return process.shape.log_frequencies(k, log_t, SMALL_COUNTS)[0] + process.log_scale

    return jax.vmap(jax.vmap(of_one, (None, 0)), (0, None))(processes, log_t)
