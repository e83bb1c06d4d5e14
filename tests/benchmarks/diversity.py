"""Accuracy and coverage of `diversity` beside Chao and Jost's: python -m tests.benchmarks.diversity"""

import warnings
from dataclasses import replace

import numpy as np
import pandas as pd

import mppp
from mppp.inference.diversity.diversity_estimates import THIN_COVERAGE, hill_table
from mppp.inference.diversity.fitted_assemblage import DEFAULT_SETTINGS, FittedAssemblage
from mppp.inference.forecasting.forecast_options import ForecastOptions
from tests import shared
from tests.benchmarks import assemblages

ORDERS = np.array([0, 0.5, 1, 2, 3])


def scored(cases, tables):
    """A row per case and order, with the log of the estimate over the truth and whether the interval holds it."""
    rows = [
        table.assign(whole=case.whole, kind=case.kind, thin=case.coverage < THIN_COVERAGE, truth=case.truth)
        for case, table in zip(cases.itertuples(), tables, strict=True)
    ]
    table = pd.concat(rows, ignore_index=True).astype({"estimate": float, "lower": float, "upper": float})
    bias = np.log(table.estimate / table.truth).replace(np.inf, np.nan)
    covered = (table.lower <= table.truth * (1 + 1e-9)) & (table.truth <= table.upper * (1 + 1e-9))
    return table.assign(bias=bias, error=bias.abs(), covered=covered, width=np.log(table.upper / table.lower))


def ours(cases, settings=DEFAULT_SETTINGS):
    fitted = FittedAssemblage.of_each(ForecastOptions(), list(cases.data), settings)
    return scored(cases, [hill_table(ORDERS, replace(each, seed=seed)) for seed, each in enumerate(fitted)])


def chao_and_jost(cases):
    tables = [
        mppp.classical.hill(data, ORDERS, bootstrap=50).rename(columns={"hill": "estimate"}) for data in cases.data
    ]
    return scored(cases, tables)


def report(table, peer):
    """Errors are over the cases in which Chao and Jost's estimate is finite."""
    table = table.assign(error=table.error.where(peer.error.notna()), their_error=peer.error, they_covered=peer.covered)
    columns = ["bias", "error", "their_error", "covered", "they_covered", "width"]
    groups = table.groupby(["kind", "thin", "q"])
    print(groups[columns].mean().assign(cases=groups.size()).round(4).to_string())


def unit_cases():
    """Units drawn at random from real surveys. The truth is the diversity of the whole survey's incidences."""
    cases = shared.unit_cases().query("not ordered")
    wholes = {name: mppp.Units(shared.unit_table(name)) for name in cases.survey.unique()}
    truths = {
        name: [assemblages.hill(each.counts, each.frequencies, q) for q in ORDERS] for name, each in wholes.items()
    }
    coverage = [1 - data.f(1) / data.incidences for data in cases.data]
    return cases.assign(whole=cases.survey, kind="units", coverage=coverage, truth=cases.survey.map(truths))


if __name__ == "__main__":
    warnings.simplefilter("ignore", mppp.MpppWarning)
    real, simulated = assemblages.real_cases(ORDERS, seed=1), assemblages.simulated_cases(ORDERS, seed=1)
    for cases in (real, assemblages.lake_cases(ORDERS), simulated, unit_cases()):
        report(ours(cases), chao_and_jost(cases))
