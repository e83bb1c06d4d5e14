"""Richness from extending the D1/D2 curve, ξ = −ψ′/ψ″, in a straight line (Li and Li, section 7).

In units of the sample's effort, the line starts at f₁/(2f₂). Kept level it gives Chao1, and at the slope that f₁, f₂
and f₃ imply it gives Ê*(D).
"""

from typing import Any

import numpy as np
import pandas as pd
from scipy.special import comb, exprel

from mppp.classical.intervals import shortest_interval
from mppp.data import Frequencies, InputError, as_frequencies
from mppp.data.checks import MAX_REPLICATES, Floats, finite_numbers, random_generator, whole_number


def extrapolated_richness(data: Any, level: float = 0.95, bootstrap: int = 2999, seed: Any = 0) -> pd.Series:
    """Ê*(D) = observed + f₁²/(2f₂(1 − ĉ)), infinite where the slope ĉ is 1 or more, with its bootstrap interval.

    Each replicate draws f₁, f₂ and f₃ as independent Poisson variables (Li and Li, appendix K).
    """
    sample = as_frequencies(data, "Ê*(D)")
    observed = float(sample.species)
    f1, f2, f3 = _first_three_frequencies(sample)
    estimate = observed + float(_unseen_species(f1, f2, f3))
    slope = float(_slope(f1, f2, f3))

    rng = random_generator(seed)
    replicates = whole_number(bootstrap, "bootstrap", 19, MAX_REPLICATES)
    draws = rng.poisson(_bootstrap_means(sample), (replicates, 3)).astype(float)
    lower, upper = shortest_interval(_unseen_species(*draws.T), level)
    return pd.Series({"estimate": estimate, "lower": observed + lower, "upper": observed + upper, "slope": slope})


def extrapolate(data: Any, effort: Any, order: int = 1) -> pd.DataFrame:
    """The accumulation curve past the sample's effort t₀, and the D1/D2 line behind it.

    With `order=0` the line is level and the curve tends to Chao1. With `order=1` it tends to Ê*(D).

    The line is t₀(s + cu), with u = t/t₀ − 1, s = f₁/(2f₂) and slope c. Equation 7.5 of Li and Li then gives
    observed + f₁s(exp((c − 1)L) − 1)/(c − 1), where L = log(1 + cu/s)/c is the fall in log ψ′ from t₀ to t.
    """
    sample = as_frequencies(data, "The extrapolation")
    t = finite_numbers(np.atleast_1d(effort), lambda index: "effort")
    if order not in (0, 1):
        raise InputError(f"order must be 0 or 1, not {order!r}.")
    if (t < sample.effort).any():
        raise InputError(f"effort must be at least the sample's own, {sample.effort:g}. Below it, use accumulation.")
    f1, f2, f3 = _first_three_frequencies(sample)
    extra_effort = t / sample.effort - 1
    if f1 == 0 or f2 == 0:
        # No singletons leave nothing to find, and no doubletons give no sign of slowing.
        species = sample.species + f1 * extra_effort
        return pd.DataFrame({"effort": t, "species": species, "ratio": np.inf if f1 else 0.0})
    intercept = f1 / (2 * f2)
    slope = order * float(_slope(f1, f2, f3))
    log_decay = np.log1p(slope * extra_effort / intercept) / slope if slope else extra_effort / intercept
    species = sample.species + f1 * intercept * log_decay * exprel((slope - 1) * log_decay)
    return pd.DataFrame({"effort": t, "species": species, "ratio": sample.effort * (intercept + slope * extra_effort)})


def _first_three_frequencies(sample: Frequencies) -> Floats:
    return np.array([sample.f(1), sample.f(2), sample.f(3)], dtype=float)


def _slope(f1: Any, f2: Any, f3: Any) -> Any:
    """The slope ĉ = 3f₁f₃/(2f₂²) − 1, kept between 0 and f₁/(2f₂) so that the line b + ct has c ≥ 0 and b ≥ 0.

    Without doubletons it is infinite, or 0 if there are no singletons either.
    """
    nonzero_f2 = np.maximum(f2, 1e-100)
    plug_in = 3 * f1 * f3 / (2 * nonzero_f2**2) - 1
    constrained = np.clip(plug_in, 0, f1 / (2 * nonzero_f2))
    return np.where(f2 > 0, constrained, np.where(f1 > 0, np.inf, 0))


def _unseen_species(f1: Any, f2: Any, f3: Any) -> Any:
    """The estimate f₁²/(2f₂(1 − ĉ)) of the number missed, or infinity where ĉ ≥ 1 (Li and Li, equation 7.3)."""
    slope = _slope(f1, f2, f3)
    finite = slope < 1
    denominator = np.where(finite & (f2 > 0), 2 * f2 * (1 - np.minimum(slope, 1)), 1)
    return np.where(finite, f1**2 / denominator, np.inf)


def _bootstrap_means(sample: Frequencies) -> Floats:
    """The Poisson means of f₁, f₂ and f₃ in the bootstrap, which as a rule are the sample's own frequencies.

    An empty class would be empty in every replicate. Ending the survey one individual sooner fills it: the mean of fⱼ
    is then Σ fₖ C(k, j)(1 − 1/n)ʲ(1/n)ᵏ⁻ʲ.
    """
    frequencies = _first_three_frequencies(sample)
    if frequencies.all() or sample.counts[-1] < 3 or sample.open_from is not None:
        return frequencies
    dropped = 1 / sample.individuals
    k = sample.counts[:, None]
    j = np.arange(1, 4)
    return sample.frequencies @ (comb(k, j) * (1 - dropped) ** j * dropped ** np.maximum(k - j, 0))
