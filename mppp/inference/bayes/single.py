"""The posterior of one sample."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal

import numpy as np
import pandas as pd

from mppp.data import Frequencies, InputError, UndeterminedError
from mppp.data.checks import Floats, hill_orders, positive_efforts, random_generator, whole_numbers
from mppp.inference import devices, quantities
from mppp.inference.bayes import arviz, sampling
from mppp.inference.bayes.density import Density
from mppp.inference.bayes.pointwise import checked_cells, fold_log_likelihoods
from mppp.inference.bayes.priors import Prior
from mppp.inference.condensing import condensed
from mppp.inference.likelihood import Data, Likelihood, Window, as_data
from mppp.inference.quantities import quantile_table
from mppp.inference.targets import parameter_names
from mppp.models.families import Family, as_family
from mppp.models.model import Model


@dataclass(frozen=True, repr=False, eq=False)
class Posterior:
    """Draws from a family's posterior. Tables give the median and an equal-tailed interval, as a mean may not exist.

    Attributes:
        models: the draws, as one model whose leaves have a leading axis, ready for `jax.vmap`.
        diagnostics: under NUTS, the worst `r_hat`, `ess_bulk` and `ess_tail`, and the number of `divergences`.
            Under the Laplace approximation, `pareto_k` and `ess`.
        warnings: what is wrong with the draws, if anything.
    """

    data: Data
    models: Model
    method: str
    diagnostics: dict[str, float]
    warnings: tuple[str, ...]
    _window: Window
    _values: dict[str, Floats]
    _statistics: dict[str, Any]
    _chains: int
    _noise_seed: int

    @property
    def family(self) -> str:
        return self.models.family

    @property
    def params(self) -> pd.DataFrame:
        """A row per draw: the model's parameters, then any others on which the priors are placed."""
        own = self.models._params()
        return pd.DataFrame({name: own[name] for name in parameter_names(self.models)} | self._values)

    @property
    def prob_finite(self) -> float:
        """The probability that richness is finite."""
        return float(np.isfinite(self._unseen).mean())

    def summary(self, level: float = 0.95) -> pd.DataFrame:
        """The parameters, the unseen species and richness. Without `max_count`, diversity and coverage too."""
        columns = {name: draws.to_numpy() for name, draws in self.params.items()} | self._derived
        return quantile_table(pd.Index(columns, name="quantity"), np.column_stack(list(columns.values())), level)

    def unseen(self, level: float = 0.95) -> pd.Series:
        """The species that the sample missed, with those below `min_count`."""
        return quantile_table(pd.Index(["unseen"]), self._unseen[:, None], level).iloc[0]

    def hill(self, q: Any = (0, 1, 2), level: float = 0.95) -> pd.DataFrame:
        """Hill numbers. Order 0 is the species observed plus those unseen."""
        return quantile_table(pd.Index(q := hill_orders(q), name="q"), self._hill(q), level)

    def esac(self, effort: Any, level: float = 0.95) -> pd.DataFrame:
        """The expected number of species at each effort, in the sample's own unit."""
        index, t = self._efforts(effort)
        return quantile_table(index, quantities.esac(self.models, t), level)

    def coverage(self, effort: Any = None, level: float = 0.95) -> pd.DataFrame:
        """The chance that one more individual is of a species seen by each effort."""
        index, t = self._efforts(self.data.effort if effort is None else effort)
        return quantile_table(index, np.column_stack([self._coverage(each) for each in t]), level)

    def new_species(self, effort: Any, level: float = 0.95) -> pd.DataFrame:
        """A prediction of the species still to be found on the way to each total effort."""
        index, t = self._efforts(effort)
        if t.min() < 1:
            raise InputError(f"effort is the total, so it must be at least the sample's own, {self.data.effort:g}.")
        order = np.argsort(t)
        steps = np.diff(quantities.esac(self.models, np.append(1, t[order])), axis=1).clip(0)
        return quantile_table(index, quantities.drawn(steps, self._rng(1)).cumsum(1)[:, np.argsort(order)], level)

    def frequencies(self, k: Any = range(1, 11), effort: float | None = None, level: float = 0.95) -> pd.DataFrame:
        """A prediction of the species that a new sample of this effort would show exactly `k` times."""
        k = whole_numbers(np.atleast_1d(k), lambda index: "k")
        (t, *others) = self._efforts(self.data.effort if effort is None else effort)[1]
        if not k.size or k.min() < 1 or others:
            raise InputError("Give one or more counts k from 1 up, and one effort.")
        means = quantities.frequencies(self.models, k.astype(float), t)
        return quantile_table(pd.Index(k, name="k"), quantities.drawn(means, self._rng(2)), level)

    @cached_property
    def idata(self) -> Any:
        """The draws for ArviZ: an `InferenceData` under version 0.23, and a `DataTree` under version 1."""
        names, observed, predicted = self._check
        drawn = {
            "posterior": {name: draws.to_numpy() for name, draws in self.params.items()},
            "sample_stats": self._statistics,
            "posterior_predictive": {"counts": predicted},
            "predictions": self._derived,
            "log_likelihood": {"folds": fold_log_likelihoods(Likelihood.of(self.data, self._window), self.models)},
        }
        fixed = {"observed_data": {"counts": observed}, "constant_data": {"effort": self.data.effort}}
        attrs = {"family": self.family, "method": self.method, "window": str(self._window)} | self.diagnostics
        dims = {"counts": ["cell"], "folds": ["fold"]}
        return arviz.inference_data(drawn, fixed, self._chains, dims, {"cell": names}, attrs)  # type: ignore[arg-type]

    @cached_property
    def _check(self) -> tuple[list[str], Any, Any]:
        names, observed, means = checked_cells(self.data, self._window, self.models, self._values["species"])
        return names, observed.astype(np.int64), quantities.drawn(means, self._rng(3)).astype(np.int64)

    @cached_property
    def _unseen(self) -> Floats:
        return quantities.drawn(quantities.uncounted(self.models, self._window), self._rng(0))

    @cached_property
    def _derived(self) -> dict[str, Floats]:
        found = {"unseen": self._unseen, "richness": self._hill(np.zeros(1))[:, 0]}
        if self._window.most is None:
            found["hill_1"], found["hill_2"] = self._hill(np.array([1.0, 2.0])).T
            found["coverage"] = self._coverage(1.0)
        return found

    def _hill(self, q: Floats) -> Floats:
        quantities.require_whole_range(q, self._window)
        richness = quantities.counted(self.data, self._window) + self._unseen
        return np.column_stack(
            [quantities.hill(self.models, np.array([each]))[:, 0] if each else richness for each in q]
        )

    def _coverage(self, t: float) -> Floats:
        if self._window.most is not None:
            raise UndeterminedError(
                "Coverage depends on the common species, so it needs a posterior without max_count."
            )
        return 1 - quantities.frequencies(self.models, np.ones(1), t)[:, 0] / t / quantities.total_rate(self.models)

    def _efforts(self, effort: Any) -> tuple[pd.Index, Floats]:
        effort = positive_efforts(effort)
        return pd.Index(effort, name="effort"), effort / self.data.effort

    def _rng(self, purpose: int) -> np.random.Generator:
        return np.random.default_rng([self._noise_seed, purpose])

    def __repr__(self) -> str:
        lines = [
            f"Posterior of {self.family} for {self.data!r}, by {'NUTS' if self.method == 'nuts' else 'Laplace'}",
            ", ".join(f"{name} {value:.4g}" for name, value in self.diagnostics.items()),
            *(f"WARNING: {message}" for message in self.warnings),
            f"Probability that richness is finite: {self.prob_finite:.3f}",
            self.summary().to_string(float_format="{:.5g}".format),
        ]
        return "\n".join(lines)


def posterior(
    data: Any,
    family: str | Family = "ldr1",
    *,
    method: Literal["nuts", "laplace"] = "nuts",
    priors: Mapping[str, Any] | None = None,
    min_count: int = 1,
    max_count: int | None = None,
    chains: int = 4,
    draws: int = 1000,
    warmup: int = 500,
    target_accept: float = 0.9,
    seed: Any = 0,
    device: Any = None,
) -> Posterior:
    """Sample a family's posterior. Any sign that the draws cannot be trusted raises an `MpppWarning`.

    Args:
        method: "laplace" is a fast approximation, corrected by importance sampling and checked by Pareto's k.
        priors: NumPyro distributions by parameter, in place of those of `default_priors`.
        draws, warmup: per chain.
    """
    if method not in ("nuts", "laplace"):
        raise InputError(f'method must be "nuts" or "laplace", not {method!r}.')
    sample, run = as_data(data), sampling.Run.of(chains, draws, warmup, target_accept)
    with devices.using(device):
        result = sampled(sample, as_family(family), Window.of(sample, min_count, max_count), priors, method, run, seed)
    sampling.warn(list(result.warnings))
    return result


def sampled(
    data: Data, family: Family, window: Window, priors: Any, method: str, run: sampling.Run, seed: Any
) -> Posterior:
    window, rng = window.suiting(family, data), random_generator(seed)
    likelihood = condensed(Likelihood.of(data, window))[0]
    if not likelihood.species.any():
        raise UndeterminedError(f"The sample has no species with {window}. Widen the count window.")
    prior = Prior.of(family, priors, data.effort, likelihood.species.sum())
    density = Density.of(prior, likelihood, isinstance(data, Frequencies) and not (window.most or data.open_from))
    if method == "laplace":
        y, k, size = sampling.laplace(density, run, rng)
        values, models = density.draws(y)
        statistics, diagnostics = {"lp": -density.at(y)[0]}, {"pareto_k": k, "ess": size}
        message = f"The Laplace approximation is poor here (Pareto k {k:.2f}, {size:.0f} effective draws). Use NUTS."
        troubles = [message] * (k > 0.7 or size < 100)
    else:
        y, statistics = sampling.nuts(density, run, rng)
        values, models = density.draws(y)
        diagnostics, troubles = sampling.judged(values, statistics, run)
    noise_seed = int(rng.integers(2**63))
    return Posterior(
        data, models, method, diagnostics, tuple(troubles), window, values, statistics, run.chains, noise_seed
    )
