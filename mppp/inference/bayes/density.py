"""One sample's posterior density, held as data, so that compiled code serves every sample of its type."""

from dataclasses import dataclass, replace
from functools import partial
from math import ceil
from typing import Any, NamedTuple, Self

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from mppp.data import UndeterminedError
from mppp.data.checks import Floats, Ints
from mppp.engine.batches import map_rows, padded_size, take_rows
from mppp.engine.compilation import Kernel
from mppp.engine.newton import Box, Evaluation, Objective, RowCount, minimise
from mppp.inference.bayes.priors import Prior, Values
from mppp.inference.likelihood.cells import Cells, LargeCounts, SmallCounts, sum_n_log_mu, with_empty_cells
from mppp.inference.likelihood.incidences import Incidences
from mppp.inference.likelihood.poisson import Likelihood
from mppp.models.model import Model, model_of
from mppp.models.shape import OWN_EFFORT, Process

_SEARCH_BOUND = 60.0
_CELLS_PER_BLOCK = 4


class LaplaceApproximation(NamedTuple):
    """y = mode + loadings @ w, with w standard normal."""

    mode: Floats
    loadings: Floats

    def points(self, w: Any) -> Any:
        return self.mode + w @ self.loadings.T


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class Density:
    """Each kind of cell is padded to a common number of blocks, of which only the first `used_blocks` are evaluated."""

    prior: Prior
    likelihood: Likelihood
    used_blocks: tuple[Any, ...]

    @classmethod
    def of(cls, prior: Prior, likelihood: Likelihood, could_have_large_counts: bool) -> "Density":
        kinds = [cells for cells in likelihood.other_cells if cells.species.size]
        used_blocks = tuple(np.asarray(ceil(cells.species.size / _CELLS_PER_BLOCK)) for cells in kinds)
        if could_have_large_counts and not kinds:
            # An unused block, so that samples with and without large counts share their code.
            kinds, used_blocks = [LargeCounts(np.zeros(1), np.full(1, 100.0))], (np.asarray(0),)

        def in_blocks(cells: Cells) -> Cells:
            padded = with_empty_cells(cells, padded_size(cells.species.size, 256))
            return jax.tree.map(lambda array: array.reshape(-1, _CELLS_PER_BLOCK), padded)

        return cls(prior, replace(likelihood, other_cells=tuple(map(in_blocks, kinds))), used_blocks)

    def potential(self, y: Array) -> Array:
        """Minus the log-density, up to a constant. It has forward derivatives only.

        For a sample of S species, the log-likelihood is Σ n log(μ/M) + S(log(M/S) + 1 − M/S) plus a constant.
        """
        values, log_prior = self.prior.constrain(y)
        shape, small_counts = self.prior.shape(values), self.likelihood.small_counts
        logs, log_total = small_counts.log_means(shape, OWN_EFFORT)
        of_shape, species = sum_n_log_mu(small_counts.species, logs - log_total), small_counts.species.sum()
        for cells, used_blocks in zip(self.likelihood.other_cells, self.used_blocks, strict=True):

            def add_block(index: Array, total: Array, cells: Any = cells) -> Array:
                block = take_rows(cells, index)
                return total + sum_n_log_mu(block.species, block.log_means(shape, OWN_EFFORT) - log_total)

            of_shape, species = jax.lax.fori_loop(0, used_blocks, add_block, of_shape), species + cells.species.sum()
        ratio = values["species"] / species
        return -(log_prior + of_shape + species * (jnp.log(ratio) + 1 - ratio))

    def potentials(self, y: Floats) -> tuple[Floats, Floats]:
        """The potential and its gradient at each row."""
        return map_rows(_potentials_kernel, y, shared=(self,), batch_size=16)

    def parameters_and_models(self, y: Floats) -> tuple[dict[str, Floats], Model]:
        shared = self.prior, self.likelihood.small_counts
        values, processes = map_rows(_processes_kernel, y, shared=shared, batch_size=256)
        return {name: values[name] for name in self.prior.names}, model_of(self.prior.family, processes)

    def laplace_approximation(self) -> LaplaceApproximation:
        """Newton's method from the best of some random points. Curvatures count as at least 0.1."""
        size = len(self.prior.names)
        trials = np.random.default_rng(0).normal(0, [*[2.0] * (size - 1), 0], (16 * size, size))
        trials[0] = 0
        starts = trials[np.argsort(np.nan_to_num(self.potentials(trials)[0], nan=np.inf))[:size]]
        bound, term_counts = np.full(size, _SEARCH_BOUND), np.full(len(starts), 1e6 + self.prior.typical_species)
        found = minimise(_PotentialObjective(self), starts, Box(-bound, bound), term_counts)
        best = int(found.at.loss.argmin())
        if not np.isfinite(found.at.loss[best]):
            raise UndeterminedError("The posterior density is zero wherever it was tried. Check the priors.")
        eigenvalues, eigenvectors = np.linalg.eigh(found.at.hessian[best])
        return LaplaceApproximation(found.x[best], eigenvectors / np.sqrt(np.maximum(np.abs(eigenvalues), 0.1)))


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class _PotentialObjective(Objective[Evaluation]):
    """Every problem is the one potential. Its Hessians are central differences of the gradient, made symmetric."""

    density: Density

    @property
    def batch_size(self) -> int:
        return 2

    def for_device(self, problems: Ints, capacity: int) -> tuple[Self, int]:
        return self, problems.size

    def evaluate(self, x: Array, problems: Array, wanted: Array) -> tuple[Evaluation, RowCount]:
        size, step = x.shape[1], 1e-5
        offsets = step * np.vstack([np.zeros(size), np.eye(size), -np.eye(size)])
        values, gradients = _potentials_kernel.function(self.density, (x[:, None] + offsets).reshape(-1, size))
        gradients = gradients.reshape(len(x), -1, size)
        half = (gradients[:, 1 : 1 + size] - gradients[:, 1 + size :]) / (4 * step)
        return Evaluation(values[:: len(offsets)], gradients[:, 0], half + half.mT, jnp.zeros(len(x))), RowCount()


def _value_and_forward_gradient(function: Any, y: Array) -> tuple[Array, Array]:
    gradient, value = jax.jacfwd(lambda y: (function(y),) * 2, has_aux=True)(y)
    return value, gradient


@Kernel
def _potentials_kernel(density: Density, y: Array) -> tuple[Array, Array]:
    return jax.vmap(partial(_value_and_forward_gradient, density.potential))(y)


@Kernel
def _processes_kernel(prior: Prior, small_counts: SmallCounts | Incidences, y: Array) -> tuple[Values, Process]:
    """Here `species` is the number expected within the count window."""

    def one(y: Array) -> tuple[Values, Process]:
        values = prior.constrain(y)[0]
        shape = prior.shape(values)
        log_scale = jnp.log(values["species"]) - small_counts.log_means(shape, OWN_EFFORT)[1]
        return values, Process(shape, log_scale, prior.effort)

    return jax.vmap(one)(y)
