"""Expected richness at other areas, where individuals are placed at random."""

from typing import Any

import numpy as np
import pandas as pd

from mppp.classical.curves.analytic_variance import richness_variance
from mppp.classical.curves.curve_grids import area_grid
from mppp.classical.inputs.sample_set import gather_one
from mppp.classical.intervals import normal_interval, normal_score
from mppp.classical.tallies import Tallies
from mppp.data import as_frequencies
from mppp.data.checks import Floats
from mppp.data.results.result_tables import tidy


def area_curve(data: Any, areas: Any = None, *, level: float = 0.95) -> pd.DataFrame:
    """Coleman's species–area curve, extrapolated as by Chao and Shen (2004), with analytic intervals.

    `areas` are in the unit of the sample's effort. By default, 40 up to twice that effort.

    Returns:
        The columns area, species, se, lower and upper.
    """
    sample = as_frequencies(data, "An area curve")
    _, tallies = gather_one(sample, "An area curve")
    areas = area_grid(areas, sample.effort)
    species, variance = _richness_at_area(tallies, areas[None] / sample.effort)
    interval = normal_interval(species[0], np.sqrt(variance[0]), normal_score(level))
    return tidy({"area": areas, "species": species[0]} | interval)


def _richness_at_area(tallies: Tallies, multiples: Floats) -> tuple[Floats, Floats]:
    """The expected richness at multiples a of the sample's area, and its variance.

    Up to a = 1 it is Coleman's curve, Σ (1 − (1 − a)ˣ). Beyond, it is S + f̂₀(1 − exp(−(a − 1) f₁/f̂₀)).
    """
    exponent = np.maximum(multiples - 1, 0) * tallies.size[:, None] / np.maximum(tallies.miss_odds, 1e-200)[:, None]
    with np.errstate(divide="ignore"):
        detection = -np.expm1(tallies.counts[:, None] * np.log1p(-np.minimum(multiples, 1)))
    species = tallies.sum(detection) - tallies.unseen[:, None] * np.expm1(-exponent)
    still_unseen = np.exp(-exponent)
    return species, richness_variance(tallies, detection, still_unseen, still_unseen * exponent)
