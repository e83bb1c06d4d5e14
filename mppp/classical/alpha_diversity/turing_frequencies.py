"""Good–Turing frequencies (Chao et al. 2017, equations 1c and 1d)."""

from typing import Any

import numpy as np
import pandas as pd

from mppp.classical.inputs.sample_set import SIZE_ONE_NOTE, gather_one
from mppp.classical.intervals import normal_score
from mppp.data.checks import Floats
from mppp.data.results.result_tables import tidy


def good_turing(data: Any, *, improved: bool = True, level: float = 0.95) -> pd.DataFrame:
    """The mean true frequency of the species that were seen r times, for r = 0 and each count in the sample.

    The original formula is (r + 1)fᵣ₊₁/(n fᵣ) (Good 1953). The improved one is
    (r + 1)fᵣ₊₁/((n − r)fᵣ + (r + 1)fᵣ₊₁) (Chiu et al. 2014). Both take f₀ from Chao1.

    Returns:
        The columns count, species, estimate, se, lower, upper, total and note. `total` is species × estimate, so at
        count 0 it is the coverage deficit. For incidence data, an estimate is a chance per sampling unit.
    """
    _, tallies = gather_one(data, "A Good–Turing frequency")
    z = normal_score(level)
    n = tallies.size[0]
    r = np.append(0, tallies.counts)
    frequency = np.append(tallies.unseen, tallies.weights)
    next_frequency = np.append(np.where(np.diff(r) == 1, frequency[1:], np.nan), np.nan)
    next_frequency[frequency == 0] = np.nan
    with np.errstate(divide="ignore", invalid="ignore"):
        # This ratio is the original estimate, or the odds of the improved one. The interval is normal in its log.
        ratio = (r + 1) * next_frequency / (frequency * (n - r if improved else n))
        # The standard error of log(fᵣ₊₁/fᵣ) for Poisson frequencies. Through Chao1, f₁/f̂₀ is proportional to f₂/f₁.
        log_se = np.sqrt(1 / next_frequency + 1 / frequency)
        log_se[0] = np.sqrt(1 / next_frequency[0] + 1 / max(tallies.f(2)[0], 1))

    def as_probability(value: Floats) -> Floats:
        return value / (1 + value) if improved else np.minimum(value, 1)

    estimate = as_probability(ratio)
    note = np.where(np.isnan(ratio), "No species has the next count, which the formula needs.", "").astype(object)
    if frequency[0] == 0:
        note[0] = SIZE_ONE_NOTE if n == 1 else "No species is estimated to be missing."
    return tidy(
        {
            "count": r.astype(np.int64),
            "species": frequency,
            "estimate": estimate,
            "se": log_se * estimate * (1 - estimate if improved else 1),
            "lower": as_probability(ratio * np.exp(-z * log_se)),
            "upper": as_probability(ratio * np.exp(z * log_se)),
            "total": frequency * estimate,
            "note": note,
        }
    )
