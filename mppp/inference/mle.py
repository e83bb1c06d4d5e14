"""Maximum likelihood for one sample."""

import warnings
from dataclasses import dataclass
from functools import partial
from typing import Any

import jax
import numpy as np
import pandas as pd

from mppp.data import MpppWarning, UndeterminedError
from mppp.data.checks import Floats, confidence_level, hill_orders
from mppp.data.result_tables import tidy
from mppp.inference import quantities
from mppp.inference.batch import Batch, take
from mppp.inference.bootstrap import Bootstrap
from mppp.inference.condensing import condensed
from mppp.inference.engine import Engine
from mppp.inference.goodness import GoodnessOfFit, pearson, pooled_cells
from mppp.inference.likelihood import Data, Likelihood, Window, as_data, require_informative
from mppp.inference.newton import Optima
from mppp.inference.search import boundaries, fitted, freedom, log_likelihoods, maximise
from mppp.inference.uncertainty import Surface, profile_intervals, standard_errors
from mppp.models.families import Family, as_family
from mppp.models.model import Model

_MANY_CELLS = 100
"""A likelihood with more cells is searched in condensed form."""


@dataclass(frozen=True, repr=False, eq=False)
class Fit:
    """A family's maximum-likelihood fit to a sample.

    Attributes:
        model: the fitted model, whose `effort` is the sample's.
        log_likelihood: as `mppp.log_likelihood` gives it.
        at_boundary: the boundaries on which the optimum lies, such as ("b2 = inf",). Empty for an interior optimum.
    """

    data: Data
    model: Model
    log_likelihood: float
    converged: bool
    at_boundary: tuple[str, ...]
    _window: Window
    _surface: Surface

    @classmethod
    def of(cls, data: Data, family: Family, window: Window) -> "Fit":
        window = window.suiting(family, data)
        likelihood = Likelihood.of(data, window)
        require_informative(data, window, likelihood)
        exact = Batch.of([likelihood])
        batch = Batch.of([condensed(likelihood)[0]]) if likelihood.species.size > _MANY_CELLS else exact
        optimum = maximise(family, batch)
        if not np.isfinite(optimum.at.value[0]):
            raise UndeterminedError(
                f"The likelihood of {family.family} is not finite at any starting point. If this is your own family, "
                "check its formula, and the starts and ranges of its parameters."
            )
        models = fitted(family, batch, optimum, data.effort)
        model, at_boundary = take(models, 0), boundaries(family, batch, models, optimum.x)[0]
        final = optimum if batch is exact else optimum._replace(at=exact.evaluate(family, optimum.x, np.zeros(1, int)))
        value, surface = float(log_likelihoods(family, exact, final)[0]), Surface(family, batch, optimum, data.effort)
        return cls(data, model, value, bool(optimum.converged[0]), at_boundary, window, surface)

    @property
    def family(self) -> str:
        return self.model.family

    @property
    def params(self) -> dict[str, float]:
        return self.model.params

    @property
    def aic(self) -> float:
        """Akaike's criterion. Only differences between fits to one sample and one count window mean anything."""
        return 2 * (self._size - self.log_likelihood)

    @property
    def _size(self) -> float:
        return freedom(type(self.model), self._optimum)[0].item()

    @property
    def _free(self) -> int:
        return round(self._size - (~self._surface.free).sum())

    @property
    def _optimum(self) -> Optima:
        return self._surface.optimum

    def hill(self, q: Any) -> Any:
        """Hill numbers of the whole assemblage. Order 0 is the species observed plus those that the model says were
        missed, which differs from `model.hill(0)` only under a count window."""
        values = self._hill(jax.tree.map(np.atleast_1d, self.model), hill_orders(q))[0]
        return values if np.ndim(q) else values[0]

    def richness(self) -> float:
        """The number of species in the whole, which may be infinite."""
        return float(self.hill(0))

    def summary(self) -> pd.DataFrame:
        """The parameters with their standard errors."""
        errors, notes = standard_errors(self._surface, self._parameters)
        table = {"parameter": list(self.params), "estimate": list(self.params.values()), "se": errors, "note": notes}
        return tidy(table, index="parameter")

    def profile(self, q: Any = None, level: float = 0.95) -> pd.DataFrame:
        """Profile-likelihood intervals for the parameters, or with `q` for the Hill numbers of those orders."""
        if q is None:
            index, estimates = pd.Index(self.params, name="parameter"), list(self.params.values())
            wanted = [partial(self._parameters, names=[name]) for name in self.params]
        else:
            index, estimates = pd.Index(q := hill_orders(q), name="q"), self.hill(q)
            wanted = [partial(self._hill, q=order) for order in q[:, None]]
        lower, upper = profile_intervals(self._surface, wanted, confidence_level(level))
        return pd.DataFrame({"estimate": estimates, "lower": lower, "upper": upper}, index=index)

    def goodness_of_fit(self) -> GoodnessOfFit:
        """Pearson's test. A parameter on a boundary costs no degree of freedom.

        Raises `UndeterminedError` where the sample is too small for the test.
        """
        return pearson(self._cells(), self._free)

    def bootstrap(
        self,
        replicates: int = 2999,
        seed: Any = 0,
        *,
        device: Any = None,
        executor: Any = None,
        chunk: int | None = None,
    ) -> Bootstrap:
        """Refit samples simulated from the fitted model. The last three arguments are those of `fit_many`."""
        return Bootstrap.of(self, replicates, seed, Engine(device, executor, chunk))

    def _cells(self) -> pd.DataFrame:
        return pooled_cells(self.data, self._window, self.model, self._free)

    def _parameters(self, models: Model, names: list[str] | None = None) -> Floats:
        values = models._params()
        return np.stack([values[name] for name in names or self.params], axis=1)

    def _hill(self, models: Model, q: Floats) -> Floats:
        quantities.require_whole_range(q, self._window)
        seen = quantities.counted(self.data, self._window)
        return np.column_stack(
            [
                quantities.hill(models, each) if each[0] else seen + quantities.uncounted(models, self._window)
                for each in q[:, None]
            ]
        )

    def __repr__(self) -> str:
        window = "" if self._window == Window() else f", {self._window}"
        lines = [
            f"{self.family} fitted to {self.data!r}{window}",
            f"log-likelihood {self.log_likelihood:.2f}, AIC {self.aic:.2f}, richness {self.richness():.6g}",
            *(["NOT CONVERGED"] * (not self.converged)),
            *([f"on the boundary {', '.join(self.at_boundary)}"] * bool(self.at_boundary)),
            self.summary().drop(columns="note").to_string(float_format="{:.5g}".format),
        ]
        return "\n".join(lines)


def fit(data: Any, family: str | Family = "ldr1", *, min_count: int = 1, max_count: int | None = None) -> Fit:
    """Fit a family by maximum likelihood.

    Args:
        data: a sample, or a list, array or Series of abundances.
        family: a name such as "ldr1", "rdr1" or "lognormal", or a model class.
        min_count, max_count: use only the species with counts in this range. `min_count=2` suits samples whose
            singletons were filtered out or cannot be trusted; `max_count` fits the rare species alone.
    """
    sample = as_data(data)
    result = Fit.of(sample, as_family(family), Window.of(sample, min_count, max_count))
    if not result.converged:
        message = (
            f"The {result.family} fit did not converge; do not rely on it. Try a simpler family or a count window."
        )
        warnings.warn(message, MpppWarning, stacklevel=2)
    return result
