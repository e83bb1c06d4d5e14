"""Richness under any family: what a sample shows there to be at least, and where its forecast ends.

Species can be so rare that no survey would meet them, so no sample sets an upper limit (Mao and Lindsay 2007).
"""

import numpy as np

from mppp import classical
from mppp.inference.diversity.fitted_assemblage import FittedAssemblage
from mppp.inference.forecasting.forecast_curve import Band


def richness_band(assemblage: FittedAssemblage) -> Band:
    """The forecast's furthest value, above the lower limit of its nearest. Chao's bound raises either if it can.

    The lower limits of far forecasts lean on the long tail that real assemblages have, and a finite one lacks.
    """
    curve = assemblage.curve
    # Untrusted classes have to be extrapolated to already.
    nearest = curve.species(np.array([2.0 if curve.min_count == 1 else 1.0]))
    estimate, lower = np.array([curve.furthest_species()]), nearest.lower
    if assemblage.rate_fit is not None and curve.min_count == 1:
        chao = classical.richness(curve.sample, level=curve.level).filter(regex=r"^chao\d$", axis=0).iloc[0]
        chao = chao[["estimate", "lower"]].to_numpy(float, na_value=0)
        estimate, lower = np.maximum(estimate, chao[0]), np.maximum(lower, chao[1])
    return Band(estimate, np.floor(lower), np.full(1, np.inf))
