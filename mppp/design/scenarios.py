"""The assemblages that a design is tried on: one model, or several that a pilot sample leaves open.

A scenario is written z = (coordinates, log M), where M is the species that it expects by its effort.
"""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from mppp.data import InputError
from mppp.data.checks import Floats
from mppp.engine.batches import as_one_row, take_rows
from mppp.inference import quantities
from mppp.inference.likelihood.batch import Batch
from mppp.inference.likelihood.count_window import count_window_of
from mppp.inference.likelihood.expected import expected_sample
from mppp.inference.mle.search import maximise
from mppp.inference.mle.surrogate import ChebyshevSurrogate
from mppp.inference.targets import Target
from mppp.models.family import Family
from mppp.models.model import Model, family_of, with_log_scale

_DIFFERENCE_STEP = 1e-6
_AMPLE_SPECIES = 1e5
"""Species enough for the expected sample's optimum to be found to six digits."""


class Scenarios(NamedTuple):
    """Models of one family and effort, as a row of coordinates `x` and a number of `species` each."""

    family: Family
    x: Floats
    species: Floats
    effort: float

    @classmethod
    def of(cls, models: Model) -> "Scenarios":
        """Each model's coordinates are found as the optimum for the sample that it expects."""
        family, species = family_of(models), quantities.esac(models, np.ones(1))[:, 0]
        ample = with_log_scale(models, models.log_scale + np.log(_AMPLE_SPECIES / species))
        expected = [expected_sample(take_rows(ample, row), rho=None) for row in range(len(species))]
        return cls(family, maximise(family, Batch.of(expected)).x, species, models.effort[0])

    @property
    def free(self) -> Any:
        """Which of z are not on a boundary. As in a fit's summary, the others are held where they are."""
        return np.column_stack([self.family.box.interior(self.x), np.ones(len(self.x), bool)])

    def with_neighbours(self, surrogate: ChebyshevSurrogate | None = None) -> tuple[Model, Floats]:
        """Each scenario's model followed by one a small step along each of z, and the steps. They stay in the box."""
        x, size = self.x, self.x.shape[1] + 1
        inward = np.where(x + _DIFFERENCE_STEP < self.family.box.upper, _DIFFERENCE_STEP, -_DIFFERENCE_STEP)
        steps = np.column_stack([inward, np.full(len(x), _DIFFERENCE_STEP)])
        moves = np.eye(size + 1, size, -1) * steps[:, None]
        z = (np.column_stack([x, np.log(self.species)])[:, None] + moves).reshape(-1, size)
        log_totals = None if surrogate is None else surrogate.log_totals(x, moves[..., :-1]).ravel()
        return models_expecting(self.family, z, self.effort, log_totals), steps

    def values_and_gradients(
        self, targets: Sequence[Target], surrogate: ChebyshevSurrogate | None = None
    ) -> Iterator[tuple[Floats, Floats]]:
        """Each target in each scenario, and its gradient by z, from one-sided differences."""
        models, steps = self.with_neighbours(surrogate)
        for target in targets:
            values = target.value(models).reshape(len(steps), -1)
            with np.errstate(invalid="ignore", over="ignore"):
                gradient = (values[:, 1:] - values[:, :1]) / steps
            yield values[:, 0], np.where(self.free, gradient, 0)


def models_expecting(family: Family, z: Floats, effort: float, known_log_totals: Floats | None = None) -> Model:
    """The model at each row of z. `known_log_totals` holds log M at unit scale, or NaN where it has to be computed."""
    at_unit_scale = quantities.models_at(family, z[:, :-1], np.zeros(len(z)), effort)
    log_totals = np.full(len(z), np.nan) if known_log_totals is None else known_log_totals.copy()
    if (missing := np.isnan(log_totals)).any():
        log_totals[missing] = quantities.log_esac(take_rows(at_unit_scale, missing))
    return with_log_scale(at_unit_scale, z[:, -1] - log_totals)


def models_of(source: Any) -> Model | None:
    """The models of a model, fit, bootstrap or posterior, with a leading axis. None for anything else."""
    models = getattr(source, "models", getattr(source, "model", source))
    if not isinstance(models, Model):
        return None
    require_all_counts(family_of(models))
    if not isinstance(source, Model) and count_window_of(getattr(source, "fit", source)).max_count:
        raise InputError("A fit with max_count describes rare species only, and a design needs all. Fit without it.")
    return models if np.ndim(models.log_scale) else as_one_row(models)


def require_all_counts(family: Family) -> None:
    if family.max_count is not None:
        raise InputError(f"The {family.name} family describes rare species only, and a design needs all. Use another.")
