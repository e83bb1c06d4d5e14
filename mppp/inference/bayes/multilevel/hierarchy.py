"""The draws of a hierarchical model, and the contrasts between groups that they imply."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations
from typing import Any, Literal

import numpy as np
import pandas as pd

from mppp.data import InputError
from mppp.data.checks import Floats
from mppp.data.results.result_tables import tidy
from mppp.engine.devices import DeviceNames, on_own_devices
from mppp.inference import quantities
from mppp.inference.bayes import arviz
from mppp.inference.bayes.multilevel.covariates import Covariate
from mppp.inference.bayes.multilevel.pooling import PopulationParameters, models_from_prior
from mppp.inference.bayes.priors import Prior
from mppp.inference.draws import quantile_table
from mppp.inference.likelihood.count_window import CountWindow
from mppp.inference.targets import Target, named_targets

TargetNames = str | Sequence[str] | None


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
    _draws: PopulationParameters
    _statistics: dict[str, Any]
    _chains: int
    _window: CountWindow
    _devices: DeviceNames

    @property
    def family(self) -> str:
        return self._prior.family.name

    @on_own_devices
    def contrast(
        self,
        covariate: str,
        levels: Sequence[Any] | None = None,
        *,
        target: TargetNames = None,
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
        levels = chosen.default_levels if levels is None else list(levels) if np.ndim(levels) else []
        if kind not in ("ratio", "difference") or len(levels) < 2:
            raise InputError('Give two or more levels, and a kind that is "ratio" or "difference".')
        first, coefficients = self._terms.index(chosen.terms[0]), self._draws.coefficients
        effects = coefficients[:, first : first + len(chosen.terms)]
        groups = [models_from_prior(self._prior, coefficients[:, 0] + row @ effects) for row in chosen.columns(levels)]
        rows = []
        for each in self._targets(target):
            values = [each.value(models) for models in groups]
            if kind == "ratio" and np.min(values) < 0:
                raise InputError(f'{each.name} can be negative, so it has no ratio. Give kind="difference".')
            for i, j in combinations(range(len(levels)), 2):
                row = {"target": each.name, "group": levels[j], "against": levels[i]}
                rows.append(row | _contrast(values[j], values[i], kind, level))
        return tidy(rows)

    @on_own_devices
    def samples(self, target: TargetNames = None, level: float = 0.95) -> pd.DataFrame:
        """Each sample's own values after pooling, as a median and an interval. Targets are those of `contrast`."""
        wanted, tables = self._targets(target), []
        for column, name in enumerate(self.names):
            models = models_from_prior(self._prior, self._draws.samples[:, column])
            draws = np.column_stack([each.value(models) for each in wanted])
            index = pd.MultiIndex.from_product([[name], [each.name for each in wanted]], names=["sample", "target"])
            tables.append(quantile_table(index, draws, level))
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
        return quantile_table(index, draws.reshape(len(draws), -1), level)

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

    def _targets(self, given: TargetNames) -> list[Target]:
        defaults = ["species", "hill_1", "hill_2"] if self._window.max_count is None else ["species"]
        found = named_targets(
            defaults if given is None else given, models_from_prior(self._prior, self._draws.samples[:1, 0])
        )
        quantities.require_common_species(
            np.array([each.argument for each in found if each.kind == "hill"]), self._window
        )
        return found

    def __repr__(self) -> str:
        lines = [
            f"Hierarchical posterior of {self.family} for {len(self.names):,} samples, at effort {self.effort:.6g}",
            ", ".join(f"{name} {value:.4g}" for name, value in self.diagnostics.items()),
            *(f"WARNING: {message}" for message in self.warnings),
            self.summary().to_string(float_format="{:.3f}".format),
        ]
        return "\n".join(lines)


def _contrast(first: Floats, second: Floats, kind: str, level: float) -> dict[str, Any]:
    """The ratio or difference of two quantities' draws, and the probability that the first is the larger."""
    with np.errstate(all="ignore"):
        values = first / second if kind == "ratio" else first - second
    known = ~np.isnan(values)
    note = (
        "" if known.all() else f"Both are infinite, or both 0, in {(~known).sum():,} of the draws, which are left out."
    )
    if not known.any():
        return dict.fromkeys(("median", "lower", "upper", "prob_above")) | {"note": note}
    row = quantile_table(pd.Index([0]), values[known, None], level).iloc[0].to_dict()
    return row | {"prob_above": float((first > second)[known].mean()), "note": note}
