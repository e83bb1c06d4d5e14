"""What a fit minimises.

Whatever the shape, the best scale makes the species expected equal the S that were seen. The log-likelihood is then
Σ n log(μ/M) + S(log S − 1), and only the first term depends on the shape.
"""

from abc import abstractmethod
from dataclasses import dataclass
from typing import Any

import jax
from jax import Array

from mppp.engine.newton import Evaluation, Objective


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class ProfiledLoss(Evaluation):
    """−Σ n log(μ/M), with its derivatives by a family's coordinates."""

    log_total: Any
    """log M at unit scale, so that the best log-scale is log S − `log_total`."""


class ShapeObjective(Objective[ProfiledLoss]):
    """That loss for many problems, each of which is a sample."""

    evaluation_type = ProfiledLoss

    @abstractmethod
    def log_total(self, x: Array, problem: Array) -> Array:
        """log M alone, at one point, in traced code."""
