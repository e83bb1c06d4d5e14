"""The penalised likelihood of a mixture over fixed rates, whose cell means are linear in its weights.

Its derivatives are a few matrix products, which NumPy does at once and with nothing to compile.
"""

import numpy as np
from scipy.special import gammaln

from mppp.data.checks import Floats
from mppp.inference.likelihood.profiled_loss import ProfiledLoss
from mppp.models.family import RateMixture


def poisson_probabilities(counts: Floats, rates: Floats) -> Floats:
    """The probability of each count (rows) at each rate (columns)."""
    return np.exp(counts[:, None] * np.log(rates) - rates - gammaln(counts + 1)[:, None])


def relative_weights(mixture: RateMixture, z: Floats) -> tuple[Floats, Floats]:
    """The species at each rate relative to the most at any, and the log of that most at unit scale."""
    # Row by row, since one large product rounds differently with the size of the batch.
    log_weights = mixture.mean + (z[..., None, :] @ mixture.directions.T)[..., 0, :]
    largest = log_weights.max(-1, keepdims=True)
    return np.exp(log_weights - largest), largest[..., 0]


def penalised_loss(mixture: RateMixture, z: Floats, species: Floats, probabilities: Floats) -> ProfiledLoss:
    """|z|²/2 − Σ n log(μ/M) for row i of `species` at `z[i]`, where μ = Pw and log w = mean + Dz.

    P holds the `probabilities` that a species of each rate (columns) falls in each cell (rows). With M as one more
    cell, which holds −Σ n species, the gradient is z − Dᵀe and the Hessian I + Σ n ssᵀ − Dᵀ diag(e) D. Here
    s = ∇log μ is a cell's score, and e = w · Pᵀ(n/μ) is the excess of the species that the data put at each rate.
    """
    directions, (weights, log_largest) = mixture.directions, relative_weights(mixture, z)
    probabilities = np.vstack([probabilities, probabilities.sum(0)])
    n = np.column_stack([species, -species.sum(1)])
    means = np.maximum((weights[:, None] @ probabilities.T)[:, 0], 1e-150)
    scores = probabilities @ (weights[:, :, None] * directions) / means[:, :, None]
    excess = weights * ((n / means)[:, None] @ probabilities)[:, 0]
    information = scores.mT @ (n[:, :, None] * scores) - directions.T @ (excess[:, :, None] * directions)
    return ProfiledLoss(
        loss=(z**2).sum(1) / 2 - (species * np.log(means[:, :-1] / means[:, -1:])).sum(1),
        gradient=z - (excess[:, None] @ directions)[:, 0],
        hessian=np.eye(z.shape[1]) + information,
        cancellation_error=np.zeros(len(z)),
        log_total=np.log(means[:, -1]) + log_largest,
    )
