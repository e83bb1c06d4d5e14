"""What a planner is told, and what it recommends."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from mppp.data import InputError
from mppp.data.checks import positive_number

UNDER_EACH_FAMILY = "The best design under each family alone, and the error of the recommended one."


class Costs(NamedTuple):
    """The prices, and the budget or the precision that a plan has to meet."""

    per_record: float
    per_effort: Any
    """None until it is `completed`."""
    budget: float | None
    precision: float | None

    @classmethod
    def checked(cls, per_record: Any, per_effort: Any, budget: Any, precision: Any) -> "Costs":
        if budget is not None and precision is not None:
            raise InputError("Give a budget or a precision, and not both.")
        per_record = 0.0 if per_record == 0 else positive_number(per_record, "cost_per_record")
        if per_effort is None and not per_record:
            raise InputError("With records free, give the cost of a unit of effort too.")
        others = {"cost_per_effort": per_effort, "budget": budget, "precision": precision}
        per_effort, budget, precision = (None if x is None else positive_number(x, name) for name, x in others.items())
        if precision is not None and precision >= 1:
            raise InputError(
                f"precision is a relative standard error, such as 0.05 for 5%, so {precision:g} is too large."
            )
        return cls(per_record, per_effort, budget, precision)

    def completed(self, pilot_effort: float, pilot_records: Callable[[], float]) -> tuple["Costs", list[str]]:
        """With the pilot's figures in place of those that were not given, and notes that say so."""
        costs, notes = self, []
        if costs.per_effort is None:
            costs = costs._replace(per_effort=costs.per_record * pilot_records() / pilot_effort)
            notes.append(
                "No cost of effort was given, so the pilot's effort is taken to have cost as much as its records."
            )
        if costs.budget is None and costs.precision is None:
            costs = costs._replace(budget=costs.of(pilot_effort, pilot_records()))
            notes.append(f"No budget was given, so it is what the pilot cost, {costs.budget:,.6g}.")
        return costs, notes

    def of(self, effort: Any, records: Any) -> Any:
        """Free records cost nothing even where they are infinitely many."""
        return self.per_effort * effort + (self.per_record * records if self.per_record else 0)


@dataclass(frozen=True, repr=False, eq=False)
class Plan:
    """A recommended design, among those of each ρ that meet the budget or the precision.

    `error` is the relative standard error about the target's value in the assemblage surveyed, as a geometric mean over
    the pilot's uncertainty. Four fifths of that uncertainty lie between `lower` and `upper`. `process_error` is that
    about its value in the process, of which the assemblage is one outcome.

    Attributes:
        table: a row per ρ, with the effort at which it spends the budget or reaches the precision. Its
            `regret` is the most by which the error or cost at that ρ passes the least, under any of the `families`.
        curves: the same columns over a range of efforts, as `plots.design` draws them.
        notes: what limits the recommendation.
        family: the one under which `table` and `curves` hold.
        families: a row for it and for each other that fits the pilot well, with the design that is best under that
            family alone, and the error that the recommended ρ and cost buy under it.
            None for a survey in units.
    """

    target: str
    cost_per_record: float
    cost_per_effort: float
    budget: float | None
    precision: float | None
    table: pd.DataFrame
    curves: pd.DataFrame
    notes: tuple[str, ...]
    family: str = field(default="smooth", kw_only=True)
    families: pd.DataFrame | None = field(default=None, kw_only=True)

    @property
    def best(self) -> pd.Series:
        """The recommended row."""
        return best_row(self.table, "regret")

    @property
    def recommendation(self) -> str:
        best = self.best
        rule = (
            "Count every individual" if best["rho"] == np.inf else f"Stop recording a species at rho = {best['rho']:g}"
        )
        return (
            f"{rule}, and spend an effort of {best['effort']:.4g}. That takes about {best['records']:,.0f} records, "
            f"costs {cost_in_words(best['cost'])}, and estimates {self.target} with a standard "
            f"error of {100 * best['error']:.3g}% if the family is {self.family}.{self._under_other_families}"
        )

    @property
    def _under_other_families(self) -> str:
        if self.families is None or len(self.families) == 1:
            return ""
        others = self.families["error_as_recommended"].iloc[1:]
        errors = " and ".join(f"{100 * error:.3g}% under {name}" for name, error in others.items())
        text = f" That cost gives {errors}, which also fit{'s' * (len(others) == 1)} the pilot."
        if self.budget is None:
            text += (
                f" To reach the precision under each of those costs up to {cost_in_words(self.families['cost'].max())}."
            )
        loss = "cost" if self.budget is None else "error"
        return f"{text} Under each, this rho has at most {1 + self.best['regret']:.2f} times the least {loss}."

    def __repr__(self) -> str:
        table = self.table.drop(columns="note").to_string(index=False, float_format="{:.4g}".format)
        reasons = [f"rho {rho:g}: {note}" for rho, note in self.table[["rho", "note"]].to_numpy() if note]
        if self.families is not None and len(self.families) > 1:
            reasons += [UNDER_EACH_FAMILY, self.families.to_string(float_format="{:.4g}".format)]
        return "\n".join([self.recommendation, *self.notes, table, *reasons])


def best_row(designs: pd.DataFrame, column: str) -> pd.Series:
    """The smallest ρ within 0.1% of the least cost, error or regret."""
    rows = designs.dropna().drop(columns="note").astype(float)
    loss = rows[column] + (column == "regret")
    return rows[loss <= 1.001 * loss.min()].iloc[0]


def cost_in_words(cost: float) -> str:
    return f"{cost:,.{0 if cost >= 100 else 2}f}"
