"""What the groups of a regression can be compared on, and the rows that compare them."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd

from mppp.data import UndeterminedError
from mppp.data.checks import Floats, positive_efforts
from mppp.inference import quantities
from mppp.inference.bayes.multilevel.design import UNEQUAL_EFFORTS, Design
from mppp.inference.bayes.multilevel.sample_likelihoods import models_from_prior
from mppp.inference.bayes.priors import Prior
from mppp.inference.draws import quantile_table
from mppp.inference.targets import Target, named_targets

TargetNames = str | Sequence[str] | None

_FURTHEST_SMOOTH = 1000


def is_parametric(prior: Prior) -> bool:
    return prior.family.components() is None


def checked_targets(given: TargetNames, design: Design, prior: Prior) -> list[Target]:
    has_hill = is_parametric(prior) and design.window.max_count is None
    defaults = ["species", "hill_1", "hill_2"] if has_hill else ["species"]
    found = named_targets(
        defaults if given is None else given, models_from_prior(prior, np.zeros((1, len(prior.names))))
    )
    orders = np.array([each.argument for each in found if each.kind == "hill"])
    quantities.require_common_species(orders, design.window)
    if not is_parametric(prior) and orders.size and (orders.min() < 1 or not design.has_all_counts):
        raise UndeterminedError(
            "The smooth family says nothing of species rarer or commoner than the samples show. So its Hill numbers "
            "need complete counts and an order of 1 or more. Ask for the species at an effort, such as esac_10000."
        )
    checked_efforts([prior.effort, *(each.argument for each in found if each.kind == "esac")], design, prior)
    return found


def checked_efforts(effort: Any, design: Design, prior: Prior) -> Floats:
    efforts, furthest = positive_efforts(effort), _FURTHEST_SMOOTH * design.efforts.max()
    if not is_parametric(prior) and efforts.max() > furthest:
        raise UndeterminedError(
            f"The smooth family reaches {_FURTHEST_SMOOTH:,} times the deepest sample, which is an effort of "
            f"{furthest:.6g}. Ask for less."
        )
    return efforts


def compared(first: Floats, second: Floats, kind: str, level: float) -> dict[str, Any]:
    """The ratio or difference of two quantities' draws, and the probability that the first is the larger."""
    with np.errstate(all="ignore"):
        values = first / second if kind == "ratio" else first - second
    known = ~np.isnan(values)
    note = (
        "" if known.all() else f"Both are infinite, or both 0, in {(~known).sum():,} of the draws, which are left out."
    )
    if not known.any():
        return dict.fromkeys(("median", "lower", "upper", "prob_above")) | {"note": note}
    row = quantile_table(pd.Index([0]), values[known, None], level).iloc[0].to_dict()
    return row | {"prob_above": float((first > second)[known].mean()), "note": note}


def notes_of_depth(target: Target, bias: float | None, lesser: float, greater: float) -> Iterator[str]:
    """For a contrast of two groups with these typical efforts. Thinning multiplies the target by `bias`."""
    if target.kind == "esac" and target.name != "species" and target.argument > UNEQUAL_EFFORTS * lesser:
        yield f"An extrapolation, to {target.argument / lesser:.3g} times the effort of the shallower group."
    if bias and greater > UNEQUAL_EFFORTS * lesser:
        yield (
            f"It may come from depth: the groups' efforts differ {greater / lesser:.3g}-fold, and thinning alone "
            f"multiplies this by {bias:.2f}."
        )
