"""The species, branch length and functional distance that two assemblages share, seen or not."""

from typing import Any

import numpy as np
import pandas as pd

from mppp.classical.beta_diversity.joint_samples import JointSamples
from mppp.classical.inputs.dimensions import Dimension
from mppp.classical.inputs.sample_set import SIZE_ONE_NOTE
from mppp.classical.intervals import normal_score
from mppp.classical.species_richness.distance_bound import distance_bound
from mppp.classical.species_richness.length_bound import length_bound
from mppp.classical.species_richness.lower_bounds import Interval, LowerBound, check_bound_options
from mppp.data import Distances, InputError, Tree, UndeterminedError
from mppp.data.results.result_tables import tidy


def shared(
    data: Any,
    *,
    tree: Tree | None = None,
    distances: Distances | None = None,
    interval: Interval = "scaled",
    terms: bool = False,
    level: float = 0.95,
) -> pd.DataFrame:
    """Lower bounds on what two assemblages have in common, observed or not (Chao et al. 2017).

    Args:
        data: a survey of two samples, or a list or dictionary of two whose species have names.
        tree, distances, interval: as for `richness`. Shared FAD has no published formula for its interval.
        terms: list the parts that each estimate is the sum of. In a term's name, + is seen and 0 is missed.

    Returns:
        The columns observed, estimate, se, lower, upper and note, with the rows species, pd (with a tree) and fad
        (with distances). With `terms`, the columns measure, term and estimate.
    """
    samples = JointSamples(data, "Shared diversity", Dimension.of(tree))
    z = normal_score(level)
    if (given := len(samples.sample_set.source)) != 2:
        raise InputError(f'Shared diversity is for two samples, not {given}. Pick two: [survey["A"], survey["B"]].')
    samples.require_none_empty()
    check_bound_options(tree, distances, interval)
    bounds = _shared_bounds(samples, tree, distances)
    min_size = samples.joint.species.size.min()
    if terms:
        if min_size == 1:
            raise UndeterminedError(SIZE_ONE_NOTE)
        parts = [(measure, term, value) for measure, bound in bounds.items() for term, value in bound.terms.items()]
        return tidy(pd.DataFrame(parts, columns=["measure", "term", "estimate"]))
    rows = {measure: {"measure": measure} | bound.table_row(min_size, z, interval) for measure, bound in bounds.items()}
    if "fad" in rows and interval == "published" and not rows["fad"]["note"]:
        rows["fad"]["note"] = "No formula is published for this interval, so it is the scaled one."
    return tidy(list(rows.values()), "measure")


def _shared_bounds(samples: JointSamples, tree: Tree | None, distances: Distances | None) -> dict[str, LowerBound]:
    """The bound on shared species, and those on shared PD and FAD where there is a tree or a distance matrix."""
    species, branches = samples.joint.species, samples.joint.branches
    bounds = {"species": length_bound(species.dense(), species.lengths, species.size)}
    if tree is not None:
        bounds["pd"] = length_bound(branches.dense(), branches.lengths, species.size)
    if distances is not None:
        positions = distances.positions(samples.labels, species.pooled_counts())
        matrix = distances.matrix[np.ix_(positions, positions)]
        fad = distance_bound(species.dense(), matrix, species.size, samples.incidence)
        bounds["fad"] = fad._replace(published_variance=fad.scaled_variance)
    return bounds
