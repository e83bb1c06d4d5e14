"""The observations of leave-one-out cross-validation.

One observation is a random hundredth of the sample's species. Splitting a Poisson process at random gives independent
Poisson processes, so the folds are exchangeable, none is influential, and there are 100 whatever the sample's size.
They depend on the sample alone, so that families can be compared.
"""

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from scipy.special import gammaln

from mppp.data.checks import Floats
from mppp.engine.batches import map_rows
from mppp.engine.compilation import Kernel
from mppp.inference.likelihood.condensing import condense
from mppp.inference.likelihood.poisson import Likelihood
from mppp.models.shape import Process

FOLDS = 100
_CELLS_AT_ONCE = 10_000


def fold_log_likelihoods(likelihood: Likelihood, processes: Process) -> Floats:
    """Σ n log(μ/100) − M/100 − Σ log n!, over a fold's own species n. A row per draw and a column per fold."""
    condensed, interpolation = condense(likelihood)
    species, rng = likelihood.species.astype(np.int64), np.random.default_rng(0)
    folds, constants = np.zeros((FOLDS, interpolation.shape[1])), np.zeros(FOLDS)
    for start in range(0, species.size, _CELLS_AT_ONCE):
        cells = slice(start, start + _CELLS_AT_ONCE)
        by_fold = rng.multinomial(species[cells], np.full(FOLDS, 1 / FOLDS))
        folds += (interpolation[cells].T @ by_fold).T
        constants -= gammaln(by_fold + 1).sum(0) + by_fold.sum(0) * np.log(FOLDS)
    padded = condensed.padded()
    logs, total = map_rows(_log_means_kernel, processes, shared=(padded,))
    return logs[:, padded.species != 0] @ folds[:, condensed.species != 0].T - total[:, None] / FOLDS + constants


@Kernel
def _log_means_kernel(likelihood: Likelihood, processes: Process) -> tuple[Array, Array]:
    """log μ for each cell, and M."""

    def one(process: Process) -> tuple[Array, Array]:
        logs, log_total = likelihood.log_means(process.shape)
        return logs + process.log_scale, jnp.exp(log_total + process.log_scale)

    return jax.vmap(one)(processes)
