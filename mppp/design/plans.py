"""What a planner is told, and what it recommends."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from mppp.data import InputError
from mppp.data.checks import positive_number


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
            f"costs {cost_in_words(best['cost'])}, and estimates {self.target} with a standard "
            f"error of {100 * best['error']:.3g}%."
        )

    def __repr__(self) -> str:
        table = self.table.drop(columns="note").to_string(index=False, float_format="{:.4g}".format)
        reasons = [f"rho {rho:g}: {note}" for rho, note in self.table[["rho", "note"]].to_numpy() if note]
        return "\n".join([self.recommendation, *self.notes, table, *reasons])


def cost_in_words(cost: float) -> str:
    return f"{cost:,.{0 if cost >= 100 else 2}f}"
