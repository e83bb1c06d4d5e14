"""Simulated and real studies for the tests of comparisons."""

import warnings

import numpy as np
import pandas as pd

import mppp
from tests import shared


def simulated(species, depths, seed=0):
    """A sample of each depth, from an assemblage of so many species with lognormal abundances."""
    rng, table = np.random.default_rng(seed), np.zeros((len(species), 900), int)
    for row, (size, depth) in enumerate(zip(species, np.broadcast_to(depths, len(species)), strict=True)):
        abundances = rng.lognormal(0, 1, int(size))
        table[row, : int(size)] = rng.multinomial(depth, abundances / abundances.sum())
    return mppp.Survey(table, [f"s{row}" for row in range(len(table))])


def sheet(**columns):
    table = pd.DataFrame(columns)
    return table.set_axis([f"s{row}" for row in table.index])


TWO = sheet(group=np.repeat(["a", "b"], 12))
SURVEY = simulated(np.repeat([400, 280], 12), np.repeat([1000, 3000], 12))


def real(name):
    folder = shared.path(f"data/studies/{name}")
    counts = pd.read_csv(next(folder.glob("counts*")), index_col=0)
    return mppp.Study(counts, mppp.read_covariates(folder / "metadata.csv"))


def lake():
    counts, covariates = (shared.path(f"data/surveys/lake_{name}.csv") for name in ("otus", "metadata"))
    return mppp.Study(mppp.read(counts), mppp.read_covariates(covariates))


def quietly(*arguments, **options):
    """The table of `compare_groups`, and its cautions by code. Each of them must have been a warning too."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", mppp.MpppWarning)
        table = mppp.compare_groups(*arguments, **options)
    cautions = table.attrs["cautions"]
    assert [str(each.message) for each in caught if each.category is mppp.MpppWarning] == [
        each["text"] for each in cautions
    ]
    return table, {
        each["code"]: " ".join(other["text"] for other in cautions if other["code"] == each["code"])
        for each in cautions
    }
