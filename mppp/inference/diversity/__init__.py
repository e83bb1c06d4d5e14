"""How diverse the sampled assemblage is. docs/diversity.md gives the method and its accuracy.

A `fitted_assemblage` holds a sample's fits. Its `richness_limits` come from the forecast, and its `higher_orders` from
draws of the species' rates. `diversity_estimates` makes the table of both, for one sample or a survey.
"""

from mppp.inference.diversity.diversity_estimates import diversity

__all__ = ["diversity"]
