"""Gauss's rule for discrete measures: n nodes and weights that keep the moments up to order 2n − 1.

The nodes are the eigenvalues of the measure's Jacobi matrix, and the weights the squares of the first components of
its eigenvectors.
"""

import numpy as np

from mppp.data.checks import Floats, Ints


def gauss_rule_for_integers(first: Floats, last: Floats, size: int) -> tuple[Floats, Floats]:
    """A row of nodes and weights for the sum over each run of integers first…last.

    A run shorter than `size` gets its own integers back, beside nodes of weight 0.
    """
    length = (last - first + 1)[:, None]
    j = np.arange(1, size)
    jacobi = np.zeros((len(first), size, size))
    jacobi[:, j, j - 1] = j / 2 * np.sqrt(np.maximum(1 - (j / length) ** 2, 0) / (4 * j**2 - 1))
    nodes, vectors = np.linalg.eigh(jacobi)
    return (first + last)[:, None] / 2 + length * nodes, length * vectors[:, 0] ** 2


def gauss_rule_for_points(x: Floats, weights: Floats, starts: Ints, size: int) -> tuple[Floats, Floats]:
    """A row of nodes and weights for each run of weighted points. The runs begin at the indices `starts`.

    The Jacobi matrices come from the Lanczos process. Nodes that a run has too few points to use weigh 0.
    """
    lengths = np.diff(starts, append=x.size)
    totals = np.add.reduceat(weights, starts)
    low, high = np.minimum.reduceat(x, starts), np.maximum.reduceat(x, starts)

    def per_point(per_run: Floats) -> Floats:
        return np.repeat(per_run, lengths)

    z = (x - per_point(low)) / per_point(np.where(high > low, high - low, 1))
    jacobi = np.zeros((starts.size, size, size))
    current, previous = np.sqrt(weights / per_point(totals)), 0 * z
    for j in range(size):
        following = z * current - previous
        jacobi[:, j, j] = np.add.reduceat(following * current, starts)
        if j + 1 < size:
            following -= per_point(jacobi[:, j, j]) * current
            norm = np.sqrt(np.add.reduceat(following**2, starts))
            jacobi[:, j + 1, j] = np.where(norm > 1e-7, norm, 0)
            previous = per_point(jacobi[:, j + 1, j]) * current
            current = following / per_point(np.where(norm > 1e-7, norm, np.inf))
    nodes, vectors = np.linalg.eigh(jacobi)
    return low[:, None] + (high - low)[:, None] * nodes.clip(0, 1), totals[:, None] * vectors[:, 0] ** 2
