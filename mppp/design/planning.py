"""The best ρ and effort for a budget, or the cheapest for a precision."""

import warnings
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from mppp.data import Frequencies, InputError, MpppWarning, UndeterminedError
from mppp.data.checks import Floats, positive_number
from mppp.data.progress import progress
from mppp.data.result_tables import tidy
from mppp.design.fisher import HELD, USUAL_RHOS, finite_slopes, information, variances
from mppp.design.replicates import rhos
from mppp.design.worlds import inside, located, models_of, spread, usable
from mppp.inference import fit, quantities
from mppp.inference.likelihood import Window, as_data
from mppp.inference.targets import Target
from mppp.models.families import Family, as_family
from mppp.models.model import Model

_DRAWS = 40
_MULTIPLES = np.geomspace(1e-3, 1e4, 22)
_CAPPED = "The effort is held to 10,000 times the pilot's, which leaves some of the budget unspent."
_FEW_SPECIES = 30
_WEAK = 0.3
"""A relative error above which the large-sample theory is a rough guide."""


@dataclass(frozen=True, repr=False, eq=False)
class Plan:
    """A recommended design, among those of each ρ that meet the budget or the precision.

    `error` is the target's relative standard error, as a geometric mean over the pilot's uncertainty. Four fifths of
    that uncertainty lie between `lower` and `upper`.

    Attributes:
        table: a row per ρ, with the effort at which it spends the budget or reaches the precision.
        curves: the same columns over a range of efforts, as `plots.design` draws them.
        notes: what limits the recommendation.
    """

    target: str
    cost_per_record: float
    cost_per_effort: float
    budget: float | None
    precision: float | None
    table: pd.DataFrame
    curves: pd.DataFrame
    notes: tuple[str, ...]

    @property
    def best(self) -> pd.Series:
        """The recommended row: the smallest ρ within 0.1% of the best."""
        rows = self.table.dropna().drop(columns="note").astype(float)
        loss = rows["cost" if self.budget is None else "error"]
        return rows[loss <= 1.001 * loss.min()].iloc[0]

    @property
    def recommendation(self) -> str:
        best = self.best
        rule = (
            "Count every individual" if best["rho"] == np.inf else f"Stop recording a species at rho = {best['rho']:g}"
        )
        return (
            f"{rule}, and spend an effort of {best['effort']:.4g}. That takes about {best['records']:,.0f} records, "
            f"costs {best['cost']:,.{0 if best['cost'] >= 100 else 2}f}, and estimates {self.target} with a standard "
            f"error of {100 * best['error']:.3g}%."
        )

    def __repr__(self) -> str:
        table = self.table.drop(columns="note").to_string(index=False, float_format="{:.4g}".format)
        reasons = [f"rho {rho:g}: {note}" for rho, note in self.table[["rho", "note"]].to_numpy() if note]
        return "\n".join([self.recommendation, *self.notes, table, *reasons])


def plan(
    pilot: Any,
    *,
    cost_per_record: float = 1.0,
    cost_per_effort: float | None = None,
    budget: float | None = None,
    precision: float | None = None,
    target: str | None = None,
    family: str | Family | None = None,
    rho: Any = USUAL_RHOS,
    seed: Any = 0,
) -> Plan:
    """Choose ρ and the effort of the next survey, by Fisher information averaged over what a pilot leaves uncertain.

    Args:
        pilot: a sample, to which `family` ("ldr1" by default) is fitted; or a posterior, a fit or a model.
        cost_per_record: the cost of writing down one sighting.
        cost_per_effort: the cost of one unit of the pilot's effort. By default the pilot's effort is taken to have
            cost as much as its records.
        budget: what the survey may cost. With no `precision` either, it is what the pilot cost.
        precision: the relative standard error wanted, such as 0.05.
        target, rho: as in `efficiency`.
    """
    if budget is not None and precision is not None:
        raise InputError("Give a budget or a precision, and not both.")
    designs, per_record = (
        rhos(rho),
        0.0 if cost_per_record == 0 else positive_number(cost_per_record, "cost_per_record"),
    )
    budget, precision = (
        None if x is None else positive_number(x, n) for n, x in [("budget", budget), ("precision", precision)]
    )
    if precision is not None and precision >= 1:
        raise InputError(f"precision is a relative standard error, such as 0.05 for 5%, so {precision:g} is too large.")
    models, notes = _uncertain(pilot, family, seed)
    own = float(models.effort[0])
    aim = Target.of(f"esac_{10 * own:.10g}" if target is None else target, models)
    if cost_per_effort is None and not per_record:
        raise InputError("With records free, give the cost of a unit of effort too.")
    if cost_per_effort is None:
        cost_per_effort = per_record * _pilot_records(pilot, models) / own
        notes.append("No cost of effort was given, so the pilot's effort is taken to have cost as much as its records.")
    per_effort = positive_number(cost_per_effort, "cost_per_effort")
    if budget is None and precision is None:
        budget = per_effort * own + per_record * _pilot_records(pilot, models)
        notes.append(f"No budget was given, so it is what the pilot cost, {budget:,.6g}.")

    errors, records = _surfaces(models, aim, designs, notes)
    curves, rows = [], []
    for i, design in enumerate(designs):
        lower, upper = np.quantile(errors[:, i], [0.1, 0.9], axis=0)
        curve = {"effort": own * _MULTIPLES, "records": records[i]}
        curve |= {"cost": per_effort * curve["effort"] + (per_record and per_record * records[i])}
        curve |= {"error": np.exp(np.log(errors[:, i]).mean(0)), "lower": lower, "upper": upper}
        curves.append(pd.DataFrame({"rho": float(design or np.inf)} | curve))
        rows.append({"rho": float(design or np.inf)} | _meeting(curve, budget, precision))
    if not any("error" in row for row in rows):
        raise UndeterminedError(f"No design will do. {rows[0]['note']} Change the budget or precision.")
    table = tidy(pd.DataFrame(rows, columns=[*curves[0], "note"]))
    terms = aim.name, per_record, per_effort, budget, precision, table, pd.concat(curves, ignore_index=True)
    best = Plan(*terms, ()).best
    notes += [_CAPPED] * (table["note"][best.name] == _CAPPED)
    if best["error"] > _WEAK or np.median(quantities.esac(models, np.array([best["effort"] / own]))) < _FEW_SPECIES:
        notes.append("At this size, information is a rough guide to the error. Check the design with design.study.")
    return Plan(*terms, tuple(notes))


def _uncertain(pilot: Any, family: str | Family | None, seed: Any) -> tuple[Model, list[str]]:
    """The models that the pilot leaves open, and doubts about them."""
    from mppp.inference.bayes import posterior

    if (models := models_of(pilot)) is not None:
        if family is not None:
            raise InputError("family is for a pilot sample. A model, fit or posterior has its own.")
        return spread(models, _DRAWS), []
    sample, family, notes = as_data(pilot), usable(as_family(family or "ldr1")), []
    fitted = fit(sample, family)
    with suppress(UndeterminedError):
        if (p := fitted.goodness_of_fit().p_value) < 0.01:
            notes.append(f"Pearson's test rejects {family.family} on the pilot (p = {p:.2g}). Try another family too.")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", MpppWarning)
        drawn = posterior(sample, family, method="laplace", seed=seed)
        drawn = posterior(sample, family, seed=seed) if drawn.warnings else drawn
    notes += ["The pilot's posterior was hard to sample. To see why, pass one from mppp.posterior."] * bool(
        drawn.warnings
    )
    return spread(drawn.models, _DRAWS), notes


def _pilot_records(pilot: Any, models: Model) -> float:
    sample = getattr(pilot, "data", pilot) if models_of(pilot) is not None else as_data(pilot)
    if isinstance(sample, Frequencies):
        return float(sample.counts @ sample.frequencies.astype(float) + (sample.open_from or 0) * sample.open_species)
    if not isinstance(sample, Model):
        return float(getattr(sample, "records", quantities.counted(sample, Window())))
    if np.isinf(records := quantities.total_rate(models)[0]):
        raise InputError("A full count under this model has no end. Give cost_per_effort, and a budget or a precision.")
    return float(records)


def _surfaces(models: Model, aim: Target, designs: list[int | None], notes: list[str]) -> tuple[Floats, Floats]:
    """Relative errors by model, ρ and effort, and the mean records by ρ and effort."""
    x, species = located(models)
    value, gradient = finite_slopes(aim, models, x, species)
    if np.isinf(value).any():
        notes.append(f"{aim.name} is infinite in {np.isinf(value).sum()} of {value.size} draws, which are left out.")
    if not inside(type(models), x).all(1).any():
        notes.append(HELD)
    if (value == 0).any() or not np.abs(gradient).max(1).all():
        raise InputError(f"{aim.name} is on a boundary under this model, so it has no relative error. Choose another.")
    errors, records = [], []
    with progress("Planning", int(np.isfinite(value).sum())) as advance:
        for row in np.flatnonzero(np.isfinite(value)):
            matrices, taken = information(type(models), x[row], species[row], designs, _MULTIPLES)
            errors.append(np.sqrt(variances(matrices, gradient[row] / value[row])))
            records.append(taken)
            advance(1)
    # The individuals expected by a long-tailed model have a long tail themselves, which would rule a mean.
    return np.array(errors), np.quantile(records, 0.5, axis=0, method="inverted_cdf")


def _meeting(curve: dict[str, Floats], budget: float | None, precision: float | None) -> dict[str, Any]:
    """The point of one ρ's curve that spends the budget or reaches the precision. All is smooth on log scales."""
    from scipy.interpolate import PchipInterpolator

    if np.isinf(curve["cost"]).any():
        return {"note": "Under this model a full count has no end."}
    excess = np.log(curve["cost"] / budget) if budget else np.log(np.float64(precision) / curve["error"])
    if budget and excess[0] > 0:
        return {"note": "The budget does not buy a thousandth of the pilot's effort."}
    if budget and excess[-1] < 0:
        return {name: values[-1] for name, values in curve.items()} | {"note": _CAPPED}
    if excess[-1] < 0:
        return {
            "note": f"Even 10,000 times the pilot's effort leaves an error of {curve['error'][-1]:.2g}: "
            "the model takes the assemblage itself to be random, so few species set a floor under the error."
        }
    grid = np.log(_MULTIPLES)
    at = grid[0] if excess[0] >= 0 else PchipInterpolator(grid, excess).solve(extrapolate=False)[0]
    smooth = lambda values: np.exp(PchipInterpolator(grid, np.log(values))(at)) if values[0] < np.inf else np.inf  # noqa: E731
    return {name: float(smooth(values)) for name, values in curve.items()} | {"note": ""}
