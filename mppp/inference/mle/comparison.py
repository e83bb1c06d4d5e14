"""Several families side by side."""

import os
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from mppp.data import InputError, UndeterminedError
from mppp.data.results.progress import progress
from mppp.data.results.result_tables import tidy
from mppp.engine.devices import chosen_devices, use_device
from mppp.inference.likelihood.count_window import CountWindow, as_modelled_sample
from mppp.inference.mle.estimates import parameter_count_of
from mppp.inference.mle.fitting import Fit, fit_family
from mppp.models.families import COMPARED_BY_DEFAULT, FamilyName, as_family
from mppp.models.family import Family

Families = Sequence[FamilyName] | None


class Comparison(NamedTuple):
    """Fits in order of AIC, with any that did not converge last, and a row of the table for each."""

    fits: tuple[Fit, ...]
    table: pd.DataFrame


def compare(
    data: Any, families: Families = None, *, min_count: int = 1, max_count: int | None = None, device: Any = None
) -> pd.DataFrame:
    """Fit each family and rank them by AIC, the best first.

    The table has a row per family: its log-likelihood, AIC and Akaike weight, Pearson's test, and the richness that it
    implies. `families` defaults to the eight of Li and Li. The other arguments are those of `fit`.
    """
    with use_device(device):
        return compare_fits(data, families, min_count, max_count).table


def compare_fits(data: Any, names: Families, min_count: int, max_count: int | None) -> Comparison:
    sample = as_modelled_sample(data)
    window = CountWindow.checked(sample, min_count, max_count)
    chosen = COMPARED_BY_DEFAULT if names is None else [names] if isinstance(names, str | type) else names
    families = list(dict.fromkeys(map(as_family, chosen)))
    if not families:
        raise InputError("families is empty. Name at least one family, or leave it out to compare the usual eight.")
    windows = {family.name: window.for_family(family, sample) for family in families}
    if len(set(windows.values())) > 1:
        name, limit = next((name, each.max_count) for name, each in windows.items() if each != window)
        raise InputError(f"AIC compares fits to the same counts, and {name} stops at {limit}. Give max_count={limit}.")

    devices = chosen_devices()
    # Threads, because compiling is most of the work and releases the interpreter. The largest families go first.
    with progress("Fitting", len(families)) as advance, ThreadPoolExecutor(os.cpu_count()) as pool:

        def fit_and_row(family: Family) -> tuple[Fit, dict[str, Any]]:
            with use_device(devices):
                fit = fit_family(sample, family, window)
            row = _row(fit)
            advance(1)
            return fit, row

        results = list(pool.map(fit_and_row, families[::-1]))[::-1]
    results.sort(key=lambda result: (not result[0].converged, round(result[0].aic, 4)))
    fits, rows = zip(*results, strict=True)
    return Comparison(fits, _with_akaike_weights(tidy(list(rows), index="family")))


def _with_akaike_weights(table: pd.DataFrame) -> pd.DataFrame:
    """A family's weight is proportional to exp(−ΔAIC/2)."""
    delta = table["aic"] - table["aic"].min()
    table.insert(3, "delta_aic", delta)
    table.insert(4, "weight", np.exp(-delta / 2) / np.exp(-delta / 2).sum())
    return table


def _row(fit: Fit) -> dict[str, Any]:
    row = {"family": fit.family, "parameters": parameter_count_of(fit)}
    row |= {"log_likelihood": fit.log_likelihood, "aic": fit.aic}
    notes = [] if fit.converged else ["The fit did not converge."]
    try:
        test = fit.goodness_of_fit()
        row |= {"chi2": test.statistic, "df": test.df, "p_value": test.p_value}
    except UndeterminedError:
        row |= {"chi2": None, "df": None, "p_value": None}
        notes.append("The sample is too small for Pearson's test.")
    row |= {"richness": fit.richness(), "converged": fit.converged, "at_boundary": ", ".join(fit.at_boundary)}
    return row | {"note": " ".join(notes)}
