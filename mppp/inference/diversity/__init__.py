"""How diverse the sampled assemblage is. docs/diversity.md gives the method and its accuracy.

A `fitted_assemblage` holds a sample's fits. `diversity_estimates` takes richness from its forecast, and the
`higher_orders` from draws of the species' rates, for one sample or many.
"""

from mppp.inference.diversity.diversity_estimates import diversity

__all__ = ["diversity"]
