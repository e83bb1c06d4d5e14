"""False discoveries and power of `compare_groups` on real samples: python -m tests.benchmarks.groups [SPLITS]"""

import sys
import warnings

import numpy as np
import pandas as pd

import mppp
from tests import shared

PER_GROUP = 20
LABELS = pd.DataFrame({"group": np.repeat(["a", "b"], PER_GROUP), "subject": np.arange(2 * PER_GROUP) // 4})


def surveys():
    """Tables of samples × species. The stool survey has one for each of its two people."""
    lake = mppp.read(shared.path("data/surveys/lake_otus.csv")).table
    return {"lake": [lake.toarray()], "stool": [shared.unit_table(name).toarray() for name in ("stool_a", "stool_b")]}


def random_labels(table, rng):
    return table[rng.choice(len(table), 2 * PER_GROUP, replace=False)], {}


def one_group_thinned(table, rng):
    chosen = random_labels(table, rng)[0]
    return np.vstack([chosen[:PER_GROUP], rng.binomial(chosen[PER_GROUP:], 1 / 20)]), {}


def repeated_measures(table, rng):
    """A subject is four samples of like richness, so that its measures are far from independent."""
    order = np.argsort((table > 0).sum(1) + rng.normal(0, 10, len(table)))
    subjects = rng.choice(len(table) // 4, PER_GROUP // 2, replace=False)
    return table[order[(4 * subjects[:, None] + np.arange(4)).ravel()]], {"random": "subject"}


def repeated_measures_ignored(table, rng):
    return repeated_measures(table, rng)[0], {}


def species_lost(table, rng):
    """Each sample of one group loses a random 30% of the species."""
    chosen = random_labels(table, rng)[0]
    return np.vstack([chosen[:PER_GROUP], chosen[PER_GROUP:] * (rng.random(chosen[PER_GROUP:].shape) > 0.3)]), {}


def discoveries(tables, scenario, splits, seed=0):
    """The share of splits in which each order's 95% interval excludes 1."""
    rng, found = np.random.default_rng(seed), []
    for split in range(splits):
        counts, options = scenario(tables[split % len(tables)], rng)
        rows = mppp.compare_groups(list(counts), LABELS, "group", seed=rng, **options).set_index("q")
        found.append((rows["lower"] > 1) | (rows["upper"] < 1))
    return pd.DataFrame(found).mean()


if __name__ == "__main__":
    warnings.simplefilter("ignore", mppp.MpppWarning)
    splits = int(sys.argv[1]) if len(sys.argv) > 1 else 200
    print("The share of intervals that exclude 1, at q = 0, 1 and 2")
    for scenario in (random_labels, one_group_thinned, repeated_measures, species_lost, repeated_measures_ignored):
        for name, tables in surveys().items():
            times = splits // 4 if scenario is repeated_measures_ignored else splits
            print(scenario.__name__, name, times, discoveries(tables, scenario, times).round(3).tolist(), flush=True)
