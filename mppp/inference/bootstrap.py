"""The parametric bootstrap of Li and Li's appendix K."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from mppp.classical.intervals import shortest_interval
from mppp.data import MpppWarning, UndeterminedError
from mppp.data.checks import Floats, hill_orders, positive_efforts, random_generator, whole_number
from mppp.data.progress import progress
from mppp.inference import quantities
from mppp.inference.batch import Batch, join, take
from mppp.inference.engine import Engine, spans
from mppp.inference.expected import expected_like, simulated
from mppp.inference.search import Hints, fitted, refit
from mppp.models.families import Family
from mppp.models.model import Model

if TYPE_CHECKING:
    from mppp.inference.mle import Fit


@dataclass(frozen=True, repr=False, eq=False)
class Bootstrap:
    """Refits of samples simulated from a fit.

    Intervals of diversity are the shortest that hold the stated share of the replicates, and may end at infinity.

    Attributes:
        models: the refitted models, as one model whose leaves have a leading axis, ready for `jax.vmap`.
        failed: the numbers of the replicates whose refit did not converge. They are left out of everything else.
    """

    fit: "Fit"
    replicates: int
    failed: tuple[int, ...]
    models: Model
    _noise_seed: int

    @classmethod
    def of(cls, fit: "Fit", replicates: int, seed: Any, engine: Engine) -> "Bootstrap":
        replicates, rng, family = (
            whole_number(replicates, "replicates", minimum=19),
            random_generator(seed),
            type(fit.model),
        )
        cells = expected_like(fit.data, fit._window, fit.model)
        make = partial(simulated, cells, (int(rng.integers(2**63)),))
        work = partial(_refits, family, make, Hints.of(family, Batch.of([cells]), fit._optimum, make), fit.data.effort)
        models, converged = [], []
        with progress("Bootstrap", replicates) as advance:
            for found, done in engine.run(work, spans(replicates, engine.size(replicates, cells.species.size))):
                models.append(found)
                converged.append(done)
                advance(done.size)
        good = np.concatenate(converged)
        failed = tuple(np.flatnonzero(~good).tolist())
        if 2 * len(failed) > replicates:
            raise UndeterminedError(
                f"{len(failed)} of {replicates} bootstrap refits failed, so the sample does not determine intervals "
                f"for {fit.family}. Try a family with fewer parameters."
            )
        if failed:
            message = (
                f"{len(failed)} of {replicates} bootstrap refits of {fit.family} did not converge and are left out. "
                "If they are more than a few, the intervals are too narrow; try a family with fewer parameters."
            )
            warnings.warn(message, MpppWarning, stacklevel=3)
        return cls(fit, replicates, failed, take(join(models), good), int(rng.integers(2**63)))

    @property
    def params(self) -> pd.DataFrame:
        """The parameters, a row per replicate."""
        return pd.DataFrame(self.models._params(), index=np.delete(np.arange(self.replicates), self.failed))

    def summary(self, level: float = 0.95) -> pd.DataFrame:
        """The parameters with equal-tailed intervals, which do not depend on how a parameter is written."""
        estimates = self.fit.params
        draws = self.params[list(estimates)].to_numpy()
        lower, upper = quantities.central_interval(draws, level)
        table = {"estimate": list(estimates.values()), "lower": lower, "upper": upper}
        return pd.DataFrame(table, index=pd.Index(estimates, name="parameter"))

    def hill(self, q: Any = (0, 1, 2), level: float = 0.95) -> pd.DataFrame:
        """Hill numbers with their intervals.

        Order 0 is the species observed plus an interval for those missed, so it never falls below the observed.
        """
        q, fit = hill_orders(q), self.fit
        estimates, draws = fit.hill(q), quantities.hill(self.models, q)
        if (q == 0).any():
            missed = quantities.drawn(
                quantities.uncounted(self.models, fit._window), random_generator(self._noise_seed)
            )
            draws[:, q == 0] = missed[:, None]
        table = _intervals(pd.Index(q, name="q"), estimates, draws, level)
        table.loc[q == 0, ["lower", "upper"]] += quantities.counted(fit.data, fit._window)
        return table

    def esac(self, effort: Any, level: float = 0.95) -> pd.DataFrame:
        """The expected number of species at each effort, in the sample's own unit, with its interval."""
        effort = positive_efforts(effort)
        draws = quantities.esac(self.models, effort / self.fit.data.effort)
        return _intervals(pd.Index(effort, name="effort"), self.fit.model.esac(effort), draws, level)

    def __repr__(self) -> str:
        title = f"Bootstrap of {self.fit.family}: {self.replicates:,} replicates, {len(self.failed):,} failed"
        return f"{title}\n{self.summary().to_string(float_format='{:.5g}'.format)}"


def _refits(
    family: Family, make: Callable[[range], Batch], hints: Hints, effort: float, span: range
) -> tuple[Model, Any]:
    batch = make(span)
    optima = refit(family, batch, hints)
    return fitted(family, batch, optima, effort), optima.converged


def _intervals(index: pd.Index, estimates: Any, draws: Floats, level: float) -> pd.DataFrame:
    lower, upper = zip(*(shortest_interval(column, level) for column in draws.T), strict=True)
    return pd.DataFrame({"estimate": estimates, "lower": lower, "upper": upper}, index=index)
