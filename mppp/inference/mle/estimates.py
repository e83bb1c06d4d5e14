"""From the optima of a search to fitted models and their statistics."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from mppp.data import Sample
from mppp.data.checks import Floats, hill_orders
from mppp.engine.batches import as_one_row, take_rows
from mppp.engine.devices import DeviceNames, on_own_devices
from mppp.inference import quantities
from mppp.inference.likelihood.batch import Batch
from mppp.inference.likelihood.count_window import CountWindow, units_of
from mppp.inference.mle.search import Maxima
from mppp.models.family import Family
from mppp.models.model import Model, family_of


@dataclass(frozen=True, repr=False, eq=False)
class PointEstimate:
    """The part of a `Fit` that has no uncertainty in it."""

    data: Sample
    model: Model
    log_likelihood: float
    converged: bool
    at_boundary: tuple[str, ...]
    _window: CountWindow
    _parameter_count: float
    _devices: DeviceNames

    @property
    def family(self) -> str:
        return self.model.family

    @property
    def params(self) -> dict[str, float]:
        return self.model.params

    @property
    def aic(self) -> float:
        """Akaike's criterion. Only differences between fits to one sample and one count window mean anything."""
        return 2 * (self._parameter_count - self.log_likelihood)

    @on_own_devices
    def hill(self, q: Any) -> Any:
        """Hill numbers of the fitted process. For those of the assemblage that was sampled, use `mppp.diversity`.

        Order 0 is the species observed plus those that the model says were missed, which differs from `model.hill(0)`
        only under a count window.
        """
        orders = hill_orders(q)
        quantities.require_common_species(orders, self._window)
        values = self._with_species_seen(
            orders, quantities.hill_or_unseen(as_one_row(self.model), orders, self._window, units_of(self.data))
        )
        return values if np.ndim(q) else values[0]

    def richness(self) -> float:
        """The number of species in the whole, which may be infinite."""
        return float(self.hill(0))

    def _with_species_seen(self, q: Floats, hill_or_unseen: Floats) -> Floats:
        return hill_or_unseen[0] + np.where(q == 0, self._window.trusted_species(self.data), 0)


def parameter_count_of(fit: PointEstimate) -> float:
    return fit._parameter_count


def fitted_models(family: Family, batch: Batch, optima: Maxima, effort: float | Floats) -> Model:
    """The models at the optima. The best scale makes the species expected equal to those seen."""
    return quantities.models_at(family, optima.x, np.log(np.maximum(batch.species, 1)) - optima.at.log_total, effort)


def log_likelihoods(family: Family, batch: Batch, optima: Maxima) -> Floats:
    """S(log S − 1) − loss for a sample of S species, without any penalty that the loss includes."""
    penalty = (optima.x**2).sum(1) / 2 if family.mixture() else 0
    return batch.species * (np.log(np.maximum(batch.species, 1)) - 1) - optima.at.loss + penalty


def parameter_counts(family: Family, optima: Maxima) -> Floats:
    """The number of parameters, the scale included.

    Under a penalty it is the effective number: each eigenvalue λ of the penalised Hessian counts as 1 − 1/λ.
    """
    count = 1 + optima.x.shape[1]
    if not family.mixture():
        return np.full(len(optima.x), count)
    return count - (1 / np.maximum(np.linalg.eigvalsh(optima.at.hessian), 1)).sum(1)


def boundaries_reached(batch: Batch, models: Model, x: Floats) -> list[tuple[str, ...]]:
    """The boundaries on which each optimum lies, in terms of the parameters where the family can name them."""
    family = family_of(models)
    on_bound = (x <= family.box.lower) | (x >= family.box.upper)
    found: list[tuple[str, ...]] = [()] * len(x)
    for row in np.flatnonzero(on_bound.any(1)):
        coordinates = (family.coordinates[axis].name for axis in np.flatnonzero(on_bound[row]))
        by_parameter = family.boundaries(take_rows(models, row).params)
        found[row] = by_parameter or tuple(f"{name} at the end of its range" for name in coordinates)
    if batch.small_counts.window.min_count > 1:
        # The likelihood can keep rising as the ignored classes grow, until rounding hides the rest.
        for row in np.flatnonzero(quantities.log_esac(models) > np.log(1e5 * batch.species)):
            found[row] = ("species below min_count = inf",)
    return found
