"""What a fit gives intervals for."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from mppp.data.checks import Floats
from mppp.inference import quantities
from mppp.inference.likelihood.cells import SmallCounts, small_counts_size
from mppp.inference.likelihood.count_window import CountWindow
from mppp.inference.likelihood.incidences import Incidences
from mppp.models.family import Family
from mppp.models.model import Model, parameters_of
from mppp.models.shape import OWN_EFFORT, CountBounds, Process


class Quantities(ABC):
    """Functions of a model that one number tells apart. A subclass is a frozen dataclass, and is static in JAX."""

    @abstractmethod
    def of_models(self, models: Model, which: Floats) -> Floats:
        """A row for each model, and a column for each of `which`."""

    @abstractmethod
    def of_process(self, family: Family, process: Process, which: Array) -> Array:
        """One of them for one process, in traced code."""


@dataclass(frozen=True)
class Parameters(Quantities):
    """By their positions among the family's."""

    def of_models(self, models: Model, which: Floats) -> Floats:
        return np.stack(list(parameters_of(models).values()), axis=1)[:, which.astype(int)]

    def of_process(self, family: Family, process: Process, which: Array) -> Array:
        return jnp.stack(list(family.parameters(process).values()))[which.astype(int)]


@dataclass(frozen=True)
class HillNumbers(Quantities):
    """By their orders, within these bounds. Order 0 is only the species that were missed or are below `min_count`."""

    min_count: int
    bounds: CountBounds
    units: int | None = None
    """Of an incidence sample. They matter only with a `min_count`, and each number has its own compiled code."""

    def of_models(self, models: Model, which: Floats) -> Floats:
        return quantities.hill_or_unseen(models, which, CountWindow(self.min_count), self.units)

    def of_process(self, family: Family, process: Process, which: Array) -> Array:
        window = CountWindow(self.min_count)
        counts = SmallCounts(None, small_counts_size(np.inf, window), window)
        cells = jax.tree.map(jnp.asarray, Incidences.empty(self.units, window)) if self.units else counts
        _, log_counted = cells.log_means(process.shape, OWN_EFFORT)
        hill = jnp.exp(process.shape.log_hill(which, self.bounds) + process.log_scale)
        unseen = jnp.where(hill < jnp.inf, jnp.maximum(hill - jnp.exp(log_counted + process.log_scale), 0), jnp.inf)
        return jnp.where(which == 0, unseen, hill)
