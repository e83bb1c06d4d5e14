"""Dissimilarities against real subsamples: python -m tests.benchmarks.composition_accuracy [tuning|held-out]

The limits at which the ratios turn to subsampling were chosen on the tuning studies.
"""

import gzip
import sys
import warnings

import numpy as np
import pandas as pd

import mppp
from tests import shared
from tests.inference.composition import references
from tests.inference.groups import studies

PAIRS, SUBSAMPLES = 6, 20_000
CASES = {
    # A study, and its sizes under each filter.
    "tuning": {
        "invaded_plots": {1: (2, 5, 10, 20, 40)},
        "moving_pictures": {1: (3, 10, 30, 100, 300, 800), 3: (10, 30, 100, 800)},
        "diet_swap": {1: (3, 10, 30, 100, 1500), 2: (10, 30, 300)},
    },
    "held-out": {
        "mites": {1: (2, 5, 20, 80)},
        "bci_trees": {1: (5, 30, 300)},
        "stool_a": {1: (10, 100, 19000), 2: (20, 100, 2000)},
        "wetland_soils": {1: (3, 10, 30, 100, 1000), 2: (20, 100, 1000)},
        "global_patterns": {1: (10, 100, 5000), 2: (100, 5000)},
    },
}


def loaded(name):
    """The counts, and any tree as text."""
    if name in ("mites", "bci_trees", "stool_a"):
        return pd.DataFrame(shared.unit_table(name).toarray()).rename(columns="s{}".format), None
    study, tree = studies.real(name), shared.path(f"data/studies/{name}") / "tree.nwk.gz"
    counts = pd.DataFrame(study.table.toarray(), columns=study.labels)
    return counts, gzip.decompress(tree.read_bytes()).decode() if tree.exists() else None


def errors(counts, newick, size, min_count, times, rng):
    """Each index's largest error among some pairs, and the reference's own standard error there."""
    deep = counts[counts.where(counts >= min_count, 0).sum(axis=1) >= size]
    table = deep.iloc[rng.choice(len(deep), 2 * PAIRS, replace=False)]
    table = table.loc[:, table.any()]
    expected = references.mean_of_subsamples(table.to_numpy(), size, min_count, None, times)
    if newick:
        tree = references.branches(newick, table.columns)
        expected |= references.mean_of_subsamples(table.to_numpy(), size, min_count, tree, times)
    for index, (means, standard_errors) in expected.items():
        options = {"tree": mppp.Tree(newick)} if "unifrac" in index else {}
        found = mppp.dissimilarity(table, index, size, min_count=min_count, **options).to_numpy()
        error = np.abs(found.diagonal(1)[::2] - means)
        yield index, error.max(), standard_errors[error.argmax()]


if __name__ == "__main__":
    warnings.simplefilter("ignore", mppp.MpppWarning)
    for name, sizes in CASES[sys.argv[1] if len(sys.argv) > 1 else "held-out"].items():
        counts, newick = loaded(name)
        for min_count, size in ((min_count, size) for min_count, each in sizes.items() for size in each):
            # Small subsamples are noisy, and those of small tables are cheap.
            times = int(np.clip(SUBSAMPLES * 3000 / counts.shape[1] / np.sqrt(size), 2000, 10 * SUBSAMPLES))
            found = errors(counts, newick, size, min_count, times, np.random.default_rng(size))
            print(
                name,
                f"min_count={min_count} size={size}",
                *(f"{i} {e:.4f} (±{s:.4f})" for i, e, s in found),
                flush=True,
            )
