"""Richness under any family: what a sample shows there to be at least, and where its forecast ends.

Species can be so rare that no survey would meet them, so no sample sets an upper limit (Mao and Lindsay 2007).
"""

import numpy as np

from mppp.inference.diversity.fitted_assemblage import FittedAssemblage
from mppp.inference.forecasting.forecast_curve import MAX_MULTIPLE, Band


def richness_band(assemblage: FittedAssemblage) -> Band:
    """The forecast's furthest value, above the lower limit of its nearest. Chao's bound raises either if it can.

    The lower limits of far forecasts lean on the long tail that real assemblages have, and a finite one lacks.
    """
    curve = assemblage.curve
    # Untrusted classes have to be extrapolated to already.
    nearest = curve.species(np.array([2.0 if curve.min_count == 1 else 1.0]))
    estimate, lower = curve.estimated_species(np.array([MAX_MULTIPLE])), nearest.lower
    if chao := assemblage.chao_bound:
        estimate, lower = np.maximum(estimate, chao.estimate), np.maximum(lower, chao.lower)
    return Band(np.ceil(estimate), np.floor(lower), np.full(1, np.inf))
