"""The partition of Hill numbers into alpha and beta, and the overlap that follows from it."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.special import entr, logsumexp

from mppp.classical.alpha_diversity.hill_estimators import is_shannon
from mppp.classical.beta_diversity.community_matrix import CommunityMatrix
from mppp.classical.beta_diversity.joint_samples import TOO_LITTLE_NOTE, JointSamples
from mppp.classical.resampling.bootstrap_errors import BootstrapOptions
from mppp.data import Tree
from mppp.data.checks import Floats, hill_orders
from mppp.data.results.result_tables import tidy


class Partition(NamedTuple):
    """The alpha, beta and gamma Hill numbers of one order, and the overlap C_qN."""

    alpha: float
    beta: float
    gamma: float
    overlap: float


def partition(
    data: Any,
    q: Any = (0, 1, 2),
    *,
    tree: Tree | None = None,
    depth: float | None = None,
    bootstrap: int = 200,
    seed: Any = 0,
    level: float = 0.95,
) -> pd.DataFrame:
    """Alpha, beta and gamma Hill numbers of equally weighted samples, and their overlap profile C_qN, as observed.

    Gamma is the Hill number of the mean relative abundances, and beta = gamma/alpha lies between 1 and the number of
    samples N (Jost 2007). The overlap is (beta^(1 − q) − N^(1 − q))/(1 − N^(1 − q)): Sørensen's index at q = 0, Horn's
    at 1 and Morisita–Horn at 2. With a tree, alpha and gamma are branch diversities in its unit of length.

    Returns:
        The columns q, measure (alpha, beta, gamma or overlap), estimate, se, lower, upper and note.
    """
    samples = JointSamples.for_abundance_indices(data, "A partition of diversity", tree, depth)
    orders = hill_orders(q)
    options = BootstrapOptions(bootstrap, seed, level)

    def statistic(_: CommunityMatrix, branches: CommunityMatrix) -> Floats:
        return np.ravel([partition_of_order(branches, order) for order in orders])

    estimate = samples.evaluate(statistic)
    measures = list(Partition._fields)
    minimum = np.tile(Partition(alpha=0.0, beta=1.0, gamma=0.0, overlap=0.0), len(orders))
    maximum = np.tile(Partition(alpha=np.inf, beta=len(samples.species), gamma=np.inf, overlap=1.0), len(orders))
    note = np.where(np.isnan(estimate), TOO_LITTLE_NOTE, "")
    columns = {"q": np.repeat(orders, len(measures)), "measure": measures * len(orders), "estimate": estimate}
    se = samples.bootstrap_se(statistic, options)
    return tidy(columns | options.interval_columns(estimate, se, note, minimum, maximum))


def partition_of_order(matrix: CommunityMatrix, q: float) -> Partition:
    """The partition of N equally weighted samples at the order q (Jost 2007).

    The relative abundances are scaled so that Σ Lp over all cells is 1. Gamma is the Hill number of the columns' sums,
    and alpha is 1/N times that of the cells. The overlap is 1 − (beta^(1 − q) − 1)/(N^(1 − q) − 1), which at q = 1 is
    1 − log beta/log N.
    """
    sample_count = len(matrix)
    shares = matrix.shares / matrix.row_sums(matrix.shares).sum()
    pooled = matrix.column_sums(shares)
    gamma = _hill_number(pooled[pooled > 0], matrix.lengths[pooled > 0], q)
    alpha = _hill_number(shares, matrix.lengths[matrix.columns], q) / sample_count
    beta = np.clip(gamma / alpha, 1, sample_count)
    if is_shannon(q):
        overlap = 1 - np.log(beta) / np.log(sample_count)
    else:
        overlap = 1 - np.expm1((1 - q) * np.log(beta)) / np.expm1((1 - q) * np.log(sample_count))
    return Partition(alpha, beta, gamma, overlap)


def _hill_number(shares: Floats, lengths: Floats, q: float) -> float:
    """The Hill number (Σ Lpᑫ)^(1/(1 − q)) of shares p with lengths L, which at q = 1 is exp(−Σ Lp log p)."""
    if q == 0:
        return lengths.sum()
    if is_shannon(q):
        return np.exp(lengths @ entr(shares))
    return np.exp(logsumexp(q * np.log(shares), b=lengths) / (1 - q))
