"""Small simulated studies, and a way to run a function without its warnings."""

import warnings

import numpy as np
import pandas as pd

import mppp


def table(samples, species=12, depths=(200, 400), seed=0, shift=0.0):
    """The later half of the samples lie `shift` away, on the log scale."""
    rng = np.random.default_rng(seed)
    later = (np.arange(samples) >= samples / 2)[:, None]
    rates = np.exp(
        rng.normal(0, 1.3, species) + rng.normal(0, 0.7, (samples, species)) + shift * later * rng.normal(size=species)
    )
    counts = rng.multinomial(rng.integers(*depths, samples), rates / rates.sum(axis=1, keepdims=True))
    return pd.DataFrame(counts, [f"s{row}" for row in range(samples)], [f"t{column}" for column in range(species)])


def newick(labels, seed=0):
    """A random tree whose tips are at unequal depths."""
    rng = np.random.default_rng(seed)
    clades = [f"{name}:{rng.uniform(0.05, 0.5):.3f}" for name in labels]
    while len(clades) > 2:
        left, right = (clades.pop(rng.integers(len(clades))) for _ in range(2))
        clades.append(f"({left},{right}):{rng.uniform(0.05, 0.3):.3f}")
    return f"({clades[0]},{clades[1]});"


def with_tree(index, labels):
    return {"tree": mppp.Tree(newick(labels))} if "unifrac" in index else {}


def quietly(function, *arguments, **options):
    with warnings.catch_warnings(action="ignore", category=mppp.MpppWarning):
        return function(*arguments, **options)


def codes(result):
    return [each["code"] for each in result.attrs["cautions"]]


def euclidean(points):
    points = np.reshape(points, (len(points), -1))
    return np.linalg.norm(points[:, None] - points, axis=2)


_PLOTS = """
0 0 13 0 1 15 74 57 | 34 14 9 13 9 30 58 39 | 8 0 30 19 0 30 130 42 | 54 31 34 0 0 25 28 70 | 0 2 41 0 0 11 90 53
26 0 82 1 8 31 63 135 | 0 8 38 29 0 66 56 128 | 1 0 0 0 0 13 14 8 | 0 14 11 13 0 17 80 18 | 57 27 59 11 22 46 33 64
0 0 2 0 9 23 0 14 | 11 0 0 0 11 76 27 31 | 21 10 15 0 24 51 41 32 | 22 9 21 0 14 38 30 12 | 12 0 37 9 13 90 29 82
47 19 47 47 15 63 45 79 | 12 0 9 0 0 64 14 58 | 24 11 17 106 20 14 39 65"""
PLOTS = pd.DataFrame(np.array(_PLOTS.replace("|", "").split(), int).reshape(18, 8), columns=list("ABCDEFGH"))
SHEET = pd.DataFrame({"a": list("xxxxxxxyyyyyzzzzzz"), "b": list("uvuuvvuvuuvvuvvvuv")})
SHEET["t"] = list(map(int, "314159265358979323"))
TREE = "(G:0.32,(((A:0.33,E:0.41):0.18,(H:0.37,C:0.06):0.08):0.29,(D:0.05,(B:0.17,F:0.46):0.15):0.21):0.14);"
"""What vegan 2.7-5 and scikit-bio 0.7.4 gave for these stands in the tests."""
