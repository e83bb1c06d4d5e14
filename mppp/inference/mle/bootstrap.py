"""The parametric bootstrap of Li and Li's appendix K."""

import warnings
from dataclasses import dataclass
from functools import partial
from typing import Any, Generic, TypeVar

import numpy as np
import pandas as pd

from mppp.classical.intervals import shortest_interval
from mppp.data import MpppWarning, UndeterminedError
from mppp.data.checks import (
    MAX_REPLICATES,
    Bools,
    Floats,
    hill_orders,
    positive_efforts,
    random_generator,
    whole_number,
)
from mppp.data.results.progress import progress
from mppp.engine.batches import concatenate_rows, take_rows
from mppp.engine.devices import DeviceNames, chosen_devices, on_own_devices
from mppp.engine.execution import Execution, split_range
from mppp.inference import quantities
from mppp.inference.draws import central_interval, poisson_draws
from mppp.inference.likelihood.batch import Batch
from mppp.inference.likelihood.count_window import count_window_of, units_of
from mppp.inference.likelihood.expected import expected_sample_like, simulate_batch
from mppp.inference.mle.estimates import PointEstimate, fitted_models
from mppp.inference.mle.refitting import Simulator, WarmStart, refit
from mppp.inference.mle.search import Maxima
from mppp.models.family import Family
from mppp.models.model import Model, family_of, parameters_of

FitType = TypeVar("FitType", bound=PointEstimate)


@dataclass(frozen=True, repr=False, eq=False)
class Bootstrap(Generic[FitType]):
    """Refits of samples simulated from a fit.

    Intervals of diversity are the shortest that hold the stated share of the replicates, and may end at infinity.

    Attributes:
        models: the refitted models, as one model whose leaves have a leading axis, ready for `jax.vmap`.
        failed: the numbers of the replicates whose refit did not converge. They are left out of everything else.
    """

    fit: FitType
    replicates: int
    failed: tuple[int, ...]
    models: Model
    _noise_seed: int
    _devices: DeviceNames

    @property
    def params(self) -> pd.DataFrame:
        """The parameters, a row per replicate."""
        return pd.DataFrame(parameters_of(self.models), index=np.delete(np.arange(self.replicates), self.failed))

    def summary(self, level: float = 0.95) -> pd.DataFrame:
        """The parameters with equal-tailed intervals, which do not depend on how a parameter is written."""
        estimates = self.fit.params
        lower, upper = central_interval(self.params[list(estimates)].to_numpy(), level)
        table = {"estimate": list(estimates.values()), "lower": lower, "upper": upper}
        return pd.DataFrame(table, index=pd.Index(estimates, name="parameter"))

    @on_own_devices
    def hill(self, q: Any = (0, 1, 2), level: float = 0.95) -> pd.DataFrame:
        """The process's Hill numbers with their intervals. `mppp.diversity` has those of the assemblage.

        Order 0 is the species observed plus an interval for those missed, so it never falls below the observed.
        """
        q, window = hill_orders(q), count_window_of(self.fit)
        estimates, draws = self.fit.hill(q), quantities.hill(self.models, q)
        if (q == 0).any():
            means = quantities.unseen_species(self.models, window, units_of(self.fit.data))
            draws[:, q == 0] = poisson_draws(means, random_generator(self._noise_seed))[:, None]
        table = _shortest_intervals(pd.Index(q, name="q"), estimates, draws, level)
        table.loc[q == 0, ["lower", "upper"]] += window.trusted_species(self.fit.data)
        return table

    @on_own_devices
    def esac(self, effort: Any, level: float = 0.95) -> pd.DataFrame:
        """The expected number of species at each effort, in the sample's own unit, with its interval."""
        effort = positive_efforts(effort)
        draws = quantities.esac(self.models, effort / self.fit.data.effort)
        return _shortest_intervals(pd.Index(effort, name="effort"), self.fit.model.esac(effort), draws, level)

    def __repr__(self) -> str:
        title = f"Bootstrap of {self.fit.family}: {self.replicates:,} replicates, {len(self.failed):,} failed"
        return f"{title}\n{self.summary().to_string(float_format='{:.5g}'.format)}"


def run_bootstrap(
    fit: FitType, optimum: Maxima, replicates: int, seed: Any, execution: Execution
) -> Bootstrap[FitType]:
    replicates = whole_number(replicates, "replicates", 19, MAX_REPLICATES)
    rng, family = random_generator(seed), family_of(fit.model)
    expected = expected_sample_like(fit.data, count_window_of(fit), fit.model)
    simulate = partial(simulate_batch, expected, (int(rng.integers(2**63)),))
    warm_start = WarmStart.of(family, Batch.of([expected]), optimum, simulate)
    work = partial(_refit_chunk, family, simulate, warm_start, fit.data.effort)
    chunks, results = split_range(replicates, execution.chunk_size(replicates, expected.species.size)), []
    with progress("Bootstrap", replicates) as advance:
        for models, converged in execution.map(work, chunks):
            results.append((models, converged))
            advance(converged.size)
    models, converged = concatenate_rows(results)
    failed = tuple(np.flatnonzero(~converged).tolist())
    _report_failures(len(failed), replicates, fit.family)
    return Bootstrap(fit, replicates, failed, take_rows(models, converged), int(rng.integers(2**63)), chosen_devices())


def _refit_chunk(
    family: Family, simulate: Simulator, warm_start: WarmStart, effort: float, replicates: range
) -> tuple[Model, Bools]:
    batch = simulate(replicates)
    optima = refit(family, batch, warm_start)
    return fitted_models(family, batch, optima, effort), optima.converged


def _report_failures(failed: int, replicates: int, family: str) -> None:
    if 2 * failed > replicates:
        raise UndeterminedError(
            f"{failed} of {replicates} bootstrap refits failed, so the sample does not determine intervals "
            f"for {family}. Try a family with fewer parameters."
        )
    if failed:
        message = (
            f"{failed} of {replicates} bootstrap refits of {family} did not converge and are left out. "
            "If they are more than a few, the intervals are too narrow; try a family with fewer parameters."
        )
        warnings.warn(message, MpppWarning, stacklevel=4)


def _shortest_intervals(index: pd.Index, estimates: Any, draws: Floats, level: float) -> pd.DataFrame:
    lower, upper = zip(*(shortest_interval(column, level) for column in draws.T), strict=True)
    return pd.DataFrame({"estimate": estimates, "lower": lower, "upper": upper}, index=index)
