"""Ratios of diversity between groups of samples."""

import warnings
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd

from mppp.data import InputError, MpppWarning, UndeterminedError
from mppp.data.checks import Floats, confidence_level, hill_orders, random_generator
from mppp.data.results.result_tables import tidy
from mppp.engine.devices import use_device
from mppp.inference.bayes.multilevel.covariates import Covariate, design_matrix
from mppp.inference.groups.footing import Footing, FootingKind
from mppp.inference.groups.study_design import StudyDesign

_MAX_LEVELS, _MAX_SCATTERS, _MAX_CROSSED_LEVELS = 50, 8, 200


def compare_groups(
    samples: Any,
    covariates: Any,
    by: Any,
    *,
    random: Any = None,
    q: Any = (0, 1, 2),
    level: float = 0.95,
    seed: Any = 0,
    footing: FootingKind | None = None,
    device: Any = None,
) -> pd.DataFrame:
    """Do groups of samples differ in diversity, once their depths are made equal?

    The table has a row per contrast and order `q`. `ratio` is the Hill number of a typical sample of `group` over that
    of one of `against`, and `probability` is that of its direction. Where a covariate has several pairs of levels, the
    intervals hold for all of them at once, and the probabilities are lowered to match. `attrs["footing"]` says where
    the samples were compared, and `attrs["left_out"]` which were not.

    Args:
        samples: a `Survey`, or a list or dictionary of samples.
        covariates: a DataFrame indexed by the samples' names.
        by: its columns to compare by, each adjusted for the others. Numbers are slopes, shown from their lower quartile
            to their upper, and anything else is a category.
        random: its columns that say which samples are repeated measures of one subject, site or block.
        footing: a common "coverage" or "size". By default a coverage, unless that cannot be trusted.
        device: as in `fit_many`.
    """
    q, level, rng = hill_orders(q), confidence_level(level), random_generator(seed)
    if covariates is None:
        raise InputError("covariates takes a DataFrame with a row per sample, indexed by the samples' names.")
    design = StudyDesign.of(samples, covariates, by, random)
    for text in design.cautions:
        warnings.warn(text, MpppWarning, stacklevel=2)
    with use_device(device):
        return contrasts(design, footing, q, level, rng)


def contrasts(
    design: StudyDesign, kind: FootingKind | None, q: Floats, level: float, rng: np.random.Generator
) -> pd.DataFrame:
    from mppp.inference.groups.scatter_model import ScatterModel

    predictors, matrix = checked_predictors(design)
    footing = Footing.of(design.tallies, design.names, kind)
    values, errors = footing.log_hill(design.tallies, q), footing.standard_errors(design.tallies, q, rng)
    groups = _groups_with_own_scatter(predictors, len(matrix))
    factors = [pd.factorize(column)[0] for _, column in design.random.items()]
    key, rows = int(rng.integers(2**63)), []
    for order, y, se in zip(q, values.T, errors.T, strict=True):
        # Each order has the same random numbers, so that none depends on which others were asked for.
        draws = ScatterModel.of(y, se, matrix, groups, factors).coefficient_draws(np.random.default_rng(key))
        edges = np.cumsum([1, *(len(each.terms) for each in predictors)])
        for place, (covariate, effects) in enumerate(zip(predictors, np.split(draws, edges, axis=1)[1:], strict=False)):
            rows += [((place, pair), row) for pair, row in enumerate(_rows(covariate, effects, order, level))]

    note = f"Compared at {footing.in_words(design.tallies.incidence)}. {footing.reason}".strip()
    table = tidy([row | {"note": f"{note} {row['note']}".strip()} for _, row in sorted(rows, key=lambda each: each[0])])
    table.attrs = {"footing": {footing.kind: footing.value, "set_by": footing.set_by}, "left_out": design.left_out}
    return table


def checked_predictors(design: StudyDesign) -> tuple[list[Covariate], Floats]:
    """The covariates and their design matrix, if the samples can tell their effects."""
    if len(design.names) < 4:
        reasons = " ".join(design.cautions)
        raise UndeterminedError(f"A comparison needs 4 samples or more, and has {len(design.names)}. {reasons}".strip())
    predictors = [Covariate.of(column) for _, column in design.fixed.items()]
    for each in predictors:
        if len(each.levels) > _MAX_LEVELS:
            raise InputError(
                f"{each.name} has {len(each.levels)} levels, and {_MAX_LEVELS} can be compared. Make it random."
            )
    matrix = design_matrix({f"by {each.name}": each for each in predictors}, len(design.names))
    if len(matrix) < matrix.shape[1] + 2:
        raise UndeterminedError("There are too few samples to measure their scatter. Leave out a covariate.")
    levels = design.random.nunique().sort_values()
    for name in levels.index[(levels < 2) | (levels == len(matrix))]:
        problem = "is the same in every sample" if levels[name] < 2 else "is different in every sample"
        raise InputError(f"{name} {problem}, so it marks no repeated measures. Leave it out.")
    if levels.iloc[:-1].sum() > _MAX_CROSSED_LEVELS:
        raise InputError(f"Random factors but the largest can have {_MAX_CROSSED_LEVELS} levels in all. Leave one out.")
    return predictors, matrix


def _groups_with_own_scatter(predictors: list[Covariate], samples: int) -> Any:
    """The levels of the first category that has few."""
    for each in predictors:
        if 0 < len(each.levels) <= _MAX_SCATTERS:
            return pd.factorize(each.values)[0]
    return np.zeros(samples, int)


def _rows(covariate: Covariate, effects: Floats, q: float, level: float) -> list[dict[str, Any]]:
    """Every pair of a covariate's levels, with simultaneous limits from the largest standardised error in each draw."""
    levels = covariate.default_levels
    pairs, at_levels = list(combinations(range(len(levels)), 2)), covariate.columns(levels) @ effects.T
    centres, spreads, largest = [], [], np.zeros(len(effects))
    for i, j in pairs:
        draws = at_levels[j] - at_levels[i]
        centres.append(draws.mean())
        spreads.append(draws.std())
        largest = np.maximum(largest, np.abs(draws - centres[-1]) / spreads[-1])
    reach, name = np.quantile(largest, level), str if covariate.levels else "{:.6g}".format
    note = f"Corrected for {len(pairs)} pairs." if len(pairs) > 1 else ""
    note = note if covariate.levels else f"{covariate.name} is a slope, shown between two of its typical values."
    return [
        {"covariate": covariate.name, "group": name(levels[j]), "against": name(levels[i]), "q": q}
        | {"ratio": np.exp(centre), "lower": np.exp(centre - reach * spread), "upper": np.exp(centre + reach * spread)}
        | {"probability": 1 - ((largest > abs(centre) / spread).sum() + 1) / (2 * largest.size + 2), "note": note}
        for (i, j), centre, spread in zip(pairs, centres, spreads, strict=True)
    ]
