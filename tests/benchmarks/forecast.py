"""Accuracy and calibration of forecasts on thinned real samples: python -m tests.benchmarks.forecast [--choose]

With --choose, each sample is also forecast with the constants that do best on all the others.
"""

import itertools
import json
import sys

import numpy as np
import pandas as pd

import mppp
from mppp.inference.forecasting.backtesting import thin
from mppp.inference.forecasting.forecast_options import ForecastOptions
from mppp.inference.forecasting.window_fit import ForecastSettings
from mppp.models.families.smooth import SlopePrior
from tests import shared

LARGE = 10_000
"""Species in the thinned sample."""
UNUSED = ["accident", "bird", "swine", "tomato", "spider_girdled", "spider_logged"]


def cases():
    with shared.path("reference/forecast_cases.jsonl").open() as file:
        table = pd.DataFrame(map(json.loads, file))
    table["data"] = [
        mppp.Frequencies(dict(zip(*pair, strict=True))) for pair in zip(table.frequency, table.species, strict=True)
    ]
    return table.drop(columns=["frequency", "species"])


def other_cases():
    """Samples outside the benchmark, thinned four times to each size that leaves 50 individuals."""
    rng, rows = np.random.default_rng(0), []
    lake = mppp.read(shared.path("data/surveys/lake_otus.csv"))
    samples = [shared.frequencies(name) for name in UNUSED] + [lake[i] for i in range(5, 143, 12)]
    for sample, effort, _ in itertools.product(samples, (2, 10, 100), range(4)):
        if sample.individuals >= 50 * effort:
            part = thin(sample, 1 / effort, rng)
            inext = mppp.classical.extrapolate(part, effort, 0).species[0]
            rows.append(
                {"sample": sample.name, "effort": effort, "truth": sample.species, "data": part, "inext": inext}
            )
    return pd.DataFrame(rows)


def forecasts(table, settings=ForecastSettings()):  # noqa: B008
    found = [
        np.ravel(ForecastOptions().curve(data, settings).species(np.array([float(effort)])))
        for data, effort in zip(table.data, table.effort, strict=True)
    ]
    point, lower, upper = np.log(np.array(found).T / table.truth.to_numpy())
    return table.assign(
        error=np.abs(point),
        covered=(lower <= 0) & (upper >= 0),
        width=upper - lower,
        score=upper - lower + 40 * (np.maximum(lower, 0) + np.maximum(-upper, 0)),
        size=["large" if data.species >= LARGE else "small" for data in table.data],
    )


def errors(table):
    answered = table[table.preseqr.notna()] if "preseqr" in table else table
    peers = {name: np.abs(np.log(answered[name] / answered.truth)) for name in ("preseqr", "inext") if name in table}
    return answered.assign(**peers).groupby("effort")[["error", *peers]].mean()


def report(title, table):
    print(f"\n{title}: {len(table)} cases\n{errors(table).round(4)}")
    columns = {name: (name, "mean") for name in ("covered", "width", "score")}
    print(table.groupby("effort").agg(cases=("covered", "size"), **columns).round(3))
    print(table.groupby(["size", "effort"]).agg(cases=("covered", "size"), **columns).round(3))


def best_on_the_others(trials, loss):
    """Each sample's rows from the trial with the least loss on all other samples."""
    names = trials[0]["sample"].unique()
    chosen = {name: min(trials, key=lambda trial: loss(trial[trial["sample"] != name])) for name in names}
    print("chosen on all samples:", min(trials, key=loss).attrs["settings"])
    return pd.concat([trial[trial["sample"] == name] for name, trial in chosen.items()]).sort_index()


def left_out(table):
    def trial(settings):
        result = forecasts(table, settings)
        result.attrs["settings"] = settings
        return result

    priors = [
        SlopePrior(0.2, 2.5, 0.4),
        SlopePrior(0.3, 2.5, 0.7),
        SlopePrior(0.4, 2.5, 1.0),
        SlopePrior(0.5, 2.5, 0.7),
    ]
    trials = [trial(ForecastSettings(prior, max_species=most)) for prior in priors for most in (1e5, 1e6, 1e7, 1e9)]
    points = best_on_the_others(trials, lambda rows: np.log(errors(rows).error).sum())
    trials = [
        trial(ForecastSettings(model_error=e, fit_error=s)) for e in (0.04, 0.06, 0.09) for s in (0.7, 0.8, 0.9, 1.0)
    ]
    bands = best_on_the_others(trials, lambda rows: np.log(rows.groupby(["size", "effort"]).score.mean()).sum())
    return bands.assign(error=points.error)


if __name__ == "__main__":
    report("The benchmark", forecasts(cases()))
    report("Other samples", forecasts(other_cases()))
    if "--choose" in sys.argv:
        report("The benchmark, each sample left out in turn", left_out(cases()))
