"""Similarity among assemblages, and the partition of their diversity into alpha and beta."""

from typing import Any

import numpy as np
import pandas as pd
from scipy.special import entr, logsumexp

from mppp.classical.alpha_diversity.hill_estimators import entropy, is_shannon
from mppp.classical.beta_diversity.joint_samples import Comparison, Joint, pool
from mppp.classical.beta_diversity.similarity_matrices import PAIR_INDICES, Pairs
from mppp.classical.clades import check_tree
from mppp.classical.separate_samples import Bootstrap
from mppp.classical.tallies import Tallies
from mppp.data import Tree
from mppp.data.checks import Floats, hill_orders
from mppp.data.result_tables import tidy

_UNCORRECTED = ("sorensen", "jaccard", "lennon", "phylo_sorensen", "phylo_jaccard", "phylo_horn")
_UNDEFINED = "The samples hold too little to define this."


def similarity(
    data: Any,
    *,
    corrected: bool = True,
    tree: Tree | None = None,
    depth: float | None = None,
    bootstrap: int = 200,
    seed: Any = 0,
    level: float = 0.95,
) -> pd.DataFrame:
    """Similarity indices among two or more assemblages, from 0 (nothing in common) to 1 (the same).

    Args:
        data: a survey, or a list or dictionary of samples whose species have names.
        corrected: allow for unseen species in the indices that have an estimator for it.
        tree, depth: add the phylogenetic indices, over the branches back to `depth` or to the root.

    Returns:
        The columns observed, estimate, se, lower, upper and note. The rows are sorensen, jaccard, horn,
        morisita_horn and regional_overlap; horn_by_size for abundances; lennon, chao_jaccard and chao_sorensen for
        two samples; and with a tree, the first five again as phylo_sorensen and so on.
    """
    comparison, resampled = _comparison(data, "Similarity", tree, depth), Bootstrap(bootstrap, seed, level)
    abundances = not comparison.samples.tallies.incidence

    def indices(species: Joint, branches: Joint, corrected: bool) -> dict[str, float]:
        values = _overlaps(species, corrected)
        if corrected:
            values["horn"] += _hidden_share(species).mean()
        if abundances:
            values["horn_by_size"] = _horn_by_size(species, corrected)
        if len(species.size) == 2:
            pairs = Pairs(species, corrected)
            values |= {name: PAIR_INDICES[name](pairs)[0, 1] for name in ("lennon", "chao_jaccard", "chao_sorensen")}
        if tree is not None:
            values |= {f"phylo_{name}": value for name, value in _overlaps(branches, corrected).items()}
        return values

    def statistic(species: Joint, branches: Joint) -> Floats:
        return np.clip(list(indices(species, branches, corrected).values()), 0, 1)

    with np.errstate(divide="ignore", invalid="ignore"):
        observed = indices(comparison.species, comparison.branches, False)
        estimate = statistic(comparison.species, comparison.branches)
    plain = [corrected and name in _UNCORRECTED for name in observed]
    note = np.select(
        [np.isnan(estimate), plain], [_UNDEFINED, "As observed, with no correction for unseen species."], ""
    )
    columns = {"index": list(observed), "observed": np.clip(list(observed.values()), 0, 1), "estimate": estimate}
    return tidy(columns | resampled.columns(estimate, comparison.se(statistic, resampled), note, most=1), "index")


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
    comparison, qs = _comparison(data, "A partition of diversity", tree, depth), hill_orders(q)
    resampled = Bootstrap(bootstrap, seed, level)

    def statistic(_: Joint, branches: Joint) -> Floats:
        return np.ravel([_partition(branches, order) for order in qs])

    with np.errstate(divide="ignore", invalid="ignore"):
        estimate = statistic(comparison.species, comparison.branches)
    least, most = np.tile([[0, 1, 0, 0], [np.inf, len(comparison.species.size), np.inf, 1]], len(qs))
    note = np.where(np.isnan(estimate), _UNDEFINED, "")
    columns = {"q": np.repeat(qs, 4), "measure": ["alpha", "beta", "gamma", "overlap"] * len(qs), "estimate": estimate}
    return tidy(
        columns | resampled.columns(estimate, comparison.se(statistic, resampled), note, least=least, most=most)
    )


def _comparison(data: Any, purpose: str, tree: Tree | None, depth: float | None) -> Comparison:
    comparison = Comparison(data, purpose, tree, depth)
    comparison.require_all()
    check_tree(tree, depth, comparison.samples.tallies.incidence)
    return comparison


def _partition(joint: Joint, q: float) -> tuple[float, float, float, float]:
    """Alpha, beta, gamma and C_qN."""
    samples = len(joint.size)
    shares = joint.shares / joint.by_sample(joint.shares).sum()
    pooled = joint.by_column(shares)
    gamma = _hill(pooled[pooled > 0], joint.lengths[pooled > 0], q)
    alpha = _hill(shares, joint.lengths[joint.columns], q) / samples
    beta = np.clip(gamma / alpha, 1, samples)
    if is_shannon(q):
        return alpha, beta, gamma, 1 - np.log(beta) / np.log(samples)
    return alpha, beta, gamma, 1 - np.expm1((1 - q) * np.log(beta)) / np.expm1((1 - q) * np.log(samples))


def _hill(shares: Floats, lengths: Floats, q: float) -> float:
    if q == 0:
        return lengths.sum()
    if is_shannon(q):
        return np.exp(lengths @ entr(shares))
    return np.exp(logsumexp(q * np.log(shares), b=lengths) / (1 - q))


def _overlaps(joint: Joint, corrected: bool) -> dict[str, float]:
    """C_qN at q = 0, 1 and 2, and at 0 and 2 its regional form, N^(q − 1) C/(1 + (N^(q − 1) − 1) C)."""
    samples = len(joint.size)
    sorensen = _partition(joint, 0)[-1]
    between = joint.by_sample(joint.shares * (joint.by_column(joint.shares)[joint.columns] - joint.shares)).sum()
    morisita = np.minimum(between / ((samples - 1) * joint.concentration(corrected).sum()), 1)
    return {
        "sorensen": sorensen,
        "jaccard": sorensen / (samples - (samples - 1) * sorensen),
        "horn": _partition(joint, 1)[-1],
        "morisita_horn": morisita,
        "regional_overlap": samples * morisita / (1 + (samples - 1) * morisita),
    }


def _hidden_share(joint: Joint) -> Floats:
    """Each sample's share in species that look unique to it, but that the other samples have and missed.

    This is the correction in Û of Chao et al. (2005), with the others pooled. One minus Horn's index counts the share
    in unique species in full, so the index rises by the mean of these.
    """
    elsewhere = joint.by_column(joint.counts)[joint.columns] - joint.counts
    once, twice = (joint.by_sample(elsewhere == k) for k in (1, 2))
    hidden = once / (2 * np.maximum(twice, 1)) * joint.by_sample(joint.shares * (elsewhere == 1))
    return np.minimum(hidden, joint.by_sample(joint.shares * (elsewhere == 0)))


def _horn_by_size(joint: Joint, corrected: bool) -> float:
    """1 − (H_pooled − Σ wH)/H(w) with w = n/Σn. The pooled counts are then a sample, whose H can be estimated."""
    weights, pooled = joint.size / joint.size.sum(), joint.by_column(joint.counts)
    if corrected:
        gamma = entropy(pool(pooled.astype(np.int64), joint.size.sum()))[0]
        alpha = entropy(Tallies.of_species(joint.rows, joint.counts, joint.size, False))
    else:
        gamma, alpha = entr(pooled / pooled.sum()).sum(), joint.by_sample(entr(joint.shares))
    return 1 - (gamma - weights @ alpha) / entr(weights).sum()
