"""The draws of a hierarchical model, and the contrasts and predictions that they imply."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations
from typing import Any, Literal

import numpy as np
import pandas as pd

from mppp.data import InputError, Sample
from mppp.data.checks import Floats, positive_efforts
from mppp.data.results.result_tables import tidy
from mppp.engine.devices import DeviceNames, on_own_devices
from mppp.inference import quantities
from mppp.inference.bayes import arviz
from mppp.inference.bayes.multilevel.contrasts import (
    TargetNames,
    checked_efforts,
    checked_targets,
    compared,
    is_parametric,
    notes_of_depth,
)
from mppp.inference.bayes.multilevel.design import Design, labels_in
from mppp.inference.bayes.multilevel.model_checks import ThinningCheck, replicated_samples
from mppp.inference.bayes.multilevel.pooling import HierarchicalDensity, PopulationParameters
from mppp.inference.bayes.multilevel.sample_likelihoods import models_from_prior
from mppp.inference.bayes.predictive_checks import PredictiveCheck
from mppp.inference.bayes.priors import Prior
from mppp.inference.draws import poisson_draws, quantile_table
from mppp.models.model import Model

# Each prediction has its own stream of random numbers, so that none depends on which others were asked for.
_CHECK, _LEFT_OUT, _MARGINAL, _NEW_SAMPLES, _NEW_SPECIES = range(5)


@dataclass(frozen=True, repr=False, eq=False)
class Hierarchy:
    """Draws from the hierarchical model. Tables give the median and an equal-tailed interval.

    Attributes:
        diagnostics, warnings: as for a `Posterior`.
    """

    diagnostics: dict[str, float]
    warnings: tuple[str, ...]
    _design: Design
    _density: HierarchicalDensity
    _draws: PopulationParameters
    _statistics: dict[str, Any]
    _chains: int
    _thinning: ThinningCheck | None
    _noise_seed: int
    _devices: DeviceNames

    @property
    def names(self) -> tuple[str, ...]:
        return self._design.names

    @property
    def family(self) -> str:
        return self._prior.family.name

    @property
    def effort(self) -> float:
        """The effort at which samples are compared. Three quarters of them reach it, and half of each group."""
        return self._prior.effort

    @property
    def covariates(self) -> tuple[str, ...]:
        """Those that `contrast` takes."""
        return tuple(self._design.terms.variables)

    @property
    def priors(self) -> dict[str, Any]:
        """The distributions that were used. They print as code, which `priors=` takes."""
        return self._density.prior.distributions

    @on_own_devices
    def contrast(
        self,
        covariate: str,
        levels: Sequence[Any] | None = None,
        *,
        within: Mapping[str, Any] | None = None,
        target: TargetNames = None,
        kind: Literal["ratio", "difference"] = "ratio",
        level: float = 0.95,
    ) -> pd.DataFrame:
        """How a typical sample of one group differs from that of another, with the other covariates at their means.

        The table has a row per target and pair of levels, with the probability that `group` is above `against`. Its
        `note` says where a row is an extrapolation, or may come from depth.

        Args:
            levels: those to compare, the baseline first. By default a category's levels, or a number's quartiles.
            within: values for other covariates, such as {"day": 3}, which matter under an interaction.
            target: "species" (those expected at `effort`), "esac_T" (those expected by effort T), "richness",
                "hill_1" (any order) or a parameter. By default species, and under a parametric family Hill
                numbers 1 and 2.
        """
        terms = self._design.terms
        if not isinstance(within, Mapping | None) or covariate in list(within or ()):
            raise InputError('within takes values of the other covariates, such as {"day": 3}.')
        for name in (covariate, *(within or ())):
            if not isinstance(name, str) or name not in terms.variables:
                raise InputError(
                    f"There is no covariate {name!r}. The model has: {', '.join(terms.variables) or 'none'}."
                )
        levels = terms.default_values(covariate) if levels is None else list(levels) if np.ndim(levels) else []
        if kind not in ("ratio", "difference") or len(levels) < 2:
            raise InputError('Give two or more levels, and a kind that is "ratio" or "difference".')
        values = {covariate: levels} | {name: [value] * len(levels) for name, value in (within or {}).items()}
        matrix = terms.rows_for(values, len(levels))
        groups = [self._models(row @ self._draws.coefficients) for row in matrix]
        efforts, rows = self._design.typical_efforts(matrix), []
        for each in checked_targets(target, self._design, self._prior):
            draws, bias = [each.value(models) for models in groups], self._thinning and self._thinning.bias(each)
            if kind == "ratio" and np.min(draws) < 0:
                raise InputError(f'{each.name} can be negative, so it has no ratio. Give kind="difference".')
            for i, j in combinations(range(len(levels)), 2):
                numbers = compared(draws[j], draws[i], kind, level)
                note = " ".join(filter(None, [numbers["note"], *notes_of_depth(each, bias, *np.sort(efforts[[i, j]]))]))
                rows.append({"target": each.name, "group": levels[j], "against": levels[i]} | numbers | {"note": note})
        return tidy(rows)

    @on_own_devices
    def samples(self, target: TargetNames = None, level: float = 0.95) -> pd.DataFrame:
        """Each sample's own values after pooling. Targets are those of `contrast`."""
        wanted = checked_targets(target, self._design, self._prior)
        draws = (np.column_stack([each.value(models) for each in wanted]) for models in self._models_of_samples())
        return _table(self.names, pd.Index([each.name for each in wanted], name="target"), draws, level)

    @on_own_devices
    def esac(self, effort: Any, covariates: Any = None, *, typical: bool = False, level: float = 0.95) -> pd.DataFrame:
        """The species that each sample's accumulation curve expects at each effort, in the unit of the samples' own.

        Args:
            covariates: a DataFrame. Its rows are new samples, whose curves are given instead. A level of a random
                factor is new too, unless the row names one that the model has seen.
            typical: whether to leave out the scatter of new samples and levels, and give the curve at their centre.
        """
        if typical and covariates is None:
            raise InputError("typical is for new samples. Give their covariates, or leave it out.")
        efforts, (names, models) = (
            checked_efforts(effort, self._design, self._prior),
            self._samples_for(covariates, typical),
        )
        draws = (quantities.esac(each, efforts / self.effort) for each in models)
        return _table(names, pd.Index(efforts, name="effort"), draws, level)

    @on_own_devices
    def new_species(
        self,
        effort: Any,
        covariates: Any = None,
        *,
        unit: Literal["effort", "multiples"] = "effort",
        level: float = 0.95,
    ) -> pd.DataFrame:
        """A prediction of the species that each sample has still to find on the way to each total effort.

        Args:
            covariates: new samples, as for `esac`. They have spent nothing, so this is all that they would find.
            unit: with "multiples", the efforts are multiples of each sample's own.
        """
        if unit not in ("effort", "multiples") or (unit == "multiples" and covariates is not None):
            raise InputError('unit must be "effort", or "multiples" for the samples that were fitted.')
        asked, (names, models) = positive_efforts(effort), self._samples_for(covariates, typical=False)
        order, rng = np.argsort(asked), self._rng(_NEW_SPECIES)
        checked_efforts(asked * (self._design.efforts.max() if unit == "multiples" else 1), self._design, self._prior)

        def predicted(models: Model, spent: float) -> Floats:
            totals = np.maximum(asked[order] * (spent if unit == "multiples" else 1), spent)
            so_far = quantities.esac(models, np.array([spent / self.effort])) if spent else 0
            # Each step between two efforts adds an independent Poisson number.
            steps = np.diff(quantities.esac(models, totals / self.effort), axis=1, prepend=so_far).clip(0)
            return poisson_draws(steps, rng).cumsum(1)[:, np.argsort(order)]

        spent = self._design.efforts if covariates is None else np.zeros(len(names))
        return _table(names, pd.Index(asked, name="effort"), map(predicted, models, spent), level)

    def summary(self, level: float = 0.95) -> pd.DataFrame:
        """The covariates' effects on each parameter, and the `spread` of samples and of random levels about them.

        They are on the parameter's log or logit scale, and a number's effect is per standard deviation. The
        lognormal's `mu` is divided by 1 + σ², and LDR2's `b` and `c` by 1 − share; `contrast` gives them plainly.
        """
        spreads = ["spread", *(f"spread[{factor.name}]" for factor in self._design.factors)]
        index = pd.MultiIndex.from_product(
            [[*self._design.terms.column_names, *spreads], self._prior.names], names=["term", "parameter"]
        )
        draws = np.concatenate([self._draws.coefficients[:, 1:], self._draws.spreads], axis=1)
        return quantile_table(index, draws.reshape(len(draws), -1), level)

    @cached_property
    @on_own_devices
    def idata(self) -> Any:
        """The draws for ArviZ. `coefficients` and `samples` are on the scale of `summary`, about the prior's centre."""
        design, draws, (cells, observed, predicted) = self._design, self._draws, _predictive_check_of(self)
        posterior = {"coefficients": draws.coefficients, "spread": draws.spreads[:, 0]}
        posterior |= {"correlation": draws.correlation, "samples": draws.samples}
        if design.factors:
            posterior |= {"random_spread": draws.spreads[:, 1:], "random_effects": np.hstack(draws.random_effects)}
        # A sample that is left out has no parameters of its own, so these are drawn anew.
        rng, means = self._rng(_LEFT_OUT), self._density.means(draws)
        afresh = means + rng.normal(size=means.shape) @ draws.covariance_root(0).mT
        totals = replicated_samples(design, self._prior, afresh, rng).predicted.sum(-1, float)
        drawn = {
            "posterior": posterior,
            "sample_stats": self._statistics,
            "posterior_predictive": {"counts": predicted, "species": totals},
            "log_likelihood": {"species": self._density.marginal_log_likelihoods(draws, self._rng(_MARGINAL))},
        }
        fixed = {
            "observed_data": {"counts": observed, "species": observed.sum(1, float)},
            "constant_data": {"effort": self.effort, "sample_effort": design.efforts},
        }
        coords = {"term": ["mean", *design.terms.column_names], "name": list(self.names), "cell": cells}
        coords |= {name: list(self._prior.names) for name in ("parameter", "other_parameter")}
        coords["factor"] = [factor.name for factor in design.factors]
        coords["level"] = [f"{factor.name}[{':'.join(label)}]" for factor in design.factors for label in factor.labels]
        attrs = {"family": self.family, "method": "nuts", "window": str(design.window)} | self.diagnostics
        return arviz.inference_data(drawn, fixed, self._chains, _DIMENSIONS, coords, attrs)

    @property
    def _prior(self) -> Prior:
        return self._density.prior.average

    def _models(self, y: Floats) -> Model:
        return models_from_prior(self._prior, y)

    def _models_of_samples(self) -> Iterator[Model]:
        return map(self._models, self._draws.samples.swapaxes(0, 1))

    def _samples_for(self, covariates: Any, typical: bool) -> tuple[Sequence[Any], Iterator[Model]]:
        """The names and models of the fitted samples, or of new ones with these covariates."""
        if covariates is None:
            return self.names, self._models_of_samples()
        terms, draws, rng = self._design.terms, self._draws, self._rng(_NEW_SAMPLES)
        table = _new_covariates(covariates, list(terms.variables))
        matrix = terms.rows_for({name: table[name].tolist() for name in terms.variables}, len(table))
        # Every row has the same random numbers, so that like rows get like answers.
        scatter = [
            (not typical) * (draws.covariance_root(row) @ rng.normal(size=(*draws.spreads[:, 0].shape, 1)))[..., 0]
            for row in range(draws.spreads.shape[1])
        ]

        def models(row: int) -> Model:
            y = matrix[row] @ draws.coefficients + scatter[0]
            for factor, effects, unknown in zip(self._design.factors, draws.random_effects, scatter[1:], strict=True):
                label = labels_in(table, factor.columns)[row] if set(factor.columns) <= set(table) else None
                y = y + (effects[:, factor.labels.index(label)] if label in factor.labels else unknown)
            return self._models(y)

        return table.index.tolist(), map(models, range(len(table)))

    def _rng(self, stream: int) -> np.random.Generator:
        return np.random.default_rng([self._noise_seed, stream])

    def __repr__(self) -> str:
        table = self.summary()
        if not is_parametric(self._prior):
            table = table.xs("species", level="parameter", drop_level=False)
        lines = [
            f"Hierarchical posterior of {self.family} for {len(self.names):,} samples, at effort {self.effort:.6g}",
            ", ".join(f"{name} {value:.4g}" for name, value in self.diagnostics.items()),
            *(f"WARNING: {message}" for message in self.warnings),
            table.to_string(float_format="{:.3f}".format),
            f"priors={self.priors!r}",
        ]
        return "\n".join(lines)


_DIMENSIONS = {
    "coefficients": ["term", "parameter"],
    "spread": ["parameter"],
    "correlation": ["parameter", "other_parameter"],
    "samples": ["name", "parameter"],
    "random_spread": ["factor", "parameter"],
    "random_effects": ["level", "parameter"],
    "counts": ["name", "cell"],
    "species": ["name"],
    "sample_effort": ["name"],
}


@on_own_devices
def _predictive_check_of(result: Hierarchy) -> PredictiveCheck:
    return replicated_samples(result._design, result._prior, result._draws.samples, result._rng(_CHECK))


def pooled_check_of(result: Hierarchy) -> tuple[Sample, PredictiveCheck]:
    """One of the samples, to show their type, and the predictive check of their sum."""
    cells, observed, predicted = _predictive_check_of(result)
    return result._design.samples[0], PredictiveCheck(cells, observed.sum(0), predicted.sum(1))


def _new_covariates(given: Any, needed: list[str]) -> pd.DataFrame:
    try:
        is_one_row = isinstance(given, Mapping) and not any(map(np.ndim, given.values()))
        table = pd.DataFrame([given] if is_one_row else given).rename(columns=str)
    except (TypeError, ValueError):
        table = pd.DataFrame()
    if not len(table) or not set(needed) <= set(table):
        raise InputError(
            f"covariates takes a DataFrame with a row for each new sample. The model needs the columns {needed}."
        )
    return table


def _table(names: Sequence[Any], index: pd.Index, draws: Iterator[Floats], level: float) -> pd.DataFrame:
    """From each sample's draws, which have a column for each of the index."""
    tables = [quantile_table(index, each, level).reset_index() for each in draws]
    return (
        pd.concat(tables, ignore_index=True).set_axis(pd.Index(names, name="sample").repeat(index.size)).reset_index()
    )
