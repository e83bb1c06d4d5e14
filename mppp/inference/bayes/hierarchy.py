"""Many samples at once: parameters pooled partially and regressed on covariates."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations
from typing import Any, Literal

import numpy as np
import pandas as pd

from mppp.data import Frequencies, InputError, MpppError, Survey
from mppp.data.checks import Floats, finite_numbers, random_generator
from mppp.data.result_tables import tidy
from mppp.inference import devices, quantities
from mppp.inference.bayes import arviz, sampling
from mppp.inference.bayes.covariates import Covariate, matched
from mppp.inference.bayes.pooling import Point, Pool, models_at
from mppp.inference.bayes.priors import Prior
from mppp.inference.condensing import condensed
from mppp.inference.likelihood import Data, Likelihood, Window, as_data
from mppp.inference.outlook import is_counted
from mppp.inference.samples import Samples
from mppp.inference.targets import Target, targets
from mppp.models.families import Family, as_family

MOST_SAMPLES = 2000
Names = str | Sequence[str] | None


@dataclass(frozen=True, repr=False, eq=False)
class Hierarchy:
    """Draws from the hierarchical model.

    Attributes:
        effort: the effort at which samples are compared, the geometric mean of theirs.
        diagnostics, warnings: as for a `Posterior`.
    """

    names: tuple[str, ...]
    effort: float
    diagnostics: dict[str, float]
    warnings: tuple[str, ...]
    _prior: Prior
    _covariates: dict[str, Covariate]
    _draws: Point
    _statistics: dict[str, Any]
    _chains: int
    _window: Window

    @property
    def family(self) -> str:
        return self._prior.family.family

    def contrast(
        self,
        covariate: str,
        levels: Sequence[Any] | None = None,
        *,
        target: Names = None,
        kind: Literal["ratio", "difference"] = "ratio",
        level: float = 0.95,
    ) -> pd.DataFrame:
        """How a typical sample of one group differs from that of another, with the other covariates at their means.

        The table has a row per target and pair of levels, with the probability that `group` is above `against`.

        Args:
            levels: those to compare, the baseline first. By default a category's levels, or a number's quartiles.
            target: "species" (those expected at `effort`), "richness", "hill_1" (any order), "esac_T" (the species
                expected by effort T) or a parameter. By default species, and Hill numbers 1 and 2.
        """
        if not isinstance(covariate, str) or covariate not in self._covariates:
            raise InputError(
                f"There is no covariate {covariate!r}. The model has: {', '.join(self._covariates) or 'none'}."
            )
        chosen = self._covariates[covariate]
        levels = chosen.usual_levels if levels is None else list(levels) if np.ndim(levels) else []
        if kind not in ("ratio", "difference") or len(levels) < 2:
            raise InputError('Give two or more levels, and a kind that is "ratio" or "difference".')
        first, coefficients = self._terms.index(chosen.terms[0]), self._draws.coefficients
        effects = coefficients[:, first : first + len(chosen.terms)]
        groups = [models_at(self._prior, coefficients[:, 0] + row @ effects) for row in chosen.columns(levels)]
        rows = []
        for each in self._targets(target):
            values = [each.value(models) for models in groups]
            if kind == "ratio" and np.min(values) < 0:
                raise InputError(f'{each.name} can be negative, so it has no ratio. Give kind="difference".')
            for i, j in combinations(range(len(levels)), 2):
                row = {"target": each.name, "group": levels[j], "against": levels[i]}
                rows.append(row | _compared(values[j], values[i], kind, level))
        return tidy(rows)

    def samples(self, target: Names = None, level: float = 0.95) -> pd.DataFrame:
        """Each sample's own values after pooling, as a median and an interval. Targets are those of `contrast`."""
        wanted, tables = self._targets(target), []
        for column, name in enumerate(self.names):
            models = models_at(self._prior, self._draws.y[:, column])
            draws = np.column_stack([each.value(models) for each in wanted])
            index = pd.MultiIndex.from_product([[name], [each.name for each in wanted]], names=["sample", "target"])
            tables.append(quantities.quantile_table(index, draws, level))
        return pd.concat(tables).reset_index()

    def summary(self, level: float = 0.95) -> pd.DataFrame:
        """The covariates' effects on each parameter, and the `spread` of samples about them.

        They are on the parameter's log or logit scale, and a number's effect is per standard deviation. The
        lognormal's `mu` is divided by 1 + σ², and LDR2's `b` and `c` by 1 − share; `contrast` gives them plainly.
        """
        index = pd.MultiIndex.from_product(
            [[*self._terms[1:], "spread"], self._prior.names], names=["term", "parameter"]
        )
        draws = np.concatenate([self._draws.coefficients[:, 1:], self._draws.spread[:, None]], axis=1)
        return quantities.quantile_table(index, draws.reshape(len(draws), -1), level)

    @cached_property
    def idata(self) -> Any:
        """The draws for ArviZ. `coefficients` and `samples` are on the scale of `summary`, about the prior's centre."""
        names = "coefficients", "spread", "correlation", "samples"
        drawn = {"posterior": dict(zip(names, self._draws, strict=True)), "sample_stats": self._statistics}
        shapes = ["term", "parameter"], ["parameter"], ["parameter", "other_parameter"], ["name", "parameter"]
        coords = {"term": self._terms, "name": list(self.names)}
        coords |= {name: list(self._prior.names) for name in ("parameter", "other_parameter")}
        attrs = {"family": self.family, "method": "nuts", "window": str(self._window)} | self.diagnostics
        fixed = {"constant_data": {"effort": self.effort}}
        return arviz.inference_data(drawn, fixed, self._chains, dict(zip(names, shapes, strict=True)), coords, attrs)

    @property
    def _terms(self) -> list[str]:
        return ["mean", *(term for each in self._covariates.values() for term in each.terms)]

    def _targets(self, given: Names) -> list[Target]:
        usual = ["species", "hill_1", "hill_2"] if self._window.most is None else ["species"]
        found = targets(usual if given is None else given, models_at(self._prior, self._draws.y[:1, 0]))
        quantities.require_whole_range(np.array([each.number for each in found if each.kind == "hill"]), self._window)
        return found

    def __repr__(self) -> str:
        lines = [
            f"Hierarchical posterior of {self.family} for {len(self.names):,} samples, at effort {self.effort:.6g}",
            ", ".join(f"{name} {value:.4g}" for name, value in self.diagnostics.items()),
            *(f"WARNING: {message}" for message in self.warnings),
            self.summary().to_string(float_format="{:.3f}".format),
        ]
        return "\n".join(lines)


def hierarchical(
    samples: Any,
    covariates: Any = None,
    family: str | Family = "ldr1",
    *,
    effort: Any = None,
    priors: Mapping[str, Any] | None = None,
    min_count: int = 1,
    max_count: int | None = None,
    chains: int = 4,
    draws: int = 1000,
    warmup: int = 500,
    target_accept: float = 0.9,
    seed: Any = 0,
    device: Any = None,
) -> Hierarchy:
    """Sample a model in which each sample has its own parameters, scattered about a regression on covariates.

    Args:
        samples: a `Survey`, or a list or dictionary of samples.
        covariates: a DataFrame indexed by the samples' names. Every column is used: numbers as slopes, and anything
            else as categories.
        effort: each sample's effort: "individuals", "own", or one number per sample. By default the samples' own if
            those differ, and otherwise their numbers of individuals, which suits sequencing depth.
        priors: as for `posterior`. They apply to the average sample.
    """
    given, family = Samples.of(samples), as_family(family)
    run, names = sampling.Run.of(chains, draws, warmup, target_accept), tuple(given.names)
    if not 3 <= len(names) <= MOST_SAMPLES or family._max_count:
        raise InputError(f"The hierarchical model takes 3 to {MOST_SAMPLES:,} samples, and a parametric family.")
    data, likelihoods = [], []
    for index, name in enumerate(names):
        try:
            data.append(as_data(given.sample(index)))
            window = Window.of(data[-1], min_count, max_count)
        except MpppError as error:
            raise type(error)(f'sample "{name}": {error}') from None
        likelihoods.append(condensed(Likelihood.of(data[-1], window))[0])
    named = isinstance(samples, Survey | Mapping) or any(each.name for each in data)
    table = pd.DataFrame() if covariates is None else matched(covariates, names, named)
    used = {name: Covariate.of(table[name]) for name in table}
    for name in used.keys() & {"mean", "spread"}:
        raise InputError(f"The model has a term of its own called {name}. Rename that covariate.")
    design = np.column_stack([np.ones(len(names)), *(each.columns(each.values) for each in used.values())])
    if np.linalg.matrix_rank(design) < design.shape[1]:
        raise InputError("The covariates repeat each other, so their effects cannot be told apart. Leave one out.")

    logs = np.log(_efforts(effort, data, names))
    common = float(np.exp(logs.mean()))
    prior = Prior.of(family, priors, common, max(float(np.median([each.species.sum() for each in likelihoods])), 1))
    with devices.using(device):
        point, statistics = Pool.of(prior, likelihoods, logs - logs.mean(), design).sample(run, random_generator(seed))
    watched = {f"coefficient {i}": column for i, column in enumerate(point.coefficients.reshape(len(point.y), -1).T)}
    watched |= {f"the spread of {name}": column for name, column in zip(prior.names, point.spread.T, strict=True)}
    diagnostics, troubles = sampling.judged(watched | {"the log-density": statistics["lp"]}, statistics, run)
    sampling.warn(troubles)
    return Hierarchy(names, common, diagnostics, tuple(troubles), prior, used, point, statistics, run.chains, window)


def _efforts(effort: Any, data: list[Data], names: Sequence[str]) -> Floats:
    own, counted = np.array([each.effort for each in data]), all(is_counted(each) for each in data)
    if effort is None:
        effort = "individuals" if isinstance(data[0], Frequencies) and np.ptp(own) == 0 else "own"
    if isinstance(effort, str) and (effort == "own" or (effort == "individuals" and counted)):
        return own if effort == "own" else np.array([float(each.individuals) for each in data])  # type: ignore[union-attr]
    if isinstance(effort, pd.Series):
        effort = matched(effort, names, False).iloc[:, 0]
    if isinstance(effort, str) or np.size(effort) != len(data):
        raise InputError('effort must be "own", "individuals" (for complete counts), or one number for each sample.')
    values = finite_numbers(effort, lambda index: f'the effort of sample "{names[index]}"')
    if values.min() <= 0:
        raise InputError(
            f'The effort of sample "{names[int(values.argmin())]}" is {values.min():g}. It must be above 0.'
        )
    return values


def _compared(first: Floats, second: Floats, kind: str, level: float) -> dict[str, Any]:
    with np.errstate(all="ignore"):
        values = first / second if kind == "ratio" else first - second
    known = ~np.isnan(values)
    note = (
        "" if known.all() else f"Both are infinite, or both 0, in {(~known).sum():,} of the draws, which are left out."
    )
    if not known.any():
        return dict.fromkeys(("median", "lower", "upper", "prob_above")) | {"note": note}
    row = quantities.quantile_table(pd.Index([0]), values[known, None], level).iloc[0].to_dict()
    return row | {"prob_above": float((first > second)[known].mean()), "note": note}
