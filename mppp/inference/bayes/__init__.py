"""Posterior inference, with NumPyro and ArviZ.

A family's `priors` and a sample's likelihood make a `density`. `sampling` draws from it, `convergence` checks the
draws, and `posteriors` reports on them, with `cross_validation` and `predictive_checks` stored for `arviz`.
`multilevel` pools many samples. The `distributions` and `numpyro_sites` serve a user's own model.
"""

from mppp.inference.bayes.multilevel.hierarchy import Hierarchy
from mppp.inference.bayes.multilevel.regression import hierarchical
from mppp.inference.bayes.numpyro_sites import default_priors, observe, sample_model
from mppp.inference.bayes.posteriors import Posterior, posterior

__all__ = ["Hierarchy", "Posterior", "default_priors", "hierarchical", "observe", "posterior", "sample_model"]
