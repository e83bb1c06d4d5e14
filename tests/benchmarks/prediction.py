"""Accuracy and calibration of forecasts and diversity: python -m tests.benchmarks.prediction [--choose]

Without --choose, it scores the constants in use on samples that took no part in choosing them, and on simulations.
With it, it learns them all: once from every reference sample and survey, and once without each group of those, which is
then scored. It also shows what is lost without each constant.
"""

import itertools
import sys
import warnings
from collections import Counter
from dataclasses import replace
from unittest.mock import patch

import numpy as np
import pandas as pd

import mppp
from mppp.inference.prediction import rate_posterior
from mppp.inference.prediction.cautions import THIN_COVERAGE
from mppp.inference.prediction.diversity_estimates import hill_table
from mppp.inference.prediction.forecast_curve import ForecastCurve
from mppp.inference.prediction.forecast_options import ForecastOptions
from mppp.inference.prediction.rate_posterior import CONSTANTS, SmoothPosterior
from mppp.inference.prediction.unit_patterns import UnitPatterns
from mppp.models.families.smooth import SlopePrior
from tests.benchmarks import assemblages
from tests.benchmarks.assemblages import ORDERS

OF_DENSITIES = {
    "slope_prior": [SlopePrior(*each) for each in itertools.product((0.2, 0.3, 0.5), (1, 2.5, 6), (0.4, 0.7, 1))],
    "roughness": [0, 0.005, 0.01],
}
OF_UNSEEN_SPECIES = {"model_error": [0, 0.05, 0.1, 0.2], "unit_error": [0, 0.3, 0.5, 0.7]}
DRAWS_WHILE_CHOOSING = 400


def posteriors(cases, constants=CONSTANTS):
    fitted = SmoothPosterior.of_each(list(cases.data), 1, 0, constants)
    return (replace(each, seed=seed) for seed, each in zip(cases.index, fitted, strict=True))


def scored(cases, bands, orders):
    """A row per case and order, from each case's estimates, lower limits and upper limits."""
    truth = np.stack(cases.truth)[:, : len(orders)]
    bias, lower, upper = (np.log(np.array(bands, float)[:, line] / truth).round(9).ravel() for line in range(3))
    table = cases.loc[cases.index.repeat(len(orders))].assign(q=np.tile(orders, len(cases)), bias=bias, error=abs(bias))
    score = upper - lower + 40 * (np.maximum(lower, 0) + np.maximum(-upper, 0))
    return table.assign(covered=(lower <= 0) & (upper >= 0), width=upper - lower, score=score)


def species(cases, fitted):
    bands = [ForecastCurve(each, 1, 0.95).species(np.array([t])) for each, t in zip(fitted, cases.effort, strict=True)]
    return scored(cases, bands, ORDERS[:1])


def all_orders(cases, constants=CONSTANTS):
    """With the error of `classical.curve`, which is iNEXT's extrapolation."""
    bands, classical, thin = [], [], []
    for case, posterior in zip(cases.itertuples(), posteriors(cases, constants), strict=True):
        curve = ForecastCurve(posterior, 1, 0.95)
        table = hill_table(ORDERS, np.array([case.effort]), ForecastOptions(), curve)
        size = round(case.effort * (getattr(case.data, "units", None) or case.data.individuals))
        theirs = mppp.classical.curve(case.data, ORDERS, size, bootstrap=0)["hill"].to_numpy(float, na_value=np.nan)
        bands.append(table[["estimate", "lower", "upper"]].T)
        classical.append(np.abs(np.log(theirs / case.truth)))
        thin.append(curve.sample_coverage < THIN_COVERAGE)
    return scored(cases.assign(thin=thin), bands, ORDERS).assign(classical=np.ravel(classical))


def report(title, table, by=("kind", "q")):
    groups = table.groupby(list(by))
    columns = table.columns.intersection(["bias", "error", "classical", "covered", "width", "score"], sort=False)
    print(f"\n{title}\n{groups[columns].mean().assign(cases=groups.size()).round(4).to_string()}", flush=True)


def report_far(title, table):
    far = table[table.kind.isin(["×10", "×100"])]
    report(f"{title}, at ×10 and ×100", far, ["q"])
    report("the same, thin or not", far, ["thin", "q"])


def combinations(grid, constants):
    return [constants._replace(**dict(zip(grid, values, strict=True))) for values in itertools.product(*grid.values())]


def best(trials, without=None):
    """The constants with the least geometric mean, over the kinds of case, of the error and the interval score."""

    def loss(rows):
        kept = rows.group.to_numpy() != without
        kinds, values = rows.kind.to_numpy()[kept], rows[["error", "score"]].to_numpy()[kept]
        return np.log([values[kinds == kind].mean(0) for kind in set(kinds)]).mean()

    return min(trials, key=lambda constants: loss(trials[constants]))


def left_out(trials):
    groups = next(iter(trials.values())).group.unique()
    return pd.concat(trials[best(trials, group)].loc[lambda rows, group=group: rows.group == group] for group in groups)


def trials_of_unseen_species(cases, constants):
    """These constants leave the densities as they are, so each case's are drawn once."""
    candidates, bands = combinations(OF_UNSEEN_SPECIES, constants), []
    for posterior, t in zip(posteriors(cases, constants), cases.effort, strict=True):
        with patch.object(SmoothPosterior, "measures", posterior.measures):
            curves = (ForecastCurve(replace(posterior, constants=each), 1, 0.95) for each in candidates)
            bands.append([curve.species(np.array([t])) for curve in curves])
    return {each: scored(cases, np.array(bands)[:, i], ORDERS[:1]) for i, each in enumerate(candidates)}


def choose():
    cases, trials = pd.concat([assemblages.reference_cases(), assemblages.unit_cases()], ignore_index=True), {}
    with patch.object(rate_posterior, "DRAWS", DRAWS_WHILE_CHOOSING):
        for constants in combinations(OF_DENSITIES, CONSTANTS):
            trials |= trials_of_unseen_species(cases, constants)
    chosen = {group: best(trials, group) for group in cases.group.unique()}
    print(f"Chosen on all: {best(trials)}\nand without each group:", *Counter(chosen.values()).items(), sep="\n")

    table = pd.concat(all_orders(rows, chosen[group]) for group, rows in cases.groupby("group"))
    report("Each group left out", table)
    report_far("Each group left out", table)
    report("Each sample left out, at all efforts", table[table.kind.str.startswith("×")], ["q"])
    more = assemblages.rethinned_cases(assemblages.reference_cases().group.unique())
    report_far("Thinned afresh, left out", pd.concat(all_orders(rows, chosen[g]) for g, rows in more.groupby("group")))
    answered = table[(table.q == 0) & table.preseqr.notna()]
    report("Where preseqR answers", answered)
    print(np.log(answered.preseqr / answered.truth.str[0]).abs().groupby(answered.kind).mean().round(4))
    report("The constants in use, with no group left out", species(cases, posteriors(cases)))

    for name in ("roughness", *OF_UNSEEN_SPECIES):
        report(f"Left out, without {name}", left_out({c: rows for c, rows in trials.items() if not getattr(c, name)}))
    without_patterns(cases[cases.kind.str.endswith("units")])


def without_patterns(cases):
    for name in ("dispersion", "order_factor"):
        with patch.object(UnitPatterns, name, 1):
            report(f"Units without their {name}", species(cases, posteriors(cases)))
    counted = cases[[each.has_counts for each in cases.data]]
    for title, changed in {
        "pooled": counted.assign(data=counted.data.map(mppp.Units.pooled)),
        "with ordered set wrongly": cases.assign(
            data=[mppp.Units(each.table, not each.ordered) for each in cases.data]
        ),
    }.items():
        report(f"Units {title}", species(changed, posteriors(changed)))
    bare = cases.assign(data=[mppp.Incidence.from_counts(each.abundances, each.units) for each in cases.data])
    candidates = combinations({"typical_clumping": [1, 2, 4]}, CONSTANTS)
    trials = {each: species(bare, posteriors(bare, each)) for each in candidates}
    report(f"As an Incidence, left out. Chosen on all: {best(trials).typical_clumping}", left_out(trials))
    report("the same, without typical_clumping", trials[candidates[0]])


def check():
    table = all_orders(assemblages.held_out_cases())
    report("Held-out samples", table)
    report("Held-out samples, at all efforts", table, ["q"])
    report_far("Held-out samples", table)
    tiny = table.data.map(lambda data: data.individuals < 100)
    report("the same, under 100 individuals or not", table.assign(tiny=tiny)[table.kind != "×2"], ["tiny", "q"])
    report("the same, by source", table[(table.kind != "×2") & (table.q >= 1)], ["q", "group"])
    cases = assemblages.simulated_cases()
    report("Simulated assemblages", all_orders(cases).assign(kind=lambda rows: rows.kind.str.partition(" ")[0]))
    richness = mppp.diversity(list(cases.data), 0)
    cases = cases.assign(
        holds=richness["lower"].to_numpy() <= cases.richness, poor=richness["note"].str.contains("poorly")
    )
    print(cases.groupby(cases.kind.str.partition(" ")[0])[["holds", "poor"]].mean().round(3))


if __name__ == "__main__":
    warnings.simplefilter("ignore", mppp.MpppWarning)
    choose() if "--choose" in sys.argv else check()
