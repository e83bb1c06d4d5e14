"""All that `mppp analyze` works out about one sample."""

from dataclasses import dataclass
from functools import partial
from math import isclose
from typing import Any

import numpy as np
import pandas as pd

from mppp import classical
from mppp.data import Frequencies, Incidence, Sample, UndeterminedError
from mppp.data.checks import confidence_level
from mppp.data.result_tables import tidy
from mppp.inference.comparison import ranked_fits, ranking
from mppp.inference.engine import Engine
from mppp.inference.forecasting import FILTERED, THIN, Request, forecast_table
from mppp.inference.mle import Fit
from mppp.inference.samples import Samples, one_by_one, tabulate

EFFORTS = (2.0, 5.0, 10.0)
QUANTITIES = ("richness", "Hill 1 (Shannon)", "Hill 2 (Simpson)")
_ORDERS = np.arange(3.0)


@dataclass(frozen=True)
class Analysis:
    """A sample's model comparison, diversity and forecast.

    Attributes:
        fits, comparison: the families in order of AIC. Empty and None where no model can be fitted.
        obstacle: why none can.
        estimates: a row per quantity and method.
        replicates: of the bootstrap behind the chosen fit's intervals, or 0 for profile-likelihood intervals.
        cautions: what the forecast warns of.
    """

    sample: Sample
    fits: tuple[Fit, ...]
    comparison: pd.DataFrame | None
    obstacle: str
    estimates: pd.DataFrame
    forecast: pd.DataFrame
    min_count: int
    replicates: int
    level: float
    seed: int
    cautions: tuple[str, ...]

    @classmethod
    def of(cls, sample: Sample, min_count: int, replicates: int, level: float, seed: int) -> "Analysis":
        request = Request.of("multiples", None, min_count, level, seed)
        ahead = forecast_table(np.array(EFFORTS), request, sample)
        fits, comparison, obstacle = _compared(sample, min_count)
        rows = _classical_rows(sample, level, seed) if min_count == 1 else []
        rows += _model_rows(fits[0], replicates, level, seed) if fits else []
        observed = {"quantity": QUANTITIES[0], "method": "observed", "estimate": float(sample.species)}
        rows.insert(0, observed | {"lower": float(sample.species), "upper": float(sample.species), "note": ""})
        estimates = tidy(sorted(rows, key=lambda row: QUANTITIES.index(row["quantity"])))
        cautions = tuple(text for text in (FILTERED, THIN) if text in ahead["note"].iloc[0])
        return cls(sample, fits, comparison, obstacle, estimates, ahead, min_count, replicates, level, seed, cautions)

    @property
    def fit(self) -> Fit | None:
        """The chosen fit: the one with the lowest AIC among those that converged."""
        return self.fits[0] if self.fits else None

    @property
    def rivals(self) -> tuple[Fit, ...]:
        """The other fits within 2 of its AIC, without those that only repeat a simpler one."""
        kept: list[Fit] = []
        for fit in self.fits:
            distinct = not any(_same(fit, other) for other in kept)
            if fit.converged and distinct and fit.aic < self.fits[0].aic + 2:
                kept.append(fit)
        return tuple(kept[1:])

    def estimate(self, order: int, method: str) -> Any:
        """A row of `estimates`, or None if it is absent or undefined."""
        table = self.estimates.dropna()
        rows = table[(table["quantity"] == QUANTITIES[order]) & (table["method"] == method)]
        return rows.iloc[0] if len(rows) else None

    @property
    def lower_bound(self) -> str:
        return "Chao2" if isinstance(self.sample, Incidence) else "Chao1"

    def with_forecasts(self) -> pd.DataFrame:
        """`estimates`, followed by a row for each forecast."""
        ahead = self.forecast.rename(columns={"species": "estimate"})
        ahead = ahead.assign(quantity=[f"species at {t:g}x" for t in EFFORTS], method="forecast")
        return pd.concat([self.estimates, ahead[self.estimates.columns]], ignore_index=True)

    def row(self) -> pd.DataFrame:
        """The main figures as one row, for a table of many samples."""
        row: dict[str, Any] = {"species": self.sample.species, "family": self.fit.family if self.fit else None}
        method = row["family"] or "Chao–Jost"
        richness, chao = self.estimate(0, row["family"]), self.estimate(0, self.lower_bound)
        row[self.lower_bound.lower()] = None if chao is None else chao["estimate"]
        for name, column in [("richness", "estimate"), ("lower", "lower"), ("upper", "upper")]:
            row[name] = None if richness is None else richness[column]
        for order in (1, 2):
            row[f"hill_{order}"] = None if (found := self.estimate(order, method)) is None else found["estimate"]
        row |= {f"at_{t:g}x": species for t, species in zip(EFFORTS, self.forecast["species"], strict=True)}
        notes = [self.obstacle, *self.cautions, *self.estimates["note"][self.estimates["estimate"].isna()]]
        if self.comparison is not None and self.comparison["p_value"].fillna(1).iloc[0] < 0.01:
            notes.append("Pearson's test rejects even this family.")
        note = " ".join(dict.fromkeys(filter(None, notes)))
        return tidy([row | {"note": note or "Chao1 needs the singletons." * (chao is None)}])


def analyse_many(survey: Any, executor: Any, checkpoint: Any, **options: Any) -> pd.DataFrame:
    """A row per sample. The options are those of `Analysis.of`."""
    confidence_level(options["level"])
    work, engine = one_by_one(partial(_row_of, **options)), Engine(executor=executor, chunk=4)
    return tabulate(work, Samples.of(survey), engine, checkpoint, {"work": "analyze"} | options)


def _same(fit: Fit, other: Fit) -> bool:
    return abs(fit.log_likelihood - other.log_likelihood) < 1e-3 and isclose(
        fit.richness(), other.richness(), rel_tol=0.01
    )


def _row_of(sample: Sample, **options: Any) -> pd.DataFrame:
    return Analysis.of(sample, **options).row()


def _compared(sample: Sample, min_count: int) -> tuple[tuple[Fit, ...], pd.DataFrame | None, str]:
    if isinstance(sample, Incidence):
        return (), None, "The model families describe counts of individuals, and these are incidences."
    try:
        results = ranked_fits(sample, None, min_count, None)
    except UndeterminedError as error:
        return (), None, str(error)
    if not results[0][0].converged:
        return (), None, "No fit converged."
    return tuple(fit for fit, _ in results), ranking(results), ""


def _model_rows(fit: Fit, replicates: int, level: float, seed: int) -> list[dict[str, Any]]:
    table = fit.bootstrap(replicates, seed).hill(_ORDERS, level) if replicates else fit.profile(_ORDERS, level)
    rows = [_row(order, fit.family, row) for order, (_, row) in enumerate(table.iterrows())]
    for row in rows[1:]:
        # A model can expect under one effective species, and no assemblage holds so few.
        row["lower"] = max(row["lower"], 1.0)
        if row["estimate"] < 1:
            row |= dict.fromkeys(("estimate", "lower", "upper"))
            row["note"] = "The fitted curve starts all but vertically, so it does not define this Hill number."
    return rows


def _classical_rows(sample: Sample, level: float, seed: int) -> list[dict[str, Any]]:
    if not isinstance(sample, Frequencies | Incidence):
        return []
    name = "Chao2" if isinstance(sample, Incidence) else "Chao1"
    rows = [_row(0, name, classical.richness(sample, level=level).loc[name.lower()])]
    try:
        if isinstance(sample, Frequencies):
            rows.append(_row(0, "Ê*(D)", classical.extrapolated_richness(sample, level, seed=seed)))
        table = classical.hill(sample, _ORDERS[1:], seed=seed, level=level).rename(columns={"hill": "estimate"})
        rows += [_row(order + 1, "Chao–Jost", row) for order, (_, row) in enumerate(table.iterrows())]
    except UndeterminedError as error:
        rows += [_row(order, "Chao–Jost", {"note": str(error)}) for order in (1, 2)]
    return rows


def _row(order: int, method: str, values: Any) -> dict[str, Any]:
    numbers = {name: values.get(name) for name in ("estimate", "lower", "upper")}
    numbers = {name: None if pd.isna(value) else float(value) for name, value in numbers.items()}
    return {"quantity": QUANTITIES[order], "method": method} | numbers | {"note": values.get("note", "")}
