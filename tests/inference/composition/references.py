"""The indices by their definitions, on real subsamples. Nothing here uses the package's own arithmetic."""

import re

import numpy as np
from scipy.sparse import csr_array

EXACT = ("bray_curtis", "weighted_unifrac")
OF_SPECIES = ("bray_curtis", "jaccard", "sorensen")
OF_BRANCHES = ("unweighted_unifrac", "weighted_unifrac", "weighted_normalized_unifrac")


def branches(newick, labels):
    """Which species (rows) lie below each branch, and the branches' lengths. The root's own is left out."""
    rows, open_clades, clades, lengths = {name: row for row, name in enumerate(labels)}, [[]], [], []
    for opening, closing, name, length in re.findall(r"(\()|(\))?([^(),:;\s]*):([^(),;]+)", newick):
        if opening:
            open_clades.append([])
            continue
        below = open_clades.pop() if closing else [rows[name]] if (name := name.strip("'")) in rows else []
        open_clades[-1] += below
        if below and len(open_clades) > 1:
            clades.append(below)
            lengths.append(float(length))
    columns = np.repeat(np.arange(len(clades)), list(map(len, clades)))
    holds = csr_array((np.ones(columns.size), (np.concatenate(clades), columns)), (len(labels), len(clades)))
    return holds, np.array(lengths)


def indices(x, y, tree=None):
    """Between each row of `x` and the same row of `y`."""
    if tree is None:
        both, either = ((x > 0) & (y > 0)).sum(1), ((x > 0) | (y > 0)).sum(1)
        values = np.abs(x - y).sum(1) / (x + y).sum(1), 1 - both / either, 1 - 2 * both / (both + either)
        return dict(zip(OF_SPECIES, values, strict=True))
    holds, lengths = tree
    p, q = ((each / each.sum(1, keepdims=True)) @ holds for each in (x, y))
    weighted = np.abs(p - q) @ lengths
    unweighted = ((p > 0) != (q > 0)) @ lengths / (((p > 0) | (q > 0)) @ lengths)
    return dict(zip(OF_BRANCHES, (unweighted, weighted, weighted / ((p + q) @ lengths)), strict=True))


def subsamples(counts, size, min_count, times, rng):
    """Under a filter, of as many draws as leave `size` on average, found by bisection on SciPy's hypergeometric."""
    from scipy.stats import hypergeom

    counts = counts * (counts >= min_count)
    seen, n, low, high = np.flatnonzero(counts), counts.sum(), size - 1, counts.sum()

    def kept(m):
        return m - sum(k * hypergeom.pmf(k, n, counts[seen], m).sum() for k in range(1, min_count))

    while high - low > 1:
        middle = (low + high) // 2
        low, high = (low, middle) if kept(middle) >= size else (middle, high)
    drawn = np.zeros((times, counts.size), int)
    draws = min(low, high, key=lambda m: abs(kept(m) - size))
    drawn[:, seen] = rng.multivariate_hypergeometric(counts[seen], draws, times, "count")
    return drawn * (drawn >= min_count)


def mean_of_subsamples(table, size, min_count=1, tree=None, times=4000, seed=0):
    """Each index's mean for the samples 1 and 2, 3 and 4, and so on, and its standard error."""
    rng, found = np.random.default_rng(seed), []
    for pair in zip(table[::2], table[1::2], strict=True):
        seen = np.flatnonzero(sum(pair))
        holds = tree and tree[0][seen]
        used = tree and np.unique(holds.indices)
        x, y = (subsamples(each[seen], size, min_count, times, rng) for each in pair)
        has_any = x.any(axis=1) & y.any(axis=1)
        found.append(indices(x[has_any], y[has_any], tree and (holds[:, used], tree[1][used])))
    return {
        name: np.array([(each[name].mean(), each[name].std() / np.sqrt(each[name].size)) for each in found]).T
        for name in found[0]
    }
