"""Bootstrap replicates and posterior draws: their Poisson noise, and their intervals.

An interval's ends are draws themselves, so an infinite draw needs no arithmetic.
"""

import numpy as np
import pandas as pd

from mppp.data.checks import Floats, confidence_level


def poisson_draws(means: Floats, rng: np.random.Generator) -> Floats:
    """Poisson numbers of species. A mean too large for the noise to show is kept as it is."""
    modest = means < 1e15
    return np.where(modest, rng.poisson(np.where(modest, means, 0)), means)


def central_interval(draws: Floats, level: float) -> Floats:
    """The equal-tailed interval of each column."""
    return np.quantile(draws, [(1 - confidence_level(level)) / 2, (1 + level) / 2], axis=0, method="inverted_cdf")


def quantile_table(index: pd.Index, draws: Floats, level: float) -> pd.DataFrame:
    """A row for each column of draws, with its median and equal-tailed interval."""
    lower, upper = central_interval(draws, level)
    median = np.quantile(draws, 0.5, axis=0, method="inverted_cdf")
    return pd.DataFrame({"median": median, "lower": lower, "upper": upper}, index=index)
