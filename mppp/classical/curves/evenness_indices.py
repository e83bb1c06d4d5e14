"""How evenly individuals are spread over species, as observed and at a coverage that all the samples share."""

from typing import Any

import numpy as np
import pandas as pd

from mppp.classical.alpha_diversity.hill_estimators import empirical_hill
from mppp.classical.curves.coverage_by_size import coverage_at_size
from mppp.classical.curves.curve_grids import size_grid
from mppp.classical.curves.hill_by_size import hill_at_size
from mppp.classical.resampling.bootstrap_errors import BootstrapOptions
from mppp.classical.resampling.separate_samples import SeparateSamples
from mppp.classical.tallies import Tallies
from mppp.data import InputError
from mppp.data.checks import Floats, hill_orders


def evenness(
    data: Any,
    q: Any = (1, 2),
    *,
    coverage: float | None = None,
    bootstrap: int = 50,
    seed: Any = 0,
    level: float = 0.95,
) -> pd.DataFrame:
    """Indices of evenness. They depend on the number of species S, and so on depth, unless coverage is held equal.

    Args:
        coverage: where to estimate them. By default, the highest that every sample reaches.

    Returns:
        The columns observed, estimate, coverage, se, lower, upper and note, with these rows:

        - hill_1, hill_2, …: (ᑫD − 1)/(S − 1) at each order q (Chao and Ricotta 2019).
        - pielou: Shannon's entropy over log S.
        - clonality: one minus that.
        - gini: Σ|xᵢ − xⱼ|/(2SΣx) over all ordered pairs of the species seen. It is given only as observed.
    """
    samples, orders = SeparateSamples(data, "An index of evenness"), hill_orders(q)
    if not orders.all() or np.iterable(coverage):
        raise InputError("Evenness takes orders q above 0, and one coverage.")
    options = BootstrapOptions(bootstrap, seed, level)
    if coverage is None:
        reached = samples.evaluate(lambda species, _: coverage_at_size(species, species.size[:, None]))
        coverage = float(np.nan_to_num(reached, nan=1).min())
    sizes_of, needed = size_grid(None, coverage), np.append([0, 1], orders)

    def observed(species: Tallies, _: Tallies) -> Floats:
        return np.column_stack(
            [_from_hill_numbers(*(empirical_hill(species, each) for each in needed)), _gini(species)]
        )

    def at_coverage(species: Tallies, _: Tallies) -> Floats:
        sizes = sizes_of(species)
        indices = _from_hill_numbers(*(hill_at_size(species, sizes, each)[:, 0] for each in needed))
        return np.column_stack([indices, np.full(len(species), np.nan)])

    estimate = samples.evaluate(at_coverage)
    note = samples.notes(estimate, "Evenness needs two species or more at this coverage.")
    note[:, -1] = "The Gini coefficient is given only as observed."
    columns = {
        "observed": samples.evaluate(observed),
        "estimate": estimate,
        "coverage": np.full(estimate.shape, coverage),
    }
    columns |= options.interval_columns(estimate, samples.bootstrap_se(at_coverage, options), note, maximum=1)
    names = [*(f"hill_{order:g}" for order in orders), "pielou", "clonality", "gini"]
    return samples.sample_set.result_table({"index": names}, columns, index="index")


def hill_evenness(richness: Floats, hill: Floats) -> Floats:
    """(ᑫD − 1)/(S − 1), which is NaN for one species."""
    return np.minimum((hill - 1) / np.where(richness > 1 + 1e-9, richness - 1, np.nan), 1)


def _from_hill_numbers(richness: Floats, shannon: Floats, *at_orders: Floats) -> Floats:
    pielou = np.minimum(np.log(shannon) / np.log(np.where(richness > 1 + 1e-9, richness, np.nan)), 1)
    return np.column_stack([*(hill_evenness(richness, each) for each in at_orders), pielou, 1 - pielou])


def _gini(tallies: Tallies) -> Floats:
    """Σ x(the species below it − those above it)/(SΣx). A row's counts ascend."""
    before_row = (np.cumsum(tallies.species) - tallies.species)[tallies.rows]
    below = np.cumsum(tallies.weights) - tallies.weights - before_row
    above = tallies.species[tallies.rows] - tallies.weights - below
    return tallies.sum(tallies.counts * (below - above)) / (tallies.species * tallies.total)
