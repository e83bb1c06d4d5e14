"""Each sample's log-likelihood as a function of its unconstrained parameters y, and a quadratic that is near it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple, Self

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from scipy.special import gammaln

from mppp.data.checks import Floats, Ints
from mppp.engine.batches import map_rows, pad_rows, take_rows
from mppp.engine.compilation import Kernel
from mppp.engine.newton import Box, Evaluation, Objective, RowCount, minimise
from mppp.inference.bayes.priors import Prior
from mppp.inference.likelihood.cells import sum_n_log_mu
from mppp.inference.likelihood.condensing import condense
from mppp.inference.likelihood.poisson import Likelihood, stacked
from mppp.models.model import Model, model_of, process_of
from mppp.models.shape import Process
from mppp.numerics.linear_algebra import matvec


class MixtureCells(NamedTuple):
    """A sample's cells under a mixture of fixed components, in whose weights every mean is linear."""

    species: Any
    means: Any
    """The species that each component (columns) puts in each cell (rows), and in a last row those in all cells."""

    @classmethod
    def of(cls, likelihoods: Likelihood, log_efforts: Floats, components: Model) -> "MixtureCells":
        """With a row per sample, and only as many cells as the fullest sample has species in."""
        means = map_rows(
            _component_means_kernel, likelihoods, log_efforts, shared=(process_of(components),), batch_size=4
        )
        species = likelihoods.species
        filled = np.argsort(species == 0, axis=1, kind="stable")[:, : -(-np.count_nonzero(species, 1).max() // 8) * 8]
        rows = np.column_stack([filled, np.full(len(filled), -1)])
        return cls(np.take_along_axis(species, filled, 1), np.take_along_axis(means, rows[..., None], 1))

    def log_value(self, process: Any, log_t: Any) -> Array:
        """Σ n log μ − M. The effort is already in the `means`."""
        means = jnp.maximum(self.means @ jnp.exp(process.shape.log_weights + process.log_scale), 1e-150)
        return sum_n_log_mu(self.species, jnp.log(means[:-1])) - means[-1]


class Quadratics(NamedTuple):
    """hᵀy − yᵀJy/2, for each of some samples or clusters."""

    information: Any
    """J."""
    linear_term: Any
    """h."""

    def at(self, y: Array) -> Array:
        return ((self.linear_term - (self.information * y[..., None, :]).sum(-1) / 2) * y).sum(-1)


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class SampleLikelihoods:
    """Every leaf but `prior` has a row per sample. Efforts are multiples of the prior's."""

    prior: Prior
    cells: Likelihood | MixtureCells
    log_efforts: Any
    constants: Any
    """−Σ log n!, which makes each a log-probability."""

    @classmethod
    def of(cls, prior: Prior, likelihoods: Sequence[Likelihood], efforts: Floats) -> "SampleLikelihoods":
        cells, log_efforts = (
            stacked([condense(each).likelihood for each in likelihoods]),
            np.log(efforts / prior.effort),
        )
        constants = np.array([-gammaln(each.species + 1).sum() for each in likelihoods])
        if (components := prior.family.components()) is None:
            return cls(prior, cells, log_efforts, constants)
        return cls(prior, MixtureCells.of(cells, log_efforts, components), log_efforts, constants)

    def at(self, y: Array) -> Array:
        def one(y: Array, cells: Likelihood | MixtureCells, log_effort: Array) -> Array:
            return cells.log_value(_process_at(self.prior, y), log_effort)

        return jax.vmap(one)(y, self.cells, self.log_efforts) + self.constants

    def modes(self, means: Floats, covariance: Floats, start: Floats | None = None) -> tuple[Floats, Quadratics]:
        """Each sample's most probable y, if that is normal a priori, and the quadratic that touches it there."""
        precision, bound = np.linalg.inv(covariance), np.full(len(covariance), 30.0)
        objective, term_counts = _SampleObjective(self, means, precision), 1e6 + self.cells.species.sum(1)
        found = minimise(
            objective, (means if start is None else start).clip(-bound, bound), Box(-bound, bound), term_counts
        )
        # Negative curvature is dropped, along axes in which the prior is round.
        root = np.linalg.cholesky(covariance)
        values, axes = np.linalg.eigh(root.T @ np.nan_to_num(found.at.hessian - precision) @ root)
        axes = np.linalg.solve(root.T, axes)
        information = axes * np.maximum(values, 0)[:, None] @ axes.mT
        # At a mode the log-likelihood's gradient, h − Jy, balances the prior's.
        return found.x, Quadratics(information, matvec(information, found.x) + (found.x - means) @ precision)

    def of_samples(self, rows: Any) -> "SampleLikelihoods":
        return SampleLikelihoods(self.prior, *take_rows((self.cells, self.log_efforts, self.constants), rows))


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class _SampleObjective(Objective[Evaluation]):
    """Minus each sample's log-posterior under y ~ N(means, precision⁻¹). The Hessian is by forward differences."""

    likelihoods: SampleLikelihoods
    means: Any
    precision: Any

    def for_device(self, problems: Ints, capacity: int) -> tuple[Self, int]:
        rows = pad_rows(problems, capacity)
        return replace(self, likelihoods=self.likelihoods.of_samples(rows), means=self.means[rows]), problems.size

    def evaluate(self, x: Array, problems: Array, wanted: Array) -> tuple[Evaluation, RowCount]:
        def at(move: Array) -> tuple[Array, Array]:
            values, pull_back = jax.vjp(self.likelihoods.of_samples(problems).at, x + move)
            return values, pull_back(jnp.ones_like(values))[0]

        size, step = x.shape[1], 1e-6
        values, gradients = jax.lax.map(at, step * jnp.eye(size + 1, size, -1))
        half = (gradients[0] - gradients[1:]).transpose(1, 0, 2) / (2 * step)
        deviations = x - self.means[problems]
        prior_gradient = deviations @ self.precision
        loss = (prior_gradient * deviations).sum(1) / 2 - values[0]
        hessian = self.precision + half + half.mT
        return Evaluation(loss, prior_gradient - gradients[0], hessian, jnp.zeros(len(x))), RowCount()


def models_from_prior(prior: Prior, y: Floats) -> Model:
    """The batch of models at unconstrained parameters, which run along the last axis."""
    processes = map_rows(_processes_kernel, y.reshape(-1, y.shape[-1]), shared=(prior,), batch_size=1024)
    return model_of(prior.family, jax.tree.map(lambda leaf: leaf.reshape(y.shape[:-1] + leaf.shape[1:]), processes))


def _process_at(prior: Prior, y: Array) -> Process:
    return prior.process(prior.constrain(y)[0])


@Kernel
def _processes_kernel(prior: Prior, y: Array) -> Process:
    return jax.vmap(partial(_process_at, prior))(y)


@Kernel
def _component_means_kernel(components: Process, likelihoods: Likelihood, log_efforts: Array) -> Array:
    def one(component: Process, likelihood: Likelihood, log_effort: Array) -> Array:
        return jnp.exp(jnp.append(*likelihood.log_means(component.shape, log_effort)) + component.log_scale)

    return jax.vmap(jax.vmap(one, (0, None, None), -1), (None, 0, 0))(components, likelihoods, log_efforts)
