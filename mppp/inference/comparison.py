"""Several families side by side."""

import os
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np
import pandas as pd

from mppp.data import InputError, UndeterminedError
from mppp.data.progress import progress
from mppp.data.result_tables import tidy
from mppp.inference.likelihood import Window, as_data
from mppp.inference.mle import Fit
from mppp.models.families import STANDARD, Family, as_family

Families = Sequence[str | Family] | None


def compare(data: Any, families: Families = None, *, min_count: int = 1, max_count: int | None = None) -> pd.DataFrame:
    """Fit each family and rank them by AIC, the best first.

    The table has a row per family: its log-likelihood, AIC and Akaike weight, Pearson's test, and the richness that it
    implies. `families` defaults to the eight of Li and Li.
    """
    return ranking(ranked_fits(data, families, min_count, max_count))


def ranked_fits(
    data: Any, families: Families, min_count: int, max_count: int | None
) -> list[tuple[Fit, dict[str, Any]]]:
    """Each family's fit and its row of the table, the best converged fit first."""
    sample = as_data(data)
    window = Window.of(sample, min_count, max_count)
    chosen = STANDARD if families is None else [families] if isinstance(families, str | type) else families
    classes = list(dict.fromkeys(map(as_family, chosen)))
    if not classes:
        raise InputError("families is empty. Name at least one family, or leave it out to compare the usual eight.")
    windows = {family.family: window.suiting(family, sample) for family in classes}
    if len(set(windows.values())) > 1:
        name, most = next((name, each.most) for name, each in windows.items() if each != window)
        raise InputError(f"AIC compares fits to the same counts, and {name} stops at {most}. Give max_count={most}.")

    # Threads, because compiling is most of the work and releases the interpreter. The largest families go first.
    with progress("Fitting", len(classes)) as advance, ThreadPoolExecutor(os.cpu_count()) as pool:

        def work(family: Family) -> tuple[Fit, dict[str, Any]]:
            fit = Fit.of(sample, family, window)
            row = _row(fit)
            advance(1)
            return fit, row

        results = list(pool.map(work, classes[::-1]))[::-1]
    return sorted(results, key=lambda result: (not result[0].converged, round(result[0].aic, 4)))


def ranking(results: list[tuple[Fit, dict[str, Any]]]) -> pd.DataFrame:
    table = tidy([row for _, row in results], index="family")
    behind = table["aic"] - table["aic"].min()
    table.insert(3, "delta_aic", behind)
    table.insert(4, "weight", np.exp(-behind / 2) / np.exp(-behind / 2).sum())
    return table


def _row(fit: Fit) -> dict[str, Any]:
    row = {"family": fit.family, "parameters": fit._size, "log_likelihood": fit.log_likelihood, "aic": fit.aic}
    notes = [] if fit.converged else ["The fit did not converge."]
    try:
        test = fit.goodness_of_fit()
        row |= {"chi2": test.statistic, "df": test.df, "p_value": test.p_value}
    except UndeterminedError:
        row |= {"chi2": None, "df": None, "p_value": None}
        notes.append("The sample is too small for Pearson's test.")
    state = {"richness": fit.richness(), "converged": fit.converged, "at_boundary": ", ".join(fit.at_boundary)}
    return row | state | {"note": " ".join(notes)}
