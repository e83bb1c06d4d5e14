"""Known counts in each layout, among columns that are not data. They are read rightly or refused, never misread."""

from string import ascii_lowercase
from typing import NamedTuple

import numpy as np
import pytest

import mppp
from tests.io.tabbed import read_tabbed

SPECIES = [f"Aus~{letter}us" for letter in ascii_lowercase[:15]]


class Case(NamedTuple):
    columns: dict
    counts: list
    """Of each sample."""
    required: dict
    """Options that the layout needs, with or without decoys."""


def abundances_of(rng, samples):
    """The first two species are singletons everywhere."""
    counts = rng.negative_binomial(0.6, 0.1, (samples, len(SPECIES)))
    counts[:, :2] = 1
    return counts


def frequencies(rng):
    classes, species = np.sort(rng.choice(np.arange(2, 30), 12, replace=False)), rng.integers(1, 9, 12)
    classes[0] = 1
    return Case({"frequency": classes, "species": species}, [np.repeat(classes, species)], {})


def abundances(rng):
    counts = abundances_of(rng, 1)
    return Case({"species": SPECIES, "count": counts[0]}, counts, {})


def species_in_rows(rng):
    counts = abundances_of(rng, rng.integers(1, 4))
    return Case({"species": SPECIES} | {f"pool{i}": row for i, row in enumerate(counts)}, counts, {})


def species_in_columns(rng):
    counts = abundances_of(rng, 8)
    return Case({"site": [f"pool{i}" for i in range(8)]} | dict(zip(SPECIES, counts.T, strict=True)), counts, {})


def long_table(rng):
    counts = abundances_of(rng, 3)
    sites, species = counts.nonzero()
    columns = {"site": [f"pool{i}" for i in sites], "species": np.take(SPECIES, species), "count": counts[counts > 0]}
    return Case(columns, counts, {})


def sightings(rng):
    counts = abundances_of(rng, 1)
    return Case({"species": rng.permutation(np.repeat(SPECIES, counts[0]))}, counts, {})


def incidence(rng):
    is_present = abundances_of(rng, 6) > 3
    is_present[0] = True
    absent, present = [("0", "1"), ("", "x"), ("no", "yes"), ("FALSE", "TRUE")][rng.integers(4)]
    traps = {f"pit{i}": np.where(row, present, absent) for i, row in enumerate(is_present)}
    return Case({"species": SPECIES} | traps, [is_present.sum(axis=0)], {})


def units_as_records(rng):
    columns, counts, _ = long_table(rng)
    return Case(columns, [(counts > 0).sum(axis=0)], {"layout": "units"})


def units_as_a_table(rng):
    columns, counts, _ = species_in_columns(rng)
    return Case(columns, [(counts > 0).sum(axis=0)], {"layout": "units"})


def log(rng):
    columns, counts, _ = sightings(rng)
    times = rng.uniform(0.1, 9.9, counts.sum()).round(3)
    return Case(columns | {"time": times}, counts, {"start": 0, "end": 10, "rho": 1000})


def accumulation(rng):
    species = np.cumsum(rng.integers(1, 5, 12))
    return Case({"effort": np.arange(1, 13) * 2.5, "species": species}, [species], {})


def decoys(rng, rows):
    columns = {
        "ticket": rng.permutation(rows) * 13 + 500,
        "span": rng.integers(40, 90, rows),
        "load": rng.uniform(1, 9, rows).round(1),
        "place_in_list": rng.permutation(rows) + 1,
        "tier": np.full(rows, "species"),
        "aside": rng.choice(["", "ok", '"by~the~mill', '6"'], rows),
    }
    return {name: columns[name] for name in rng.choice(list(columns), rng.integers(1, 5), replace=False).tolist()}


def counts_of(data):
    if isinstance(data, mppp.Survey):
        return [counts for sample in data for counts in counts_of(sample)]
    if isinstance(data, mppp.Accumulation):
        return [data.totals.tolist()]
    return [np.repeat(data.counts, data.frequencies).tolist()]


@pytest.mark.parametrize(
    "layout",
    [
        frequencies,
        abundances,
        species_in_rows,
        species_in_columns,
        long_table,
        sightings,
        incidence,
        units_as_records,
        units_as_a_table,
        log,
        accumulation,
    ],
)
def test_the_true_counts_or_a_refusal_that_can_be_answered(layout):
    for seed in range(30):
        rng = np.random.default_rng(seed)
        case = layout(rng)
        (first, names), *others = case.columns.items()
        extra = decoys(rng, len(names))
        before = dict(list(extra.items())[: rng.integers(len(extra) + 1)])
        columns = {first: names} | before | dict(others) | extra
        text = "\n".join(" ".join(map(str, row)) for row in [columns, *zip(*columns.values(), strict=True)])
        try:
            data = read_tabbed(text, **case.required)
        except mppp.InputError:
            data = read_tabbed(text, **case.required, ignore=list(extra), separator="tab")
        assert counts_of(data) == [sorted(row[row > 0].tolist()) for row in case.counts], (seed, list(columns))
