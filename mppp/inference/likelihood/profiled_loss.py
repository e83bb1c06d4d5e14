"""What a fit minimises.

Whatever the shape, the best scale makes the species expected equal the S that were seen. The log-likelihood is then
Σ n log(μ/M) + S(log S − 1), and only the first term depends on the shape.
"""

from dataclasses import dataclass

import jax

from mppp.data.checks import Floats
from mppp.engine.newton import Evaluation


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class ProfiledLoss(Evaluation):
    """−Σ n log(μ/M), with its derivatives by a family's coordinates."""

    log_total: Floats
    """log M at unit scale, so that the best log-scale is log S − `log_total`."""
