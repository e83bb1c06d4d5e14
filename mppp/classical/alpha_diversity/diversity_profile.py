"""Hill numbers and diversity indices of the whole assemblage."""

from typing import Any

import numpy as np
import pandas as pd

from mppp.classical.alpha_diversity.hill_estimators import asymptotic, concentration, empirical, entropy
from mppp.classical.separate_samples import Bootstrap, Statistic, Study
from mppp.classical.tallies import Tallies
from mppp.data import Tree
from mppp.data.checks import Floats, hill_orders


def hill(
    data: Any,
    q: Any = (0, 1, 2),
    *,
    corrected: bool = True,
    tree: Tree | None = None,
    depth: float | None = None,
    bootstrap: int = 200,
    seed: Any = 0,
    level: float = 0.95,
) -> pd.DataFrame:
    """The diversity profile: Hill numbers (Σ pᑫ)^(1/(1 − q)) at any orders q ≥ 0.

    Args:
        data: an abundance or incidence sample, a survey, or a list or dictionary of samples.
        corrected: estimate the whole assemblage's values (Chao and Jost 2015), or else give the sample's own.
        tree: give branch diversity ᑫPD (Chao et al. 2010) in the tree's unit of length. Order 0 is Faith's PD.
        depth: how far back to count branches, from the tip farthest from the root. By default, to the root.
        bootstrap: the number of replicates, or 0 for no intervals.

    Returns:
        The columns q, observed, hill, se, lower, upper and note. With a tree, `lineages` is the mean phylogenetic
        diversity: `hill` over the mean distance T̄ from the individuals back to the depth.
    """
    study, qs, resampled = Study(data, "A Hill number", tree, depth), hill_orders(q), Bootstrap(bootstrap, seed, level)

    def profile(estimator: Any) -> Statistic:
        return lambda _, branches: np.column_stack([estimator(branches, order) for order in qs])

    statistic = profile(asymptotic if corrected else empirical)
    observed, estimate = study.value(profile(empirical)), study.value(statistic)
    note = study.notes(estimate, "Too few species were seen more than q times to estimate this order.")
    note[np.isinf(estimate)] = "No species was seen q times, so the estimate of this order has no limit."
    columns = {"observed": observed, "hill": estimate}
    if tree is not None:
        columns["lineages"] = estimate * study.value(lambda _, branches: (branches.size / branches.total)[:, None])
    least = np.where(corrected & (qs == 0), observed, float(tree is None))
    se = study.se(statistic, resampled)
    return study.samples.table(
        {"q": qs}, columns | resampled.columns(estimate, se, note, least=np.minimum(least, estimate))
    )


def indices(
    data: Any,
    *,
    tree: Tree | None = None,
    depth: float | None = None,
    bootstrap: int = 200,
    seed: Any = 0,
    level: float = 0.95,
) -> pd.DataFrame:
    """Entropy and Simpson's index, as observed and as estimated for the whole assemblage.

    Returns:
        The columns observed, estimate, se, lower, upper and note, with these rows:

        - shannon: −Σ p log p, in nats, by the estimator of Chao, Wang and Jost (2013).
        - shannon_chao_shen: the same by that of Chao and Shen (2003).
        - simpson: Σ p², without bias.
        - pie: 1 − Σ p², which is the Gini–Simpson index as observed and Hurlbert's PIE as estimated.
        - rao, with a tree: Σ L a(1 − a) over branches of length L and share a, without bias.
        - phylo_entropy, with a tree: −Σ L a log a.
    """
    study, resampled = Study(data, "A diversity index", tree, depth), Bootstrap(bootstrap, seed, level)
    names = ["shannon", "shannon_chao_shen", "simpson", "pie", *(["rao", "phylo_entropy"] if tree else [])]

    def plain(species: Tallies, branches: Tallies) -> Floats:
        shannon, simpson = np.log(empirical(species, 1)), 1 / empirical(species, 2)
        shares = branches.counts / branches.n
        phylogenetic = [branches.sum(shares * (1 - shares)), branches.sum(shares * np.log(1 / shares))]
        return np.column_stack([shannon, shannon, simpson, 1 - simpson, *phylogenetic][: len(names)])

    def statistic(species: Tallies, branches: Tallies) -> Floats:
        simpson = concentration(species)
        values = [np.log(asymptotic(species, 1)), _chao_shen(species), simpson, 1 - simpson]
        if tree is not None:
            x, n = branches.counts, branches.n
            values += [branches.sum(x * (n - x) / (n * (n - 1))), entropy(branches)]
        return np.where(species.size[:, None] > 1, np.column_stack(values), np.nan)

    estimate = study.value(statistic)
    most = np.where(np.isin(names, ["simpson", "pie"]), 1, np.inf)
    columns = {"observed": study.value(plain), "estimate": estimate}
    columns |= resampled.columns(estimate, study.se(statistic, resampled), study.notes(estimate), most=most)
    return study.samples.table({"index": names}, columns, index="index")


def _chao_shen(tallies: Tallies) -> Floats:
    """−Σ p̃ log p̃/(1 − (1 − p̃)ⁿ) with p̃ = (1 − f₁/U) x/U. If all are singletons, f₁ is taken as U − 1."""
    covered = np.maximum(tallies.total - tallies.singletons, 1) / tallies.total
    adjusted = covered[tallies.rows] * tallies.counts
    shares = adjusted / tallies.total[tallies.rows]
    return tallies.sum(shares * np.log(1 / shares) / -np.expm1(tallies.n * np.log1p(-adjusted / tallies.n)))
