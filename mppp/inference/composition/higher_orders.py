"""How far the mean of a ratio lies from the ratio of the means, where subsamples are too small for an expansion."""

import numpy as np

from mppp.data.checks import Floats, Ints
from mppp.data.results.progress import progress
from mppp.engine.execution import split_range
from mppp.inference.composition.subsamples import Subsamples

MOST_SUBSAMPLES = 4000
_VALUES_PER_BATCH = 2**23


def beyond_ratio_of_means(
    subsamples: Subsamples, rows: Ints, times: int, counts_shared_twice: bool, most: int = 1
) -> Floats:
    """The mean of A/U less the ratio of their means, over real subsamples with fixed random numbers.

    The errors of the two nearly cancel. A is Σ L · min(X, Y, `most`), and U is what the two samples pool.
    """
    rng, lengths, sums = np.random.default_rng(0), subsamples.items.lengths, np.zeros((3, rows.size, rows.size))
    with progress("Subsamples", times) as advance:
        for batch in split_range(times, max(_VALUES_PER_BATCH // (rows.size * lengths.size), 1)):
            drawn = [subsamples.drawn(row, len(batch), rng) for row in rows]
            used = np.unique(np.concatenate([items for items, _ in drawn]))
            counts, roots = (
                np.zeros((len(batch), rows.size, used.size), np.uint8),
                np.sqrt(lengths[used], dtype=np.float32),
            )
            for place, (items, own) in enumerate(drawn):
                counts[:, place, np.searchsorted(used, items)] = np.minimum(own, most)
            for each in counts:
                present = np.hstack([(each > level) * roots for level in range(most)])
                shared = present @ present.T
                pooled = np.add.outer(shared.diagonal(), shared.diagonal()) - (0 if counts_shared_twice else shared)
                for total, values in zip(sums, (shared / np.maximum(pooled, 1e-30), shared, pooled), strict=True):
                    total += values
            advance(len(batch))
    return sums[0] / times - sums[1] / np.maximum(sums[2], 1e-30)
