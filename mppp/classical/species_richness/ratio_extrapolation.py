"""Richness from extending the D1/D2 curve in a straight line (Li and Li, section 7).

The line starts at f₁/(2f₂). Kept level it gives Chao1, and at the slope that f₁, f₂ and f₃ imply it gives Ê*(D).
"""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.special import comb, exprel, ndtr

from mppp.classical.intervals import shortest_interval
from mppp.data import Frequencies, InputError, UndeterminedError, as_frequencies
from mppp.data.checks import Floats, finite_numbers, random_generator, whole_number


class Chao1Test(NamedTuple):
    """A small `p_value` says that the rare species differ in abundance, so that Chao1 is only a lower bound."""

    statistic: float
    se: float
    p_value: float


def extrapolated_richness(data: Any, level: float = 0.95, bootstrap: int = 2999, seed: Any = 0) -> pd.Series:
    """Ê*(D) = observed + f₁²/(2f₂(1 − ĉ)), infinite where the slope ĉ is 1 or more, with its bootstrap interval."""
    sample = as_frequencies(data, "Ê*(D)")
    rare, observed = _rare(sample), float(sample.species)
    estimate, slope = observed + float(_unseen(*rare)), float(_slope(*rare))
    if not rare.all() and sample.counts[-1] >= 3 and sample.open_from is None:
        # An empty class would be empty in every replicate. Ending the survey one individual sooner fills it.
        step = 1 / sample.individuals
        k, j = sample.counts[:, None], np.arange(1, 4)
        rare = sample.frequencies @ (comb(k, j) * (1 - step) ** j * step ** np.maximum(k - j, 0))
    draws = random_generator(seed).poisson(rare, (whole_number(bootstrap, "bootstrap", minimum=19), 3)).astype(float)
    lower, upper = shortest_interval(_unseen(*draws.T), level)
    return pd.Series({"estimate": estimate, "lower": observed + lower, "upper": observed + upper, "slope": slope})


def extrapolate(data: Any, effort: Any, order: int = 1) -> pd.DataFrame:
    """The curve (7.5) past the sample's effort, and the D1/D2 line behind it.

    With `order=0` the line is level and the curve tends to Chao1. With `order=1` it tends to Ê*(D).
    """
    sample = as_frequencies(data, "The extrapolation")
    t = finite_numbers(np.atleast_1d(effort), lambda index: "effort")
    if order not in (0, 1):
        raise InputError(f"order must be 0 or 1, not {order!r}.")
    if (t < sample.effort).any():
        raise InputError(f"effort must be at least the sample's own, {sample.effort:g}. Below it, use accumulation.")
    f1, f2, f3 = _rare(sample)
    ahead = t / sample.effort - 1
    if f1 == 0 or f2 == 0:
        # No singletons leave nothing to find, and no doubletons give no sign of slowing.
        return pd.DataFrame({"effort": t, "species": sample.species + f1 * ahead, "ratio": np.inf if f1 else 0.0})
    start, slope = f1 / (2 * f2), order * float(_slope(f1, f2, f3))
    length = np.log1p(slope * ahead / start) / slope if slope else ahead / start
    species = sample.species + f1 * start * length * exprel((slope - 1) * length)
    return pd.DataFrame({"effort": t, "species": species, "ratio": sample.effort * (start + slope * ahead)})


def chao1_test(data: Any) -> Chao1Test:
    """Whether f₁, f₂ and f₃ are compatible with equally abundant rare species, as Chao1 assumes.

    The statistic is 3f₁f₃ − 2f₂(f₂ − 1), and the test is one-sided.
    """
    f1, f2, f3 = _rare(as_frequencies(data, "The Chao1 test"))
    variance = 9 * f1 * f3 * (f1 + f3 - 1) + 8 * f2 * (f2 - 1) * (2 * f2 - 3)
    if variance <= 0:
        raise UndeterminedError("The Chao1 test needs two doubletons, or both a singleton and a tripleton.")
    statistic, error = 3 * f1 * f3 - 2 * f2 * (f2 - 1), np.sqrt(variance)
    return Chao1Test(float(statistic), float(error), float(ndtr(-statistic / error)))


def _rare(sample: Frequencies) -> Floats:
    return np.array([sample.f(1), sample.f(2), sample.f(3)], dtype=float)


def _slope(f1: Any, f2: Any, f3: Any) -> Any:
    """ĉ_F: the plug-in slope, kept where c ≥ 0 and b ≥ 0."""
    safe = np.maximum(f2, 1e-100)
    return np.where(f2 > 0, np.clip(3 * f1 * f3 / (2 * safe**2) - 1, 0, f1 / (2 * safe)), np.where(f1 > 0, np.inf, 0))


def _unseen(f1: Any, f2: Any, f3: Any) -> Any:
    slope = _slope(f1, f2, f3)
    return np.where(slope < 1, f1**2 / np.where((slope < 1) & (f2 > 0), 2 * f2 * (1 - np.minimum(slope, 1)), 1), np.inf)
