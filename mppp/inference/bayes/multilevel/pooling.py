"""The density of the hierarchical model, in coordinates that suit the sampler.

Sample i has the unconstrained parameters yᵢ = Bᵀxᵢ + Lεᵢ, with εᵢ standard normal and L = diag(spread) · chol(corr).
Were each log-likelihood the quadratic hᵢᵀy − yᵀJᵢy/2, B and the εᵢ would be normal given L. They are sampled in units
of that normal, so the posterior has no funnel whether samples are large or small. The approximation affects the speed,
never the target.
"""

from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple, Self

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.scipy.linalg import solve_triangular
from numpyro.distributions import LKJCholesky, transforms

from mppp.data import InputError
from mppp.data.checks import Floats, Ints
from mppp.engine.batches import map_rows, pad_rows, take_rows
from mppp.engine.compilation import Kernel
from mppp.engine.newton import Box, Evaluation, Objective, RowCount, minimise
from mppp.inference.bayes.priors import Prior
from mppp.inference.bayes.sampling import SamplerOptions, nuts_chain, run_chains
from mppp.inference.likelihood.cells import Cells, with_empty_cells
from mppp.inference.likelihood.poisson import Likelihood
from mppp.models.model import Model, model_of
from mppp.models.shape import Process
from mppp.numerics.linear_algebra import inverse_root, matmul


class PopulationParameters(NamedTuple):
    coefficients: Any
    """B. Its first row is the average sample."""
    spread: Any
    correlation: Any
    samples: Any
    """The yᵢ."""


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class HierarchicalDensity:
    """Every leaf but `prior` has a row per sample. `information` and `linear_term` are the Jᵢ and hᵢ."""

    prior: Prior
    likelihoods: Likelihood
    log_efforts: Any
    design: Any
    information: Any = None
    linear_term: Any = None

    @classmethod
    def of(
        cls, prior: Prior, likelihoods: list[Likelihood], log_efforts: Floats, design: Floats
    ) -> "HierarchicalDensity":
        """A few rounds of the EM algorithm, for one normal population, say where to approximate each likelihood."""
        density, size = cls(prior, _stack(likelihoods), log_efforts, design), len(prior.names)
        y, mean, precision = np.zeros((len(design), size)), np.zeros(size), np.eye(size) / 9
        box, term_counts = Box(np.full(size, -30.0), np.full(size, 30.0)), 1e6 + density.likelihoods.species.sum(1)
        for _ in range(4):
            modes = minimise(_SampleObjective(density, mean, precision), y, box, term_counts)
            eigenvalues, eigenvectors = np.linalg.eigh(np.nan_to_num(modes.at.hessian - precision))
            y, information = modes.x, eigenvectors * np.maximum(eigenvalues, 0)[:, None] @ eigenvectors.mT
            # At a mode the log-likelihood's gradient, h − Jy, balances the prior's.
            linear_term = (information @ y[..., None])[..., 0] + (y - mean) @ precision
            covariance = np.cov(y.T) + np.linalg.inv(information + precision).mean(0)
            mean, precision = y.mean(0), np.linalg.inv(covariance + 0.01 * np.eye(size))
        return replace(density, information=information, linear_term=linear_term)

    def sample(self, options: SamplerOptions, rng: np.random.Generator) -> tuple[PopulationParameters, dict[str, Any]]:
        d = len(self.prior.names)
        dimensions = d * (d + 1) // 2 + d * sum(self.design.shape)
        starts = list(rng.uniform(-1, 1, (options.chains, dimensions)))
        w, statistics = run_chains(partial(_chain_kernel, self), starts, options, rng)
        return map_rows(_parameters_kernel, w, shared=(self,), batch_size=50), statistics

    def potential(self, w: Array) -> Array:
        parameters, log_prior = self.parameters(w)
        return -(log_prior + self.log_likelihoods(parameters.samples).sum())

    def log_likelihoods(self, y: Array) -> Array:
        def one(y: Array, likelihood: Likelihood, log_effort: Array) -> Array:
            return likelihood.log_value(_process_at(self.prior, y), log_effort)

        return jax.vmap(one)(y, self.likelihoods, self.log_efforts)

    def parameters(self, w: Array) -> tuple[PopulationParameters, Array]:
        """The parameters at the sampler's position w, and the log prior density of w.

        Given L and B, εᵢ has the covariance UᵢUᵢᵀ = (I + LᵀJᵢL)⁻¹ and the mean UᵢUᵢᵀLᵀ(hᵢ − JᵢBᵀxᵢ). Integrating it out
        leaves the information Jᵢ − AᵢAᵢᵀ and the linear term hᵢ − Aᵢgᵢ for Bᵀxᵢ, where Aᵢ = JᵢLUᵢ and gᵢ = (LUᵢ)ᵀhᵢ.
        """
        d, p = len(self.prior.names), self.design.shape[1]
        for_spread, for_correlation, for_coefficients, for_deviations = jnp.split(
            w, np.cumsum([d, d * (d - 1) // 2, p * d])
        )
        spread, correlation_root, log_density = _covariance_parameters(for_spread, for_correlation)
        covariance_root = spread[:, None] * correlation_root

        deviation_root = inverse_root(jnp.eye(d) + matmul(covariance_root.T, matmul(self.information, covariance_root)))
        loadings = matmul(covariance_root, deviation_root)
        a, g = matmul(self.information, loadings), matmul(loadings.mT, self.linear_term[..., None])
        coefficients, precision_root = self._coefficients(
            self.information - matmul(a, a.mT), self.linear_term - matmul(a, g)[..., 0], for_coefficients
        )
        means = self.design @ coefficients
        deviations = matmul(deviation_root, g - matmul(a.mT, means[..., None]) + for_deviations.reshape(-1, d, 1))[
            ..., 0
        ]

        log_jacobian = (
            jnp.log(jnp.diagonal(deviation_root, axis1=1, axis2=2)).sum() - jnp.log(jnp.diag(precision_root)).sum()
        )
        log_density += log_jacobian
        # The average sample has the family's prior. The effects and deviations are standard normal.
        log_density += self.prior.constrain(coefficients[0])[1] - (coefficients[1:] ** 2).sum() / 2
        correlation, y = correlation_root @ correlation_root.T, means + deviations @ covariance_root.T
        return PopulationParameters(coefficients, spread, correlation, y), log_density - (deviations**2).sum() / 2

    def _coefficients(self, information: Array, linear_term: Array, standard: Array) -> tuple[Array, Array]:
        """B = P⁻¹ Σ xᵢ ⊗ hᵢ + C⁻ᵀw, and C, where CCᵀ = P = Σ xᵢxᵢᵀ ⊗ Jᵢ plus the prior's rough precision."""
        x, d, p = self.design, len(self.prior.names), self.design.shape[1]
        from_samples = jnp.einsum("ia,ib,ijk->ajbk", x, x, information).reshape(p * d, -1)
        root = jnp.linalg.cholesky(from_samples + jnp.diag(jnp.repeat(jnp.append(0.1, jnp.ones(p - 1)), d)))
        shifted = solve_triangular(root, (x.T @ linear_term).ravel(), lower=True) + standard
        return solve_triangular(root.T, shifted).reshape(p, d), root


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class _SampleObjective(Objective[Evaluation]):
    """Minus each sample's log-posterior under y ~ N(mean, precision⁻¹). The Hessian is by forward differences."""

    density: HierarchicalDensity
    mean: Any
    precision: Any

    def for_device(self, problems: Ints, capacity: int) -> tuple[Self, int]:
        return replace(self, density=self._samples(pad_rows(problems, capacity))), problems.size

    def evaluate(self, x: Array, problems: Array, wanted: Array) -> tuple[Evaluation, RowCount]:
        def at(move: Array) -> tuple[Array, Array]:
            values, pull_back = jax.vjp(self._samples(problems).log_likelihoods, x + move)
            return values, pull_back(jnp.ones_like(values))[0]

        size, step = x.shape[1], 1e-6
        values, gradients = jax.lax.map(at, step * jnp.eye(size + 1, size, -1))
        half = (gradients[0] - gradients[1:]).transpose(1, 0, 2) / (2 * step)
        prior_gradient = (x - self.mean) @ self.precision
        loss = (prior_gradient * (x - self.mean)).sum(1) / 2 - values[0]
        hessian = self.precision + half + half.mT
        return Evaluation(loss, prior_gradient - gradients[0], hessian, jnp.zeros(len(x))), RowCount()

    def _samples(self, rows: Any) -> HierarchicalDensity:
        density = self.density
        by_sample = take_rows((density.likelihoods, density.log_efforts, density.design), rows)
        return HierarchicalDensity(density.prior, *by_sample)


def models_from_prior(prior: Prior, y: Floats) -> Model:
    """The model at each row of unconstrained parameters."""
    return model_of(prior.family, map_rows(_processes_kernel, y, shared=(prior,), batch_size=1024))


def _covariance_parameters(for_spread: Array, for_correlation: Array) -> tuple[Array, Array, Array]:
    """The spreads, the correlation's Cholesky factor, and their log-density under half-normal and LKJ(2) priors."""
    spread, to_cholesky = jnp.exp(for_spread - 1), transforms.CorrCholeskyTransform()
    root = to_cholesky(for_correlation / 2)
    log_density = (for_spread - spread**2 / 2).sum() + to_cholesky.log_abs_det_jacobian(for_correlation / 2, root)
    return spread, root, log_density + LKJCholesky(spread.size, 2.0).log_prob(root)


def _process_at(prior: Prior, y: Array) -> Process:
    return prior.process(prior.constrain(y)[0])


def _stack(likelihoods: list[Likelihood]) -> Likelihood:
    """One likelihood with a row per sample. Each kind of cell is filled out with empty ones to the longest."""
    if len({jax.tree.structure(each) for each in likelihoods}) > 1:
        raise InputError("The samples must be of one type, with one rho or open class. A max_count can make them so.")
    kinds = zip(*(likelihood.other_cells for likelihood in likelihoods), strict=True)
    longest = [max(of_one_kind, key=lambda cells: cells.species.size) for of_one_kind in kinds]

    def filled_out(cells: Cells, longest: Cells) -> Cells:
        if cells.species.size:
            return with_empty_cells(cells, longest.species.size)
        return replace(longest, species=np.zeros(longest.species.size))

    rows = [replace(each, other_cells=tuple(map(filled_out, each.other_cells, longest))) for each in likelihoods]
    return jax.tree.map(lambda *leaves: np.stack(leaves), *rows)


@Kernel
def _parameters_kernel(density: HierarchicalDensity, w: Array) -> PopulationParameters:
    return jax.vmap(density.parameters)(w)[0]


@Kernel
def _processes_kernel(prior: Prior, y: Array) -> Process:
    return jax.vmap(partial(_process_at, prior))(y)


@Kernel
def _chain_kernel(density: HierarchicalDensity, start: Array, seed: Array, accept: Array, **lengths: int) -> Any:
    return nuts_chain(density.potential, start, seed, accept, few_dimensions=False, **lengths)
