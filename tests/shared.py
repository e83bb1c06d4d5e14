"""Real data and reference values, which are kept beside the project and not in it."""

import csv
import json
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.sparse import csr_array

import mppp

ROOT = Path(__file__).resolve().parents[2] / "shared"


def path(name):
    if not (ROOT / name).exists():
        pytest.skip(f"the reference material ../shared/{name} is absent")
    return ROOT / name


def frequencies(name):
    with path(f"data/frequencies/{name}.csv").open() as file:
        return mppp.Frequencies({k: int(n) for k, n in list(csv.reader(file))[1:]}, name=name)


def hard_samples():
    tables = json.loads(path("data/hard_samples.json").read_text())
    return {name: mppp.Frequencies(table, name=name) for name, table in tables.items()}


@cache
def _unit_sources():
    return json.loads(path("data/units/sources.json").read_text())


@cache
def unit_table(name):
    """One of the real surveys, as a sparse array of units by species."""
    records = pd.read_csv(path(f"data/units/{name}.csv.gz"), keep_default_na=False)
    species, names = pd.factorize(records.species)
    shape = (_unit_sources()[name]["units"], len(names))
    return csr_array((records["count"], (records.unit - 1, species)), shape=shape)


def unit_cases():
    """The cases cut from those surveys, with each one's `Units` in the column `data`."""
    cases = pd.read_json(path("reference/unit_cases.jsonl"), lines=True, precise_float=True)
    rows = zip(cases.survey, cases.units, cases.ordered, strict=True)
    data = [mppp.Units(unit_table(name)[np.array(units) - 1], ordered) for name, units, ordered in rows]
    return cases.assign(data=data, group=[_unit_sources()[name]["group"] for name in cases.survey])
