"""The best ρ and effort for a budget, or the cheapest for a precision."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from mppp.data import InputError, UndeterminedError
from mppp.data.checks import Floats, positive_number
from mppp.data.progress import progress
from mppp.data.result_tables import tidy
from mppp.design.designs import DEFAULT_RHOS, checked_rhos
from mppp.design.information import ON_BOUNDARY, default_target, finite_target, fisher_information
from mppp.design.pilots import pilot_models, pilot_records
from mppp.design.scenarios import Scenarios
from mppp.engine.devices import on_own_devices
from mppp.inference import quantities
from mppp.inference.targets import Target
from mppp.models.families import FamilyName
from mppp.models.model import Model
from mppp.numerics.linear_algebra import inverse_quadratic_form

_MULTIPLES = np.geomspace(1e-3, 1e4, 22)
_EFFORT_CAPPED = "The effort is held to 10,000 times the pilot's, which leaves some of the budget unspent."
# Past either of these, the large-sample theory is a rough guide.
_MIN_SPECIES, _MAX_RELATIVE_ERROR = 30, 0.3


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


@on_own_devices
def plan(
    pilot: Any,
    *,
    cost_per_record: float = 1.0,
    cost_per_effort: float | None = None,
    budget: float | None = None,
    precision: float | None = None,
    target: str | None = None,
    family: FamilyName | None = None,
    rho: Any = DEFAULT_RHOS,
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
    rhos = checked_rhos(rho)
    per_record = 0.0 if cost_per_record == 0 else positive_number(cost_per_record, "cost_per_record")
    budget = None if budget is None else positive_number(budget, "budget")
    precision = None if precision is None else positive_number(precision, "precision")
    if precision is not None and precision >= 1:
        raise InputError(f"precision is a relative standard error, such as 0.05 for 5%, so {precision:g} is too large.")
    models, notes = pilot_models(pilot, family, seed)
    own_effort = float(models.effort[0])
    chosen = Target.named(default_target(models) if target is None else target, models)
    if cost_per_effort is None and not per_record:
        raise InputError("With records free, give the cost of a unit of effort too.")
    if cost_per_effort is None:
        cost_per_effort = per_record * pilot_records(pilot, models) / own_effort
        notes.append("No cost of effort was given, so the pilot's effort is taken to have cost as much as its records.")
    per_effort = positive_number(cost_per_effort, "cost_per_effort")
    if budget is None and precision is None:
        budget = per_effort * own_effort + per_record * pilot_records(pilot, models)
        notes.append(f"No budget was given, so it is what the pilot cost, {budget:,.6g}.")

    errors, records = _errors_and_records(models, chosen, rhos, notes)
    curves, rows = [], []
    for i, stop_at in enumerate(rhos):
        curve = _trade_off(own_effort * _MULTIPLES, records[i], errors[:, i], per_effort, per_record)
        curves.append(pd.DataFrame({"rho": float(stop_at or np.inf)} | curve))
        rows.append({"rho": float(stop_at or np.inf)} | _point_meeting(curve, budget, precision))
    if not any("error" in row for row in rows):
        raise UndeterminedError(f"No design will do. {rows[0]['note']} Change the budget or precision.")
    table = tidy(pd.DataFrame(rows, columns=[*curves[0], "note"]))
    result = Plan(
        chosen.name, per_record, per_effort, budget, precision, table, pd.concat(curves, ignore_index=True), ()
    )
    return replace(result, notes=(*notes, *_limits_of_best(result, models)))


def _errors_and_records(
    models: Model, target: Target, rhos: list[int | None], notes: list[str]
) -> tuple[Floats, Floats]:
    """Relative errors by model, ρ and effort, and the median records by ρ and effort. Doubts are added to `notes`."""
    scenarios = Scenarios.of(models)
    value, gradient = finite_target(target, models, scenarios)
    if np.isinf(value).any():
        notes.append(f"{target.name} is infinite in {np.isinf(value).sum()} of {value.size} draws, which are left out.")
    if not scenarios.free.all(1).any():
        notes.append(ON_BOUNDARY)
    if (value == 0).any() or not np.abs(gradient).max(1).all():
        raise InputError(
            f"{target.name} is on a boundary under this model, so it has no relative error. Choose another."
        )
    errors, records = [], []
    with progress("Planning", int(np.isfinite(value).sum())) as advance:
        for row in np.flatnonzero(np.isfinite(value)).tolist():
            information = fisher_information(scenarios, row, rhos, _MULTIPLES)
            errors.append(np.sqrt(inverse_quadratic_form(information.matrices, gradient[row] / value[row])))
            records.append(information.records)
            advance(1)
    # The individuals expected by a long-tailed model have a long tail themselves, which would rule a mean.
    return np.array(errors), np.quantile(records, 0.5, axis=0, method="inverted_cdf")


def _trade_off(
    efforts: Floats, records: Floats, errors: Floats, per_effort: float, per_record: float
) -> dict[str, Floats]:
    """Cost and error along the efforts, for one ρ. `errors` has a row per model."""
    # Free records cost nothing even where they are infinitely many.
    cost = per_effort * efforts + (per_record * records if per_record else 0)
    lower, upper = np.quantile(errors, [0.1, 0.9], axis=0)
    error = np.exp(np.log(errors).mean(0))
    return {"effort": efforts, "records": records, "cost": cost, "error": error, "lower": lower, "upper": upper}


def _point_meeting(curve: dict[str, Floats], budget: float | None, precision: float | None) -> dict[str, Any]:
    """The point of one ρ's curve that spends the budget or reaches the precision. All is smooth on log scales."""
    from scipy.interpolate import PchipInterpolator

    if np.isinf(curve["cost"]).any():
        return {"note": "Under this model a full count has no end."}
    excess = np.log(curve["cost"] / budget) if budget else np.log(np.float64(precision) / curve["error"])
    if budget and excess[0] > 0:
        return {"note": "The budget does not buy a thousandth of the pilot's effort."}
    if budget and excess[-1] < 0:
        return {name: values[-1] for name, values in curve.items()} | {"note": _EFFORT_CAPPED}
    if excess[-1] < 0:
        return {
            "note": f"Even 10,000 times the pilot's effort leaves an error of {curve['error'][-1]:.2g}: "
            "the model takes the assemblage itself to be random, so few species set a floor under the error."
        }
    grid = np.log(_MULTIPLES)
    crossing = grid[0] if excess[0] >= 0 else PchipInterpolator(grid, excess).solve(extrapolate=False)[0]

    def interpolate(values: Floats) -> float:
        return float(np.exp(PchipInterpolator(grid, np.log(values))(crossing))) if values[0] < np.inf else np.inf

    return {name: interpolate(values) for name, values in curve.items()} | {"note": ""}


def _limits_of_best(result: Plan, models: Model) -> list[str]:
    best, notes = result.best, []
    if result.table["note"][best.name] == _EFFORT_CAPPED:
        notes.append(_EFFORT_CAPPED)
    species = np.median(quantities.esac(models, np.array([best["effort"] / models.effort[0]])))
    if best["error"] > _MAX_RELATIVE_ERROR or species < _MIN_SPECIES:
        notes.append("At this size, information is a rough guide to the error. Check the design with design.study.")
    return notes
