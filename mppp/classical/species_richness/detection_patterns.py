"""The ways in which one or two samples can miss a species or a branch (Chao et al. 2017).

What the samples missed is split by which of them missed it. For each such pattern, the items counted once in just those
samples (and present in the others) and the items counted twice give a term like Chao1's.
"""

from itertools import product

import numpy as np

from mppp.data.checks import Ints


class DetectionPatterns:
    """Every pattern of being seen or missed by each sample. The first is that of being seen by all.

    Args:
        counts: a row per sample and a column per item, which is a species or a branch.

    Attributes:
        missed: whether each pattern (row) is missed by each sample (column).
        names: each pattern as text, with + for a sample that sees and 0 for one that misses.
        singletons, doubletons: for each pattern (row), whether each item (column) is counted once, or twice, in every
            sample that misses and is present in the others.
        divisor: the c of each pattern's term f₁²/(c f₂), which has a factor of 2 for each sample that misses.
        miss_probability: the chance 1 − ∏ (1 − e⁻ˣ) that new samples like these would not all see each item.
    """

    def __init__(self, counts: Ints) -> None:
        self.missed = np.array(list(product([False, True], repeat=len(counts))))
        self.names = ["".join("0" if missed else "+" for missed in pattern) for pattern in self.missed]
        self.singletons = self._counted_where_missed(counts, 1)
        self.doubletons = self._counted_where_missed(counts, 2)
        self.divisor = 2.0 ** self.missed.sum(axis=1)
        self.miss_probability = 1 - np.prod(-np.expm1(-counts), axis=0)

    def _counted_where_missed(self, counts: Ints, k: int) -> np.ndarray:
        fits_sample = np.where(self.missed[:, :, None], counts == k, counts > 0)
        return np.ascontiguousarray(fits_sample.all(axis=1))
