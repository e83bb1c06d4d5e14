"""What an observed accumulation curve says with no likelihood (Li and Li, section 11 and appendix O)."""

from collections.abc import Callable
from typing import Any, Literal, NamedTuple

import numpy as np
import pandas as pd

from mppp.data import Accumulation, Appearances, InputError, UndeterminedError, Units, as_sample
from mppp.data.checks import Floats, confidence_level, positive_efforts
from mppp.data.results.result_tables import tidy
from mppp.data.units import species_in_order


class _Linearization(NamedTuple):
    """The transformations of the two axes that make a family's curve a straight line, and the way back to species."""

    of_effort: Callable[[Floats], Floats]
    of_species: Callable[[Floats], Floats]
    to_species: Callable[[Floats], Floats]


_LINEARIZATIONS = {
    "powerlaw": _Linearization(np.log, np.log, np.exp),
    "logseries": _Linearization(np.log, np.asarray, np.asarray),
    "geometric": _Linearization(np.reciprocal, np.reciprocal, np.reciprocal),
}


def power_law(data: Any, effort: Any) -> pd.DataFrame:
    """The maximum-likelihood power law n(t/t₀)ᶻ from first-appearance times rᵢ: z = min(n/Σ log(t₀/rᵢ), 1).

    A rounded time counts as the middle of its span. `mppp.fit(data, "powerlaw")` allows for rounding exactly.
    """
    sample = as_sample(data)
    t = positive_efforts(effort)
    if not isinstance(sample, Appearances) or sample.rho != 1:
        raise InputError('The closed form needs first-appearance times (rho = 1). Use mppp.fit(data, "powerlaw").')
    log_ratio_sum = np.log(2 * sample.effort / (sample.earliest + sample.latest)).sum()
    exponent = sample.species / max(log_ratio_sum, sample.species)
    species = sample.species * (t / sample.effort) ** exponent
    return pd.DataFrame({"effort": t, "species": species, "exponent": exponent})


def accumulation_band(data: Any, level: float = 0.95) -> pd.DataFrame:
    """The share of the species seen by each effort, with a band that holds all of ψ(t)/ψ(t₀) at once.

    For n species and α = 1 − level, its half-width is √(log(2/α)/(2n)), from the inequality of Dvoretzky, Kiefer and
    Wolfowitz with Massart's constant.
    """
    t, totals = _observed_curve(data)
    share = totals / totals[-1]
    alpha = 1 - confidence_level(level)
    half_width = np.sqrt(np.log(2 / alpha) / (2 * totals[-1]))
    lower = np.maximum(share - half_width, 0)
    upper = np.minimum(share + half_width, 1)
    return pd.DataFrame({"effort": t, "share": share, "lower": lower, "upper": upper})


def curve_fit(data: Any, family: Literal["powerlaw", "logseries", "geometric"], effort: Any) -> pd.DataFrame:
    """The traditional least-squares line through a curve, read off at each effort.

    The regressions are log n on log t for "powerlaw", n on log t for "logseries", and 1/n on 1/t for "geometric".
    They treat the points as independent, which they are not, so they give no interval.
    """
    if family not in _LINEARIZATIONS:
        raise InputError(f"There is no least-squares method for {family!r}. Choose from {', '.join(_LINEARIZATIONS)}.")
    transform = _LINEARIZATIONS[family]
    observed_efforts, totals = _observed_curve(data)
    t = positive_efforts(effort)
    x = transform.of_effort(observed_efforts[totals > 0])
    y = transform.of_species(totals[totals > 0])
    if x.size < 2:
        raise UndeterminedError("One point cannot determine a line. Give the curve at more efforts.")
    centred_x = x - x.mean()
    slope = centred_x @ y / (centred_x**2).sum()
    predicted = y.mean() + (transform.of_effort(t) - x.mean()) * slope
    valid = (predicted > 0) | (family == "powerlaw")
    species = transform.to_species(np.where(valid, predicted, np.nan))
    note = np.where(valid, "", "The fitted line gives no positive number of species at this effort.")
    return tidy({"effort": t, "species": species, "note": note})


def _observed_curve(data: Any) -> tuple[Floats, Floats]:
    """The efforts at which the curve is known, and the number of species seen by each."""
    sample = as_sample(data)
    if isinstance(sample, Accumulation):
        return sample.efforts, sample.totals.astype(float)
    if isinstance(sample, Units):
        return np.cumsum(sample.efforts), species_in_order(sample)[1:].astype(float)
    if not isinstance(sample, Appearances) or sample.rho != 1:
        raise InputError("This needs an observed curve: an Accumulation, Units, or Appearances with rho = 1.")
    t = np.unique(np.append(sample.latest, sample.effort))
    return t, np.searchsorted(sample.latest, t, side="right").astype(float)
