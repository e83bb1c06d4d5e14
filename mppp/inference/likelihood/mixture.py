"""The penalised likelihood of a mixture over fixed rates, whose cell means are linear in its weights.

Its derivatives are a few matrix products, which are written out.
"""

from dataclasses import dataclass, replace
from typing import Any, Self

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from scipy.special import gammaln

from mppp.data.checks import Floats, Ints
from mppp.engine.batches import take_and_pad
from mppp.engine.newton import RowCount
from mppp.engine.precision import array_library
from mppp.inference.likelihood.profiled_loss import ProfiledLoss, ShapeObjective
from mppp.models.family import RateMixture


def poisson_probabilities(counts: Floats, rates: Floats) -> Floats:
    """The probability of each count (rows) at each rate (columns)."""
    return np.exp(counts[:, None] * np.log(rates) - rates - gammaln(counts + 1)[:, None])


def relative_weights(mixture: RateMixture, z: Any) -> tuple[Any, Any]:
    """The species at each rate relative to the most at any, and the log of that most at unit scale."""
    log_weights = mixture.mean + (z[..., None, :] * mixture.directions).sum(-1)
    largest = log_weights.max(-1, keepdims=True)
    return array_library(log_weights).exp(log_weights - largest), largest[..., 0]


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class MixtureObjective(ShapeObjective):
    """|z|²/2 − Σ n log(μ/M), where μ = Pw and log w = mean + Dz. Empty cells with no probability change nothing."""

    mixture: RateMixture
    species: Any
    """The n, with a row per problem."""
    probabilities: Any
    """For each problem, the matrix P of the chances that a species of each rate (columns) falls in each cell (rows)."""

    @property
    def batch_size(self) -> int:
        return 8 if self.species.shape[1] <= 256 else 1

    def for_device(self, problems: Ints, capacity: int) -> tuple[Self, int]:
        species, probabilities = take_and_pad((self.species, self.probabilities), problems, capacity)
        return replace(self, species=species, probabilities=probabilities), problems.size

    def evaluate(self, x: Array, problems: Array, wanted: Array) -> tuple[ProfiledLoss, RowCount]:
        return jax.vmap(self._loss)(x, self.species[problems], self.probabilities[problems]), RowCount()

    def log_total(self, x: Array, problem: Array) -> Array:
        weights, log_largest = relative_weights(self.mixture, x)
        return jnp.log(self.probabilities[problem].sum(0) @ weights) + log_largest

    def _loss(self, z: Array, species: Array, probabilities: Array) -> ProfiledLoss:
        """With M as one more cell, which holds −Σ n species, the gradient is z − Dᵀe and the Hessian is
        I + Σ n ssᵀ − Dᵀ diag(e) D.

        Here s = ∇log μ is a cell's score, and e = w · Pᵀ(n/μ) is the excess of species that the data put at each rate.
        """
        directions, (weights, log_largest) = self.mixture.directions, relative_weights(self.mixture, z)
        probabilities, n = jnp.vstack([probabilities, probabilities.sum(0)]), jnp.append(species, -species.sum())
        means = jnp.maximum(probabilities @ weights, 1e-150)
        scores = probabilities @ (weights[:, None] * directions) / means[:, None]
        excess = weights * ((n / means) @ probabilities)
        information = scores.T @ (n[:, None] * scores) - directions.T @ (excess[:, None] * directions)
        return ProfiledLoss(
            loss=(z**2).sum() / 2 - (species * jnp.log(means[:-1] / means[-1])).sum(),
            gradient=z - (excess[:, None] * directions).sum(0),
            hessian=jnp.eye(z.size) + information,
            cancellation_error=jnp.zeros(()),
            log_total=jnp.log(means[-1]) + log_largest,
        )
