"""The share of their species or branches that two subsamples are expected to have in common, for all pairs at once.

It is the mean of a ratio A/U, of what both hold to what they pool. To second order (Hu and Satten 2022) that is

    E A/E U − Cov(A, U)/(E U)² + E A · Var U/(E U)³.

With items taken as independent, each moment is a product over the chances p that an item is in a subsample.
"""

import numpy as np
from scipy.sparse import csr_array

from mppp.data.checks import Bools, Floats
from mppp.data.results.progress import progress
from mppp.engine.execution import split_range
from mppp.engine.gram_matrices import ENTRIES_PER_BLOCK, consecutive_blocks, gram_matrix
from mppp.inference.composition.subsamples import Subsamples

MAX_RELATIVE_VARIANCE = {"species": 0.02, "branches": 0.004}
"""Of U, beyond which the expansion can be off by 0.005. Branches have less room, since those that nest go together."""

_FEWEST_SUBSAMPLES, _MOST_SUBSAMPLES, _SUBSAMPLES_PER_VARIANCE = 250, 4000, 40_000
_VALUES_PER_BATCH = 2**23


def expected_overlap(subsamples: Subsamples, counts_shared_twice: bool) -> tuple[Floats, Bools]:
    """Jaccard's similarity or, if what is shared counts twice in both A and U, Sørensen's.

    Also which pairs pool so few items that the terms after E A/E U are a mean over real subsamples instead.
    """
    items = subsamples.items
    pieces = split_range(items.rows.size, ENTRIES_PER_BLOCK // 8)
    p = np.concatenate([subsamples.chances(np.arange(each.start, each.stop)) for each in pieces])
    lengths, blocks = items.lengths[items.columns], consecutive_blocks(items.column_sums(np.ones(p.size)))
    with progress("Dissimilarities", 4 * len(blocks)) as advance:

        def products(values: Floats) -> Floats:
            by_item = items.sparse(values).tocsc()
            return gram_matrix(len(items), lambda block: csr_array(by_item[:, block]), blocks, lambda _: advance(1))

        shared, both_unsure = products(np.sqrt(lengths) * p), products(lengths * p * (1 - p))
        # Σ L² (p₁q₁p₂ + p₁p₂q₂), the covariance of the shared items with the sum of the two samples' own.
        with_own = products(lengths * p * (2 - p)) - both_unsure
        with_own -= shared if subsamples.clades is None else products(lengths * p)

    own, own_variance = items.row_sums(p), items.row_sums(lengths * p * (1 - p))
    pooled, variance = np.add.outer(own, own), np.add.outer(own_variance, own_variance)
    if not counts_shared_twice:
        pooled -= shared
        variance -= with_own + both_unsure
    pooled = np.maximum(pooled, 1e-100)
    ratio, relative_variance = shared / pooled, variance / pooled**2
    rest = ratio * relative_variance - (with_own if counts_shared_twice else both_unsure) / pooled**2

    limit = MAX_RELATIVE_VARIANCE["species" if subsamples.clades is None else "branches"]
    is_sparse = (relative_variance > limit) & (shared > 0) & ~np.eye(len(items), dtype=bool)
    if (rows := np.flatnonzero(is_sparse.any(axis=1))).size:
        among = np.ix_(rows, rows)
        # The terms that are left are of the order of the relative variance, and so is their noise.
        times = _SUBSAMPLES_PER_VARIANCE * relative_variance[is_sparse].max()
        times = int(np.clip(times, _FEWEST_SUBSAMPLES, _MOST_SUBSAMPLES))
        drawn = _rest_by_subsampling(subsamples, rows, times, counts_shared_twice)
        rest[among] = np.where(is_sparse[among], drawn, rest[among])
    return (1 + counts_shared_twice) * (ratio + rest), is_sparse


def _rest_by_subsampling(subsamples: Subsamples, rows: np.ndarray, times: int, counts_shared_twice: bool) -> Floats:
    """The mean of A/U less the ratio of the means. Their errors nearly cancel, and the random numbers are fixed."""
    items, rng = subsamples.items, np.random.default_rng(0)
    columns = [items.columns[items.cells_of(row)] for row in rows]
    used = np.unique(np.concatenate(columns))
    roots, sums = np.sqrt(items.lengths[used]), np.zeros((3, rows.size, rows.size))
    batches = split_range(times, max(_VALUES_PER_BATCH // (rows.size * used.size), 1))
    with progress("Subsamples", times) as advance:
        for batch in batches:
            present = np.zeros((len(batch), rows.size, used.size), np.float32)
            for place, row in enumerate(rows):
                own = np.searchsorted(used, columns[place])
                present[:, place, own] = (subsamples.drawn(row, len(batch), rng) > 0) * roots[own]
            for each in present:
                shared = each @ each.T
                pooled = np.add.outer(shared.diagonal(), shared.diagonal()) - (0 if counts_shared_twice else shared)
                for total, values in zip(sums, (shared / np.maximum(pooled, 1e-30), shared, pooled), strict=True):
                    total += values
            advance(len(batch))
    return sums[0] / times - sums[1] / np.maximum(sums[2], 1e-30)
