"""The table of entropies and Simpson indices, as observed and as estimated for the whole assemblage."""

from typing import Any

import numpy as np
import pandas as pd

from mppp.classical.alpha_diversity.hill_estimators import (
    asymptotic_hill,
    empirical_hill,
    estimated_entropy,
    unbiased_simpson,
)
from mppp.classical.inputs.dimensions import Dimension
from mppp.classical.resampling.bootstrap_errors import BootstrapOptions
from mppp.classical.resampling.separate_samples import SeparateSamples
from mppp.classical.tallies import Tallies
from mppp.data import Tree, UndeterminedError
from mppp.data.checks import Floats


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
    samples = SeparateSamples(data, "A diversity index", Dimension.of(tree, depth))
    if tree is not None and samples.species.incidence:
        raise UndeterminedError(
            "Rao's index and phylogenetic entropy need abundances. For units, use hill with the tree."
        )
    options = BootstrapOptions(bootstrap, seed, level)
    names = ["shannon", "shannon_chao_shen", "simpson", "pie"]
    if tree is not None:
        names += ["rao", "phylo_entropy"]

    def observed_indices(species: Tallies, branches: Tallies) -> Floats:
        shannon = np.log(empirical_hill(species, 1))
        simpson = 1 / empirical_hill(species, 2)
        values = [shannon, shannon, simpson, 1 - simpson]
        if tree is not None:
            shares = branches.counts / branches.entry_size
            values += [branches.sum(shares * (1 - shares)), branches.sum(shares * np.log(1 / shares))]
        return np.column_stack(values)

    def estimated_indices(species: Tallies, branches: Tallies) -> Floats:
        simpson = unbiased_simpson(species)
        values = [np.log(asymptotic_hill(species, 1)), _chao_shen_entropy(species), simpson, 1 - simpson]
        if tree is not None:
            values += [_unbiased_rao(branches), estimated_entropy(branches)]
        return np.where(species.size[:, None] > 1, np.column_stack(values), np.nan)

    estimate = samples.evaluate(estimated_indices)
    columns = {"observed": samples.evaluate(observed_indices), "estimate": estimate}
    se = samples.bootstrap_se(estimated_indices, options)
    maximum = np.where(np.isin(names, ["simpson", "pie"]), 1, np.inf)
    columns |= options.interval_columns(estimate, se, samples.notes(estimate), maximum=maximum)
    return samples.sample_set.result_table({"index": names}, columns, index="index")


def _chao_shen_entropy(tallies: Tallies) -> Floats:
    """The entropy estimate −Σ p̃ log p̃/(1 − (1 − Cx/n)ⁿ) of Chao and Shen (2003).

    Here C = 1 − f₁/U is the coverage and p̃ = Cx/U. If all species are singletons, f₁ is taken as U − 1.
    """
    n = tallies.entry_size
    coverage = np.maximum(tallies.total - tallies.singletons, 1) / tallies.total
    adjusted_counts = coverage[tallies.rows] * tallies.counts
    shares = adjusted_counts / tallies.total[tallies.rows]
    inclusion_probability = -np.expm1(n * np.log1p(-adjusted_counts / n))
    return tallies.sum(shares * np.log(1 / shares) / inclusion_probability)


def _unbiased_rao(branches: Tallies) -> Floats:
    """The unbiased estimate Σ L x(n − x)/(n(n − 1)) of Rao's quadratic entropy, over branches of length L."""
    x, n = branches.counts, branches.entry_size
    return branches.sum(x * (n - x) / (n * (n - 1)))
