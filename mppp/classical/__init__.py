"""Estimators that need no model."""

from mppp.classical.alpha_diversity.diversity_profile import hill, indices
from mppp.classical.alpha_diversity.rank_abundance import ranks
from mppp.classical.alpha_diversity.sample_coverage import coverage, good_turing
from mppp.classical.beta_diversity.similarity_indices import partition, similarity
from mppp.classical.beta_diversity.similarity_matrices import pairwise
from mppp.classical.curves.diversity_curves import area_curve, curve, effort_needed, standardize
from mppp.classical.curves.observed_curves import accumulation_band, curve_fit, power_law
from mppp.classical.model_checks.curve_derivatives import accumulation, derivative, derivative_ratio
from mppp.classical.model_checks.graphical_checks import diagnostics
from mppp.classical.model_checks.homogeneity import chao1_test
from mppp.classical.species_richness.ratio_extrapolation import extrapolate, extrapolated_richness
from mppp.classical.species_richness.richness_table import richness, shared

__all__ = [
    "accumulation",
    "accumulation_band",
    "area_curve",
    "chao1_test",
    "coverage",
    "curve",
    "curve_fit",
    "derivative",
    "derivative_ratio",
    "diagnostics",
    "effort_needed",
    "extrapolate",
    "extrapolated_richness",
    "good_turing",
    "hill",
    "indices",
    "pairwise",
    "partition",
    "power_law",
    "ranks",
    "richness",
    "shared",
    "similarity",
    "standardize",
]
