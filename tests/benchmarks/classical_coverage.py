"""How often the classical 95% intervals hold the truth. Run as `python -m tests.benchmarks.classical_coverage`."""

import numpy as np
import pandas as pd

from tests.classical.simulation import AssemblagePair, hill_spread, horn_errors, improved_chao, similarity_spread

SETTINGS, TIMES = 10, 100


def bounds(model, size):
    """A row per measure, over new assemblages, trees and distances. Both intervals see the same samples."""
    columns = {}
    for interval in ("scaled", "published"):
        rng = np.random.default_rng(0)
        trials = pd.concat(AssemblagePair(model, rng).trials(size, TIMES, rng, interval) for _ in range(SETTINGS))
        error = (trials["estimate"] / trials["truth"] - 1).groupby(level=0, sort=False)
        if interval == "scaled":
            columns |= {"bias": error.mean(), "sd": error.std()}
            columns["se"] = ((trials["se"] / trials["truth"]) ** 2).groupby(level=0).mean() ** 0.5
        columns[interval] = trials["covered"].groupby(level=0).mean()
    return pd.DataFrame(columns).loc[columns["bias"].index]


if __name__ == "__main__":
    cases = {(model, size): bounds(model, size) for model in ("1A", "2A") for size in (400, 1000)}
    print(pd.concat(cases, names=["model", "n"]).to_string(float_format="{:.3f}".format))
    for name in ("accident", "tomato", "swine"):
        print("iChao1 on {}: se {:.0f}, simulated {:.0f}".format(name, *improved_chao(name)))
    errors = {samples: horn_errors(samples, 1000) for samples in (2, 3)}
    print(pd.concat(errors, names=["samples"]).to_string(float_format="{:.3f}".format))
    print("Bootstrap error over true spread")
    ratios = {(n, tree): hill_spread(n, tree, 1000, 50) for n in (600, 1500) for tree in (False, True)}
    print(pd.DataFrame(ratios).rename_axis(columns=["n", "tree"]).round(2))
    print(pd.DataFrame({n: similarity_spread(n, 1000, 50) for n in (800, 4000)}).round(2))
