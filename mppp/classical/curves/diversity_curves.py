"""Rarefaction and extrapolation: diversity at other sizes, coverages and areas."""

from collections.abc import Callable
from typing import Any, Literal

import numpy as np
import pandas as pd

from mppp.classical.curves import analytic_variance
from mppp.classical.curves.hill_by_size import coverage_at, hill_at, size_at, size_for_share
from mppp.classical.intervals import normal_score, symmetric
from mppp.classical.sample_sets import gather_one
from mppp.classical.separate_samples import Bootstrap, Study
from mppp.classical.tallies import Tallies
from mppp.data import InputError, Tree, UndeterminedError, as_frequencies
from mppp.data.checks import Floats, finite_numbers, hill_orders
from mppp.data.result_tables import tidy

_HALF = 20


def curve(
    data: Any,
    q: Any = (0, 1, 2),
    sizes: Any = None,
    bootstrap: int = 50,
    seed: Any = 0,
    *,
    coverages: Any = None,
    analytic: bool = False,
    tree: Tree | None = None,
    depth: float | None = None,
    level: float = 0.95,
) -> pd.DataFrame:
    """The Hill numbers that smaller and larger samples are expected to show (Chao et al. 2014).

    Args:
        data: an abundance or incidence sample, a survey, or a list or dictionary of samples.
        sizes: numbers of individuals, or of sampling units. By default, 40 from 1 to twice the sample's own.
        bootstrap: the number of replicates, or 0 for no intervals.
        coverages: sample coverages to evaluate at, in place of sizes.
        analytic: take standard errors from the formulas of Colwell et al. (2012), which are for q = 0 by size.
        tree, depth: give branch diversity in the tree's unit of length, as `hill` does.

    Returns:
        The columns size, q, hill, coverage, se, lower, upper, method and note. The method is rarefied, observed or
        extrapolated.
    """
    study, qs = Study(data, "A rarefaction curve", tree, depth), hill_orders(q)
    if analytic and (qs.any() or coverages is not None or tree is not None):
        raise InputError(
            "Analytic errors exist only for species richness by size. Ask for q = 0, or use the bootstrap."
        )
    return _curve(study, qs, sizes, coverages, Bootstrap(bootstrap, seed, level), analytic)


def standardize(
    data: Any,
    q: Any = (0, 1, 2),
    *,
    by: Literal["coverage", "size"] = "coverage",
    tree: Tree | None = None,
    depth: float | None = None,
    bootstrap: int = 50,
    seed: Any = 0,
    level: float = 0.95,
) -> pd.DataFrame:
    """Many samples compared at the highest coverage, or size, that each reaches within twice its own size.

    The table is that of `curve`, which compares at sizes or coverages of your choice.
    """
    if by not in ("coverage", "size"):
        raise InputError(f'by must be "coverage" or "size", not {by!r}.')
    study = Study(data, "A comparison of samples", tree, depth)
    doubled = 2 * study.species.size[:, None]
    if not (informative := study.species.size > 1).any():
        raise UndeterminedError("Every sample is of size 1, which says nothing about what it missed.")
    size = doubled[informative].min() if by == "size" else None
    coverage = coverage_at(study.species, doubled)[informative].min() if by == "coverage" else None
    return _curve(study, hill_orders(q), size, coverage, Bootstrap(bootstrap, seed, level))


def area_curve(data: Any, areas: Any = None, *, level: float = 0.95) -> pd.DataFrame:
    """Coleman's species–area curve, extrapolated as by Chao and Shen (2004), with analytic intervals.

    `areas` are in the unit of the sample's effort. By default, 40 up to twice that effort.

    Returns:
        The columns area, species, se, lower and upper.
    """
    sample = as_frequencies(data, "An area curve")
    _, tallies = gather_one(sample, "An area curve")
    if areas is None:
        areas = sample.effort * np.arange(1, 2 * _HALF + 1) / _HALF
    areas = _numbers(areas, "areas", "above 0", lambda values: values > 0)
    species, variance = analytic_variance.by_area(tallies, areas[None] / sample.effort)
    return tidy(
        {"area": areas, "species": species[0]} | symmetric(species[0], np.sqrt(variance[0]), normal_score(level))
    )


def effort_needed(
    data: Any, share: Any = (0.9, 0.95, 0.99), *, bootstrap: int = 200, seed: Any = 0, level: float = 0.95
) -> pd.DataFrame:
    """How many more individuals, or sampling units, are expected to bring the list to a share of Chao1 or Chao2.

    This inverts the extrapolation of `curve`. Chao1 is a lower bound on richness, so this is one on the effort.

    Returns:
        The columns share, species (that share of the estimate), extra, se, lower, upper and note.
    """
    study, resampled = Study(data, "The effort needed"), Bootstrap(bootstrap, seed, level)
    shares = _numbers(share, "share", "between 0 and 1, such as 0.95", lambda values: (values > 0) & (values <= 1))

    def statistic(species: Tallies, _: Tallies) -> Floats:
        return size_for_share(species, shares)

    extra = study.value(statistic)
    columns = {"species": shares * (study.species.species + study.species.unseen)[:, None], "extra": extra}
    columns |= resampled.columns(extra, study.se(statistic, resampled), study.notes(extra))
    return study.samples.table({"share": shares}, columns)


def _curve(
    study: Study, qs: Floats, sizes: Any, coverages: Any, resampled: Bootstrap, analytic: bool = False
) -> pd.DataFrame:
    sizes_of = _size_rule(sizes, coverages)

    def statistic(species: Tallies, branches: Tallies) -> Floats:
        at = sizes_of(species)
        return np.hstack([hill_at(branches, at, order) for order in qs])

    size = study.value(lambda species, _: sizes_of(species))
    coverage = study.value(lambda species, _: coverage_at(species, sizes_of(species)))
    width, size, coverage = size.shape[1], np.tile(size, len(qs)), np.tile(coverage, len(qs))
    hill, own = study.value(statistic), study.species.size[:, None]
    se = np.sqrt(analytic_variance.by_size(study.species, size)) if analytic else study.se(statistic, resampled)
    note = study.notes(hill, "Too few species were seen more than q times to extrapolate this order.")
    if coverages is not None:
        note[(size == 1) & (note == "")] = "A sample of size 1 already has this coverage or more."
    columns = {"size": size, "hill": hill, "coverage": coverage} | resampled.columns(hill, se, note)
    columns["method"] = np.select([size < own, size > own], ["rarefied", "extrapolated"], "observed")
    table = study.samples.table({"q": np.repeat(qs, width)}, columns)
    table.insert(table.columns.get_loc("q"), "size", table.pop("size"))
    if sizes is None and coverages is None:
        # A small sample has fewer than 40 whole sizes.
        table = table.drop_duplicates(list(table.columns[: table.columns.get_loc("hill")]), ignore_index=True)
    if coverages is None and (size % 1 == 0).all() and size.max() < 2**53:
        table["size"] = table["size"].astype("Int64" if table["size"].hasnans else np.int64)
    return table


def _size_rule(sizes: Any, coverages: Any) -> Callable[[Tallies], Floats]:
    """The sizes of a curve, a row per sample. A bootstrap replicate finds its own size for each coverage."""
    if sizes is not None and coverages is not None:
        raise InputError("Give sizes or coverages, not both.")
    if coverages is not None:
        targets = _numbers(coverages, "coverages", "between 0 and 1, such as 0.95", lambda c: (c >= 0) & (c <= 1))
        return lambda species: np.column_stack([size_at(species, target) for target in targets])
    if sizes is not None:
        given = _numbers(sizes, "sizes", "1 or more", lambda values: values >= 1)
        return lambda species: np.tile(given, (len(species), 1))
    steps = np.arange(1, 2 * _HALF + 1) / _HALF

    def standard(species: Tallies) -> Floats:
        n = species.size[:, None]
        return np.round(np.hstack([1 + (n - 1) * np.linspace(0, 1, _HALF), n * steps[_HALF:]], dtype=float))

    return standard


def _numbers(given: Any, name: str, rule: str, allowed: Callable[[Floats], np.ndarray]) -> Floats:
    values = finite_numbers(np.atleast_1d(given), lambda index: name)
    if values.size == 0:
        raise InputError(f"{name} is empty. Give one or more numbers.")
    for value in values[~allowed(values)][:1]:
        raise InputError(f"{name} must be {rule}, not {value:g}.")
    return values
