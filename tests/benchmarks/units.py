"""Forecasts of real surveys from some of their units: python -m tests.benchmarks.units [--choose] [--speed]

With --choose, each group of surveys is also forecast with the constants that do best on all the others.
"""

import itertools
import sys
import time
import tracemalloc
import warnings
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.sparse import random_array

import mppp
from mppp.inference.forecasting.ensemble import NormalScores
from mppp.inference.forecasting.units_curve import AT_RANDOM, IN_ORDER, UnitsCurve
from mppp.models.families.smooth import SlopePrior
from tests import shared

SCORES = NormalScores.shuffled(np.random.default_rng(0))
PRIORS = [
    SlopePrior(drift, 2.5, reversion, slope)
    for drift, reversion, slope in itertools.product((0.3, 0.6), (0.25, 0.5, 1.0), (-0.3, 0, 0.3, 0.6))
]
EXPONENTS = (0, 0.5, 1)


def scored(cases, bands):
    """The cases with the error, coverage and interval score of a row (estimate, lower, upper) for each."""
    point, lower, upper = np.log(np.array(bands).reshape(-1, 3).T / cases.truth.to_numpy())
    score = upper - lower + 40 * (np.maximum(lower, 0) + np.maximum(-upper, 0))
    return cases.assign(error=np.abs(point), bias=point, covered=(lower <= 0) & (upper >= 0), score=score)


def as_published(cases, prepare=lambda data: data):
    tables = [mppp.forecast(prepare(data), effort) for data, effort in zip(cases.data, cases.effort, strict=True)]
    return scored(cases, [table[["species", "lower", "upper"]] for table in tables])


def with_settings(cases, settings):
    curves = UnitsCurve.of_each(list(cases.data), 0.95, SCORES, settings)
    result = scored(cases, [each.species(np.array([t])) for each, t in zip(curves, cases.effort, strict=True)])
    return Trial(settings, result.assign(curve=curves, estimate=np.exp(result.bias) * cases.truth))


@dataclass
class Trial:
    settings: object
    cases: pd.DataFrame


def best_without(trials, group, column):
    return min(trials, key=lambda trial: trial.cases[column][trial.cases.group != group].mean())


def left_out(cases, settings):
    """The prior is chosen by its error, and then the interval's two constants by their score."""
    by_prior = [with_settings(cases, settings._replace(slope_prior=prior)) for prior in PRIORS]
    by_interval, rows = {}, []
    for group in [*cases.group.unique(), None]:
        chosen = best_without(by_prior, group, "error").settings
        if chosen not in by_interval:
            grid = itertools.product((0.6, 0.8, 1.0), (0.1, 0.3, 0.5, 0.7))
            by_interval[chosen] = [with_settings(cases, chosen._replace(fit_error=f, future_error=e)) for f, e in grid]
        best = best_without(by_interval[chosen], group, "score")
        rows.append(best.cases[cases.group == group])
    print("  chosen on all surveys:", best.settings)
    print(f"  left-out error if the patterns' exponents are chosen too: {error_with_free_exponents(by_prior):.3f}")
    return pd.concat(rows)


def error_with_free_exponents(by_prior):
    trials = []
    for trial in by_prior:
        cases = trial.cases
        seen, patterns = cases.data.map(lambda data: data.species), pd.DataFrame(c.patterns for c in cases.curve)
        plain_gain = (cases.estimate - seen) / [curve.gain_factor for curve in cases.curve]
        for a, b, c in itertools.product(EXPONENTS, repeat=3):
            factor = (patterns.trend**a * patterns.turnover**b / patterns.inequality**c).to_numpy()
            error = np.abs(np.log((seen + plain_gain * factor) / cases.truth))
            trials.append(Trial(None, pd.DataFrame({"group": cases.group, "error": error})))
    groups = cases.group.unique()
    return pd.concat(best_without(trials, each, "error").cases.error[cases.group == each] for each in groups).mean()


def report(title, table):
    means = table[["error", "bias", "covered", "score"]].mean()
    print(f"{title:<46}" + "  ".join(f"{name} {value:6.3f}" for name, value in means.items()))


def accuracy(choose):
    for ordered, cases in shared.unit_cases().groupby("ordered"):
        print(f"\n{'Ordered' if ordered else 'Random'} units, {len(cases)} cases")
        print(f"{'iNEXT':<46}error {np.abs(np.log(cases.inext / cases.truth)).mean():6.3f}")
        report("pooled counts", as_published(cases[[data.has_counts for data in cases.data]], mppp.Units.pooled))
        report("Incidence", as_published(cases, lambda data: mppp.Incidence.from_counts(data.abundances, data.units)))
        report(f"Units, with ordered={not ordered}", as_published(cases, lambda d: mppp.Units(d.table, not d.ordered)))
        report("Units", table := as_published(cases))
        for fold, rows in table.groupby("fold"):
            report(f"  from 1/{fold} of the units", rows)
        if choose:
            report("Units, each group left out of the tuning", left_out(cases, IN_ORDER if ordered else AT_RANDOM))


def cost(work):
    """The median time of seven runs, and the peak of the memory allocated."""
    work()
    times = []
    for _ in range(7):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return np.array([np.median(times), peak])


def speed():
    rng, costs = np.random.default_rng(0), []
    for density in (0.01, 0.1):
        table = random_array((2000, 20_000), density=density, format="csr", rng=rng)
        table.data = rng.poisson(3 * rng.beta(0.3, 1, 20_000)[table.indices]).astype(float)
        table.eliminate_zeros()
        pooled = mppp.Units(table).pooled()
        costs.append(cost(lambda table=table: mppp.forecast(mppp.Units(table, ordered=True))))
        ratio = costs[-1][0] / cost(lambda pooled=pooled: mppp.forecast(pooled))[0]
        print(f"2,000 × 20,000 with {table.nnz:,} filled cells: {ratio:.1f} times a pooled forecast's time")
    print("Ten times the cells: {:.1f} times the time and {:.1f} times the memory".format(*costs[1] / costs[0]))


if __name__ == "__main__":
    warnings.simplefilter("ignore", mppp.MpppWarning)
    speed() if "--speed" in sys.argv else accuracy("--choose" in sys.argv)
