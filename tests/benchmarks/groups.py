"""False discoveries and power of `compare_groups`: python -m tests.benchmarks.groups [SPLITS [SCENARIO ...]]"""

import sys
import warnings

import numpy as np
import pandas as pd

import mppp
from tests import shared

PER_GROUP = 20
PLACES = np.arange(2 * PER_GROUP)
LABELS = pd.DataFrame(
    {"group": np.repeat(["a", "b"], PER_GROUP), "subject": PLACES // 4, "day": np.tile(["x", "y"], 20)}
)
IS_B = (PLACES >= PER_GROUP)[:, None]
KEPT_BY_A_DENOISER = np.array([0, 0, 0.35, 0.65, 0.8, 0.9, 0.95, 1])
"""By count. It stands for a denoiser that loses more than the singletons."""


def surveys():
    """Tables of samples × species. The stool survey has one for each of its two people."""
    lake = mppp.read(shared.path("data/surveys/lake_otus.csv")).table
    return {"lake": [lake.toarray()], "stool": [shared.unit_table(name).toarray() for name in ("stool_a", "stool_b")]}


def drawn(table, rng, depth_of_b=1.0, halved=False):
    """Two groups at random. The second may be thinned, and may lose a random half of the table's species."""
    chosen = table[rng.choice(len(table), 2 * PER_GROUP, replace=False)]
    chosen = chosen * ~(IS_B & halved & (rng.random(table.shape[1]) < 0.5))
    return rng.binomial(chosen, np.where(IS_B, depth_of_b, 1))


def without_singletons(counts):
    return counts * (counts > 1)


def random_labels(table, rng):
    return drawn(table, rng), {}


def one_group_thinned(table, rng):
    return drawn(table, rng, 1 / 20), {}


def denoised_at_twice_the_depth(table, rng):
    return without_singletons(drawn(table, rng, 1 / 2)), {}


def denoised_at_ten_times_the_depth(table, rng):
    return without_singletons(drawn(table, rng, 1 / 10)), {}


def softly_denoised_at_ten_times_the_depth(table, rng):
    counts = drawn(table, rng, 1 / 10)
    return counts * (rng.random(counts.shape) < KEPT_BY_A_DENOISER[np.minimum(counts, 7)]), {}


def error_singletons(table, rng):
    return np.hstack([drawn(table, rng), np.tile(IS_B, 150)]), {"min_count": 2}


def blanks(table, rng):
    """Four samples of 20 to 500 reads of 30 contaminants. Two are labelled as controls, and two as samples."""
    counts, contaminants = drawn(table, rng), rng.dirichlet(np.full(30, 0.5))
    extra = np.pad(rng.multinomial([20, 500, 20, 200], contaminants), [(0, 0), (0, table.shape[1] - 30)])
    labels = pd.DataFrame({"group": [*LABELS["group"], "control", "control", "b", "b"]})
    return np.vstack([counts, extra]), {"covariates": labels}


def interaction(table, rng):
    """The groups truly differ, by the same ratio on both days, and one of the four cells is thinned to a tenth."""
    counts = drawn(table, rng, halved=True)
    return rng.binomial(counts, np.where(IS_B & (PLACES % 2 == 1)[:, None], 0.1, 1)), {"by": "group*day"}


def repeated_measures(table, rng):
    """A subject is four samples of like richness, so that its measures are far from independent."""
    order = np.argsort((table > 0).sum(1) + rng.normal(0, 10, len(table)))
    subjects = rng.choice(len(table) // 4, PER_GROUP // 2, replace=False)
    return table[order[(4 * subjects[:, None] + np.arange(4)).ravel()]], {"random": "subject"}


def repeated_measures_ignored(table, rng):
    return repeated_measures(table, rng)[0], {}


def halving(table, rng):
    return drawn(table, rng, halved=True), {}


def halving_denoised_at_ten_times_the_depth(table, rng):
    return without_singletons(drawn(table, rng, 1 / 10, halved=True)), {}


NO_EFFECT = [
    random_labels,
    one_group_thinned,
    denoised_at_twice_the_depth,
    denoised_at_ten_times_the_depth,
    softly_denoised_at_ten_times_the_depth,
    error_singletons,
    blanks,
    interaction,
    repeated_measures,
]
IN_FEWER_SPLITS = [repeated_measures_ignored, halving, halving_denoised_at_ten_times_the_depth]


def outcomes(tables, scenario, splits, seed=0):
    """By split: whether each order finds an effect of the last term at the 5% level, and the ratio of richness."""
    rng, rows = np.random.default_rng(seed), []
    for split in range(splits):
        counts, options = scenario(tables[split % len(tables)], rng)
        table = mppp.compare_groups(list(counts), **{"covariates": LABELS, "by": "group", "seed": rng} | options)
        first = table[:3]
        found = (first["lower"] > 1) | (first["upper"] < 1)
        found = [test["p_value"] < 0.05 for test in table.attrs["tests"][-3:]] if "within" in table else found
        rows.append([*found, first["ratio"][0]])
    return pd.DataFrame(rows, columns=[0, 1, 2, "ratio"])


if __name__ == "__main__":
    warnings.simplefilter("ignore", mppp.MpppWarning)
    splits = int(sys.argv[1]) if len(sys.argv) > 1 else 200
    print("Discoveries at q = 0, 1 and 2, and the 10%, 50% and 90% points of the ratio of richness")
    for scenario in [
        each for each in NO_EFFECT + IN_FEWER_SPLITS if each.__name__ in (sys.argv[2:] or [each.__name__])
    ]:
        for name, tables in surveys().items():
            found = outcomes(tables, scenario, splits // 4 if scenario in IN_FEWER_SPLITS else splits)
            shares, ratios = found[[0, 1, 2]].mean().round(3), found["ratio"].quantile([0.1, 0.5, 0.9]).round(2)
            print(scenario.__name__, name, len(found), shares.tolist(), ratios.tolist(), flush=True)
