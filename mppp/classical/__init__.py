"""Estimators that need no model, in a folder for each question.

| Folder | Question |
|---|---|
| `species_richness` | How many species were missed? |
| `alpha_diversity` | How diverse is one assemblage? |
| `curves` | What would a smaller or larger sample show? |
| `beta_diversity` | How alike are several assemblages? |
| `model_checks` | Which family could have given the sample? |

`inputs` turns a function's data into the frequency tables of `tallies`, with a row per sample. An estimator works on
all rows at once, so `resampling` passes it bootstrap replicates in the same form, and `intervals` gives the limits.
`chao_ratios` and `hypergeometric` hold formulas that several folders use.

In the formulas, n is the number of individuals or of sampling units, and x is a species' count. U = Σ x is the total
count, fₖ the number of species seen k times, S the number seen at all and f̂₀ an estimate of the number missed.
"""

from mppp.classical.alpha_diversity.diversity_indices import indices
from mppp.classical.alpha_diversity.diversity_profile import hill
from mppp.classical.alpha_diversity.rank_abundance import ranks
from mppp.classical.alpha_diversity.sample_coverage import coverage
from mppp.classical.alpha_diversity.turing_frequencies import good_turing
from mppp.classical.beta_diversity.hill_partition import partition
from mppp.classical.beta_diversity.shared_diversity import shared
from mppp.classical.beta_diversity.similarity_indices import similarity
from mppp.classical.beta_diversity.similarity_matrices import pairwise
from mppp.classical.curves.additional_effort import effort_needed
from mppp.classical.curves.diversity_curves import curve, standardize
from mppp.classical.curves.evenness_indices import evenness
from mppp.classical.curves.observed_curves import accumulation_band, curve_fit, power_law
from mppp.classical.curves.species_area import area_curve
from mppp.classical.model_checks.curve_derivatives import accumulation, derivative, derivative_ratio
from mppp.classical.model_checks.graphical_checks import diagnostics
from mppp.classical.model_checks.homogeneity import chao1_test
from mppp.classical.species_richness.ratio_extrapolation import extrapolate, extrapolated_richness
from mppp.classical.species_richness.richness_table import richness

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
    "evenness",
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
