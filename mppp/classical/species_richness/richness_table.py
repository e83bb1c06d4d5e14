"""Tables of what samples missed: species, branch length and functional distance."""

from typing import Any, Literal

import numpy as np
import pandas as pd

from mppp.classical.beta_diversity.joint_samples import Comparison
from mppp.classical.clades import Clades, check_tree
from mppp.classical.intervals import above_observed, normal_score
from mppp.classical.sample_sets import TOO_SMALL, Samples, gather
from mppp.classical.species_richness import richness_formulas
from mppp.classical.species_richness.lower_bounds import Bound, total_distance, total_length
from mppp.classical.tallies import Tallies
from mppp.data import Distances, InputError, Survey, Tree, UndeterminedError
from mppp.data.checks import Floats, whole_number
from mppp.data.result_tables import tidy

Interval = Literal["scaled", "published"]
_NONE_MISSED = "Too few species were seen just once for any to be estimated as missing."


def richness(
    data: Any,
    *,
    cutoff: int = 10,
    small_sample: bool = True,
    tree: Tree | None = None,
    distances: Distances | None = None,
    interval: Interval = "scaled",
    level: float = 0.95,
) -> pd.DataFrame:
    """Nonparametric estimates of the number of species, observed or not.

    Args:
        data: an abundance or incidence sample, a survey, or a list or dictionary of samples.
        cutoff: the largest count that ACE, ICE and the homogeneous model treat as rare.
        small_sample: keep the factors such as (n − 1)/n in the Chao and jackknife estimators, as SpadeR does.
            Without them, `chao1` is the classic f₁²/(2f₂) and `chao1_bc` is the Chao1 of vegan and scikit-bio.
        tree: add the row chao1_pd, Faith's phylogenetic diversity back to the root.
        distances: add the row chao1_fad, the sum of the distances between all ordered pairs of species.
        interval: for those two rows, "scaled" follows the unit of length. "published" is the interval of Chao et al.
            (2017), which does not.

    Returns:
        The columns observed, estimate, se, lower, upper and note, with the rows chao1, chao1_bc, ichao1, ace, ace1,
        jackknife1, jackknife2, homogeneous and homogeneous_mle. Incidence data have chao2, chao2_bc, ichao2, ice
        and ice1 in place of the first five, and no homogeneous_mle.
    """
    samples = gather(data, "A richness estimate", open_top=True)
    z = normal_score(level)
    tallies = samples.tallies
    names, missed, variance, needs = zip(
        *richness_formulas.estimates(tallies, whole_number(cutoff, "cutoff", minimum=2), small_sample), strict=True
    )
    columns = _columns(tallies, np.column_stack(missed), np.column_stack(variance), z)
    _mark_open_classes(samples, columns, np.array(needs))
    _check(tree, distances, interval, tallies.incidence)
    for name, bounds in _attribute_bounds(samples, tree, distances).items():
        rows = [_row(bound, size, z, interval) for bound, size in zip(bounds, tallies.size, strict=True)]
        columns = {key: np.column_stack([values, [row[key] for row in rows]]) for key, values in columns.items()}
        names += (f"{names[0]}_{name}",)
    return samples.table({"estimator": names}, columns, index="estimator")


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
    comparison, z = Comparison(data, "Shared diversity", tree), normal_score(level)
    if (given := len(comparison.samples.source)) != 2:
        raise InputError(f'Shared diversity is for two samples, not {given}. Pick two: [survey["A"], survey["B"]].')
    comparison.require_all()
    species, branches, incidence = comparison.species, comparison.branches, comparison.samples.tallies.incidence
    _check(tree, distances, interval, incidence)
    bounds = {"species": total_length(species.dense(), species.lengths, species.size)}
    if tree is not None:
        bounds["pd"] = total_length(branches.dense(), branches.lengths, species.size)
    if distances is not None:
        places = distances.positions(comparison.labels)
        fad = total_distance(species.dense(), distances.matrix[np.ix_(places, places)], species.size, incidence)
        bounds["fad"] = fad._replace(published_variance=fad.variance)
    if terms:
        if species.size.min() == 1:
            raise UndeterminedError(TOO_SMALL)
        parts = [(name, *term) for name, bound in bounds.items() for term in bound.terms.items()]
        return tidy(pd.DataFrame(parts, columns=["measure", "term", "estimate"]))
    rows = [{"measure": name} | _row(bound, species.size.min(), z, interval) for name, bound in bounds.items()]
    if distances is not None and interval == "published":
        rows[-1]["note"] = rows[-1]["note"] or "No formula is published for this interval, so it is the scaled one."
    return tidy(rows, "measure")


def _check(tree: Any, distances: Any, interval: Any, incidence: bool) -> None:
    check_tree(tree, incidence=incidence)
    if not isinstance(distances, Distances | None):
        raise InputError(
            f"distances must be a Distances, not {type(distances).__name__}. "
            "Use mppp.read_distances(path), mppp.Distances(matrix) or mppp.Distances.from_traits(table)."
        )
    if interval not in ("scaled", "published"):
        raise InputError(f'interval must be "scaled" or "published", not {interval!r}.')


def _attribute_bounds(samples: Samples, tree: Tree | None, distances: Distances | None) -> dict[str, list[Bound]]:
    bounds: dict[str, list[Bound]] = {}
    sizes, incidence = samples.tallies.size[:, None], samples.tallies.incidence
    if tree is not None:
        bounds["pd"] = []
        for (places, counts), size in zip(samples.positions(tree, "A tree"), sizes, strict=True):
            clades = Clades.spanning(tree, places)
            bounds["pd"].append(total_length(clades.counts(counts[None]), clades.lengths, size))
    if distances is not None:
        bounds["fad"] = [
            total_distance(counts[None], distances.matrix[np.ix_(places, places)], size, incidence)
            for (places, counts), size in zip(samples.positions(distances, "A distance matrix"), sizes, strict=True)
        ]
    return bounds


def _row(bound: Bound, size: float, z: float, interval: Interval) -> dict[str, Any]:
    row = bound.columns(z, interval == "published")
    if size == 1:
        return dict.fromkeys(row, np.nan) | {"observed": row["observed"], "note": TOO_SMALL}
    if row["observed"] == 0 == row["upper"]:
        return (
            row | dict.fromkeys(["se", "upper"], np.nan) | {"note": "Nothing was observed from which to estimate more."}
        )
    if np.isnan(row["se"]):
        return row | {"note": "The published variance is negative here. Use the scaled interval."}
    return row | {"note": "" if row["estimate"] > row["observed"] else _NONE_MISSED}


def _columns(tallies: Tallies, missed: Floats, variance: Floats, z: float) -> dict[str, Any]:
    observed = np.broadcast_to(tallies.species[:, None], missed.shape)
    usual = above_observed(observed, missed, variance, z)
    complete = _nothing_missed(tallies, z)
    columns: dict[str, Any] = {"observed": observed}
    columns |= {name: np.where(missed > 0, usual[name], complete[name][:, None]) for name in usual}
    note = np.full(missed.shape, "", dtype=object)
    note[missed < 0] = "The formula falls below the observed richness, which is given in its place."
    note[np.isinf(missed)] = "No rare species was seen twice, so this estimator sets no limit."
    note[missed == 0] = _NONE_MISSED
    note[tallies.size == 1] = TOO_SMALL
    for name in usual:
        columns[name][tallies.size == 1] = np.nan
    return columns | {"note": note}


def _nothing_missed(tallies: Tallies, z: float) -> dict[str, Floats]:
    """The interval where f̂₀ = 0, from the chance e⁻ˣ that another such sample would miss each species."""
    miss = np.exp(-tallies.counts)
    pull = tallies.sum(tallies.counts * miss)
    se = np.sqrt(np.maximum(tallies.sum(miss * (1 - miss)) - pull**2 / tallies.size, 0))
    found = 1 - tallies.sum(miss) / tallies.species
    return {
        "estimate": tallies.species,
        "se": se,
        "lower": tallies.species,
        "upper": (tallies.species + z * se) / found,
    }


def _mark_open_classes(samples: Samples, columns: dict[str, Any], needs: Floats) -> None:
    """Withdraw the estimates that need a count which an open top class hides."""
    for row, sample in enumerate([] if isinstance(samples.source, Survey) else samples.source):
        if start := getattr(sample, "open_from", None):
            notes = columns["note"][row]
            notes[notes == ""] = f"The top class is open ({start}+), so n is taken to be as small as it can be."
            notes[needs >= start] = f"The top class is open ({start}+), and this estimator needs counts within it."
            for name in ("estimate", "se", "lower", "upper"):
                columns[name][row, needs >= start] = np.nan
