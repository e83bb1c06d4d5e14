"""Trees, traits, plots and beta diversity: python -m tests.benchmarks.dimensions [PART ...]"""

import subprocess
import sys
import warnings
from itertools import product

import numpy as np
import pandas as pd

import mppp
from mppp import classical
from tests import shared
from tests.benchmarks import groups
from tests.benchmarks.composition_peers import timed
from tests.commands import COMMAND
from tests.inference.groups import studies

TUNING = [
    "bci_trees",
    "mites",
    "fatala_fish",
    "herbs_uninvaded",
    "herbs_invaded",
    "scottish_beetles",
    "stool_a",
    "stool_b",
]
HELD_OUT = [
    "panama_trees",
    "tank_invertebrates",
    "quebec_caddisflies",
    "iberian_dung_beetles",
    "portal_plants_time",
    "portal_plants_space",
    "text_moby",
    "text_alice",
]


def abundance(draws=50):
    """How often the interval from a random tenth of the units, and at least ten, holds the whole survey's diversity."""
    rng = np.random.default_rng(1)
    for names in (HELD_OUT, TUNING):
        shares = {}
        for name in names:
            table, held = shared.unit_table(name), []
            truth, (total, _) = classical.hill(table.sum(axis=0), bootstrap=0)["observed"], table.shape
            for _ in range(draws):
                units = mppp.Units(table[rng.choice(total, max(10, total // 10), replace=False)])
                found = mppp.diversity(units, effort=total / units.units, basis="abundance")
                held.append(truth.between(found["lower"], found["upper"]))
            shares[name] = np.mean(held, axis=0)
        print(
            pd.DataFrame(shares).T.round(2),
            "\nMean at orders 0, 1 and 2:",
            np.mean(list(shares.values()), axis=0),
            flush=True,
        )


def brazil():
    folder = shared.path("data/brazil")
    relations = mppp.read_tree(folder / "tree.nwk"), mppp.read_distances(folder / "distances.txt.gz")
    return mppp.read(folder / "abundance.txt"), *relations


def beta(sets=30):
    """Five samples of 200, and of 2,000, from the trees of the Brazilian forest."""
    (survey, tree, distances), rng = brazil(), np.random.default_rng(0)
    shares = survey.table.sum(axis=0) / survey.table.sum()
    dimensions = {"species": {}, "tree": {"tree": tree}, "traits": {"distances": distances, "threshold": 0.3}}
    for (name, options), size in product(dimensions.items(), (200, 2000)):
        surveys = (mppp.Survey(rng.multinomial(size, shares, 5), labels=survey.labels) for _ in range(sets))
        found = pd.concat(
            classical.partition(each, coverage=[0.6, 0.7, 0.8, 0.9], bootstrap=20, **options) for each in surveys
        )
        found = found[found["measure"] == "beta"].assign(holds=lambda rows: rows["lower"] <= 1)
        print(
            f"{name}, {size}", found.pivot_table(["estimate", "holds"], "coverage", "q").round(3), sep="\n", flush=True
        )


def discoveries(splits=200):
    """Phylogenetic contrasts between random halves of 40 wetland soils, in scenarios of the species' benchmark."""
    study, tree = studies.real("wetland_soils"), mppp.read_tree(shared.path("data/studies/wetland_soils/tree.nwk.gz"))
    table = study.table.toarray()
    for scenario in (groups.one_group_thinned, groups.denoised_at_ten_times_the_depth):
        rng, found = np.random.default_rng(0), []
        for _ in range(splits):
            survey = mppp.Survey(scenario(table[table.sum(axis=1) > 1500], rng)[0], labels=study.labels)
            rows = mppp.compare_groups(survey, groups.LABELS, "group", tree=tree, seed=rng)
            found.append((rows["lower"] > 1) | (rows["upper"] < 1))
        print(scenario.__name__, dict(zip(rows["measure"], np.mean(found, axis=0).tolist(), strict=True)), flush=True)


def speed():
    def seconds(*words):
        return timed(lambda: subprocess.run(list(map(str, words)), check=True, capture_output=True))[0]

    folder, forest = shared.path("data/studies/global_patterns"), shared.path("data/brazil")
    analyze = [*COMMAND, "analyze", folder / "counts.csv.gz"]
    _, plain, with_tree = seconds(*analyze), seconds(*analyze), seconds(*analyze, "--tree", folder / "tree.nwk.gz")
    print(f"analyze on global_patterns: {plain:.1f} s, and {with_tree / plain:.2f} times that with its tree")
    imports = seconds(sys.executable, "-c", "import jax, pandas, matplotlib.pyplot")
    curves = seconds(*COMMAND, "curve", forest / "abundance.txt", "--distances", forest / "distances.txt.gz")
    print(f"Functional curves of the Brazilian forest: {curves:.1f} s, or {curves / imports:.1f} times the imports")


if __name__ == "__main__":
    warnings.simplefilter("ignore", mppp.MpppWarning)
    for part in (speed, beta, abundance, discoveries):
        if part.__name__ in (sys.argv[1:] or [part.__name__]):
            part()
