"""Parts of samples whose wholes are known. Each case has the part, the `effort` of the whole, and its Hill numbers."""

import itertools
import json

import numpy as np
import pandas as pd
from scipy.special import xlogy

import mppp
from mppp.data import as_sample
from tests import shared

ORDERS = np.array([0, 0.5, 1, 2])
SIMULATED = {
    # The relative abundances of each assemblage, and its kind.
    "equal, 200": (lambda rng: np.ones(200), "even"),
    "lognormal 0.3, 1,000": (lambda rng: rng.lognormal(0, 0.3, 1000), "even"),
    "broken stick, 200": (lambda rng: rng.exponential(size=200), "finite"),
    "gamma 0.3, 1,000": (lambda rng: rng.gamma(0.3, size=1000), "finite"),
    "lognormal 1, 300": (lambda rng: rng.lognormal(0, 1, 300), "finite"),
    "lognormal 1, 5,000": (lambda rng: rng.lognormal(0, 1, 5000), "finite"),
    "lognormal 2, 2,000": (lambda rng: rng.lognormal(0, 2, 2000), "finite"),
    "Zipf 1, 1,000": (lambda rng: 1 / (np.arange(1000) + 3), "finite"),
    "log-series 50": (lambda rng: rng.gamma(50 / 2000, size=2000), "long-tailed"),
    "log-series 500": (lambda rng: rng.gamma(500 / 20_000, size=20_000), "long-tailed"),
    "lognormal 3, 50,000": (lambda rng: rng.lognormal(0, 3, 50_000), "long-tailed"),
    "Zipf 1.2, 200,000": (lambda rng: (np.arange(200_000) + 10.0) ** -1.2, "long-tailed"),
    "Zipf 1.6, 200,000": (lambda rng: (np.arange(200_000) + 50.0) ** -1.6, "long-tailed"),
}
OTHER_SAMPLES = ["accident", "bird", "swine", "tomato", "spider_girdled", "spider_logged"]
STUDIES = ["global_patterns", "warmed_soils", "wetland_soils"]


def hill(sizes, species, q):
    """The Hill number of so many `species` of each of these `sizes`."""
    shares = sizes / (sizes @ species)
    if q == 1:
        return np.exp(-xlogy(shares, shares) @ species)
    return (np.where(shares > 0, shares**q, 0) @ species) ** (1 / (1 - q))


def case(group, part, effort, whole, **columns):
    truth = [hill(whole.counts.astype(float), whole.frequencies, q) for q in ORDERS]
    return {"group": group, "data": part, "effort": float(effort), "truth": truth, **columns}


def thinned(whole, effort, rng):
    return as_sample(rng.binomial(np.repeat(whole.counts, whole.frequencies), 1 / effort))


def reference_cases():
    """The thinned samples on which constants are chosen, with preseqR's forecast of each."""
    rows = []
    for line in map(json.loads, shared.path("reference/forecast_cases.jsonl").read_text().splitlines()):
        part = mppp.Frequencies(dict(zip(line["frequency"], line["species"], strict=True)))
        columns = {"kind": f"×{line['effort']}", "preseqr": line["preseqr"]}
        rows.append(case(line["sample"], part, line["effort"], shared.frequencies(line["sample"]), **columns))
    return pd.DataFrame(rows)


def rethinned_cases(names, seed=6):
    """Ten more parts of each of these samples, where it is small enough to thin here, at ×10 and ×100."""
    rng, wholes = np.random.default_rng(seed), [shared.frequencies(name) for name in names]
    return pd.DataFrame(
        case(whole.name, thinned(whole, effort, rng), effort, whole, kind=f"×{effort}")
        for whole, effort, _ in itertools.product(wholes, (10, 100), range(10))
        if whole.individuals >= 50 * effort and whole.species < 100_000
    )


def unit_cases():
    """The parts of surveys in units on which constants are chosen."""
    cases = shared.unit_cases()
    wholes = {name: mppp.Units(shared.unit_table(name)) for name in cases.survey.unique()}
    kinds = {False: "random units", True: "ordered units"}
    return pd.DataFrame(
        case(each.group, each.data, each.effort, wholes[each.survey], kind=kinds[each.ordered])
        for each in cases.itertuples()
    )


def held_out_cases(seed=1):
    """Samples that take no part in choosing any constant, thinned to each size that leaves 50 individuals."""
    rng, lake = np.random.default_rng(seed), mppp.read(shared.path("data/surveys/lake_otus.csv"))
    wholes = [(name, shared.frequencies(name)) for name in OTHER_SAMPLES] * 4
    wholes += [("lake", lake[index]) for index in range(2, len(lake), 6)]
    for name in STUDIES:
        counts = pd.read_csv(next(shared.path(f"data/studies/{name}").glob("counts.*")), index_col=0).to_numpy()
        chosen = np.linspace(0, len(counts) - 1, 24).astype(int)
        wholes += [(name, as_sample(row)) for row in counts[chosen]]
    return pd.DataFrame(
        case(name, thinned(whole, effort, rng), effort, whole, kind=f"×{effort}")
        for (name, whole), effort in itertools.product(wholes, (2, 10, 100))
        if whole.individuals >= 50 * effort
    )


def simulated_cases(efforts=(10, 100), replicates=6, seed=1):
    """Samples of 100 to 10,000 individuals, each of a new assemblage, with its whole `richness`."""
    rng, rows = np.random.default_rng(seed), []
    for (name, (draw, kind)), effort in itertools.product(SIMULATED.items(), efforts):
        for individuals in np.repeat([100, 300, 1000, 3000, 10_000], replicates):
            sizes = draw(rng)
            whole = as_sample(rng.poisson(sizes * effort * individuals / sizes.sum()))
            columns = {"kind": f"{kind} ×{effort}", "richness": sizes.size}
            rows.append(case(name, thinned(whole, effort, rng), effort, whole, **columns))
    return pd.DataFrame(rows)
