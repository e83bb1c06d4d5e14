"""A design: when to stop recording a species, how much effort to spend, and how finely to record times."""

from typing import Any, NamedTuple

import numpy as np

from mppp.data import InputError
from mppp.data.checks import Floats, whole_number
from mppp.inference.likelihood.batch import Batch
from mppp.inference.likelihood.cells import LargeCounts
from mppp.inference.likelihood.expected import expected_sample
from mppp.inference.likelihood.poisson import Likelihood
from mppp.models.model import Model

DEFAULT_RHOS = (1, 2, 3, 4, 6, 8, 12, 16, 24, 32, 64, np.inf)
_MAX_RHO = 1000


class Design(NamedTuple):
    rho: int | None
    """None for a full count."""
    multiple: float
    """The effort, as a multiple of the model's."""
    periods: int | None
    """The number of equal periods by which times are recorded, or None for exact times."""

    def expected_sample(self, model: Model) -> Likelihood:
        edges = None if self.periods is None else np.linspace(0, 1, self.periods + 1)
        return expected_sample(model, self.rho, edges=edges, multiple=self.multiple)

    def records(self, batch: Batch) -> Floats:
        """The sightings written down in each replicate."""
        total = batch.small_counts.species @ np.arange(1, batch.small_counts.size + 1)
        for ragged in batch.other_cells:
            per_species = ragged.cells.counts if isinstance(ragged.cells, LargeCounts) else self.rho
            total = total + ragged.sums(ragged.cells.species * per_species)
        return total


def checked_rhos(given: Any) -> list[int | None]:
    """Ascending values of ρ. None stands for infinity, the full count."""
    values = list(given) if np.iterable(given) and not isinstance(given, str) else [given]
    finite = sorted({whole_number(each, "rho") for each in values if each != np.inf})
    if not values or max(finite, default=1) > _MAX_RHO:
        raise InputError(f"rho takes whole numbers from 1 to {_MAX_RHO}, or inf for a full count, not {given!r}.")
    return [*finite, None] if np.inf in values else [*finite]
