"""The density of the hierarchical model, in coordinates that suit the sampler.

Sample i has the unconstrained parameters yᵢ = Bᵀxᵢ + Σᵣ Lᵣvᵣ(i) + Lεᵢ. Here vᵣ(i) belongs to its level of the random
factor r, each v and ε is standard normal, and each L is diag(spread) · chol(correlation), with spreads of its own.

Were each log-likelihood quadratic, B, the v and the ε would be normal given the L. They are sampled in units of that
normal, so the posterior has no funnel whether samples are large or small. The approximation affects the speed, never
the target.
"""

from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.scipy.linalg import solve_triangular
from scipy.optimize import minimize

from mppp.data.checks import Floats, Ints
from mppp.engine.batches import map_rows
from mppp.engine.compilation import Kernel
from mppp.engine.precision import array_library
from mppp.inference.bayes.density import LaplaceApproximation
from mppp.inference.bayes.multilevel.population_prior import PopulationPrior
from mppp.inference.bayes.multilevel.sample_likelihoods import Quadratics, SampleLikelihoods
from mppp.inference.bayes.sampling import SamplerOptions, nuts_chain, run_chains
from mppp.numerics.linear_algebra import inverse_root, matmul

_ROUNDS, _PROPOSALS = 6, 15


class PopulationParameters(NamedTuple):
    coefficients: Any
    """B. Its first row is the average sample."""
    spreads: Any
    """A row for the samples, then one for each random factor."""
    correlation: Any
    samples: Any
    """The yᵢ."""
    random_effects: tuple[Any, ...]
    """For each random factor, a row Lv for each level."""

    @property
    def covariances(self) -> Floats:
        """That of the samples about the regression, for one draw or many."""
        return self.correlation * self.spreads[..., 0, :, None] * self.spreads[..., 0, None, :]

    def covariance_root(self, row: int) -> Any:
        """The L of one row of spreads."""
        return self.spreads[..., row, :, None] * array_library(self.correlation).linalg.cholesky(self.correlation)


class _Deviations(NamedTuple):
    """Standard normal ε, given quadratic log-likelihoods of m + Lε.

    It has the covariance UUᵀ = (I + LᵀJL)⁻¹ and the mean UKᵀ(h − Jm), where K = LU.
    """

    root: Array
    """U."""
    loadings: Array
    """K."""

    @classmethod
    def of(cls, information: Array, covariance_root: Array) -> "_Deviations":
        root = inverse_root(jnp.eye(len(covariance_root)) + covariance_root.T @ information @ covariance_root)
        return cls(root, covariance_root @ root)

    def at(self, residual_term: Array, standard: Array) -> tuple[Array, Array]:
        """ε, from h − Jm and the sampler's coordinates, and the log of their prior density."""
        values = _times(self.root, _times(self.loadings.mT, residual_term) + standard)
        return values, self.log_determinant.sum() - (values**2).sum() / 2

    @property
    def log_determinant(self) -> Array:
        return jnp.log(jnp.diagonal(self.root, axis1=1, axis2=2)).sum(1)


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class HierarchicalDensity:
    """The random factors come in descending order of their numbers of levels."""

    prior: PopulationPrior
    likelihoods: SampleLikelihoods
    quadratics: Quadratics
    design: Any
    factors: tuple[Any, ...]
    """The number of each sample's level."""
    level_counts: tuple[int, ...] = field(metadata={"static": True})
    laplace: LaplaceApproximation
    """That of the unconstrained spreads and correlations, which are sampled in its units."""

    @classmethod
    def of(
        cls, prior: PopulationPrior, likelihoods: SampleLikelihoods, design: Floats, factors: list[Ints]
    ) -> "HierarchicalDensity":
        """The quadratics and the model are fitted to each other in turn, from a wide normal population."""
        d, counts = prior.size, tuple(int(levels.max()) + 1 for levels in factors)
        size = d * (1 + len(factors)) + d * (d - 1) // 2
        y, quadratics = likelihoods.modes(np.zeros((len(design), d)), 4 * np.eye(d))
        plain = LaplaceApproximation(np.zeros(size), np.eye(size))
        density, x = cls(prior, likelihoods, quadratics, design, tuple(factors), counts, plain), np.zeros(size)
        for _ in range(_ROUNDS):
            x = minimize(lambda x, at=density: at.surrogate(x)[:2], x, jac=True, bounds=[(-9, 9)] * size, tol=1e-9).x
            fitted = density.surrogate(x)[2]
            # The quadratics cannot be trusted far from the samples.
            means = density.means(fitted).clip(y.min(0) - 1, y.max(0) + 1)
            y, quadratics = likelihoods.modes(means, fitted.covariances, y)
            density = replace(density, quadratics=quadratics)
        half = np.array(
            [density.surrogate(x + step)[1] - density.surrogate(x - step)[1] for step in 0.01 * np.eye(size)]
        )
        curvatures, axes = np.linalg.eigh(np.nan_to_num(half + half.T) / 0.04)
        # The symmetric root keeps each coordinate nearest to its own parameter, whose scale the sampler then adapts to.
        return replace(density, laplace=LaplaceApproximation(x, axes / np.sqrt(curvatures.clip(0.5)) @ axes.T))

    def surrogate(self, x: Floats) -> tuple[float, Floats, PopulationParameters]:
        """Under the quadratics, minus the log marginal density of the spreads and correlations, and its gradient."""
        return _surrogate_kernel(replace(self, likelihoods=None), x)  # type: ignore[arg-type]

    def sample(self, options: SamplerOptions, rng: np.random.Generator) -> tuple[PopulationParameters, dict[str, Any]]:
        starts = list(rng.uniform(-1, 1, (options.chains, sum(self.lengths))))
        w, statistics = run_chains(partial(_chain_kernel, self), starts, options, rng)
        return map_rows(_parameters_kernel, w, shared=(self,), batch_size=50), statistics

    def potential(self, w: Array) -> Array:
        parameters, log_prior = self.parameters(w)
        return -(log_prior + self.likelihoods.at(parameters.samples).sum())

    def parameters(self, w: Array) -> tuple[PopulationParameters, Array]:
        """The parameters at the sampler's position w, and the log prior density of w.

        The samples' deviations are integrated out of the quadratics, and then those of the largest factor's levels.
        What is left is a few coefficients. Then each is found in turn, in the opposite order.
        """
        d, p = self.prior.size, self.design.shape[1]
        for_covariances, for_coefficients, for_clusters, for_samples = jnp.split(w, np.cumsum(self.lengths[:-1]))
        for_spreads, for_correlation = jnp.split(self.laplace.points(for_covariances), [d * (1 + len(self.factors))])
        spreads, of_spreads = self.prior.spreads(for_spreads.reshape(-1, d))
        correlation_root, of_correlation = self.prior.correlation_root(for_correlation)
        roots, log_density = spreads[..., None] * correlation_root, of_spreads + of_correlation

        # Integrating ε out leaves J − AAᵀ and h − AKᵀh, where A = JK.
        (information, linear_term), samples = self.quadratics, _Deviations.of(self.quadratics.information, roots[0])
        a = matmul(information, samples.loadings)
        marginal = Quadratics(
            information - matmul(a, a.mT), linear_term - _times(a, _times(samples.loadings.mT, linear_term))
        )
        x = jnp.column_stack([self.design, *map(jax.nn.one_hot, self.factors[1:], self.level_counts[1:])])
        crossed = (x[:, :, None, None] * marginal.information[:, None]).reshape(len(x), -1, d)
        precision = jnp.einsum("ib,iaj->abj", x, crossed).reshape(x.shape[1] * d, -1)
        pull = (x.T @ marginal.linear_term).ravel()
        if self.factors:
            by_cluster = partial(jax.ops.segment_sum, segment_ids=self.factors[0], num_segments=self.level_counts[0])
            totals, crossed = Quadratics(*map(by_cluster, marginal)), by_cluster(crossed)
            clusters = _Deviations.of(totals.information, roots[1])
            a = matmul(crossed, clusters.loadings)
            precision -= jnp.einsum("gaj,gbj->ab", a, a)
            pull -= jnp.einsum("gaj,gj->a", a, _times(clusters.loadings.mT, totals.linear_term))

        coefficients, of_coefficients = self._coefficients(precision, pull, roots[2:], for_coefficients)
        means, log_density = x @ coefficients, log_density + of_coefficients
        effects = jnp.split(coefficients, np.cumsum([p, *self.level_counts[1:]]))[1:-1]
        if self.factors:
            residual_term = totals.linear_term - jnp.einsum("gaj,a->gj", crossed, coefficients.ravel())
            deviations, of_clusters = clusters.at(residual_term, for_clusters.reshape(-1, d))
            effects = [deviations @ roots[1].T, *effects]
            means, log_density = means + effects[0][self.factors[0]], log_density + of_clusters
        deviations, of_samples = samples.at(linear_term - _times(information, means), for_samples.reshape(-1, d))
        y, correlation = means + deviations @ roots[0].T, correlation_root @ correlation_root.T
        return PopulationParameters(coefficients[:p], spreads, correlation, y, tuple(effects)), log_density + of_samples

    def means(self, parameters: PopulationParameters) -> Any:
        """What the covariates and random factors expect of each sample's y, for one draw or many."""
        effects = zip(parameters.random_effects, self.factors, strict=True)
        return self.design @ parameters.coefficients + sum(each[..., levels, :] for each, levels in effects)

    def marginal_log_likelihoods(self, draws: PopulationParameters, rng: np.random.Generator) -> Floats:
        """Each sample's (columns) under each draw (rows), with its own parameters integrated out.

        The integral is by importance sampling from the normal approximation, with the draw's own y as one of the
        points. The reciprocal of that estimate is unbiased, which is what leaving a sample out needs.
        """
        seeds = rng.integers(2**62, size=len(draws.samples))
        return map_rows(_marginal_kernel, draws, seeds, shared=(self,), batch_size=50)

    def _coefficients(self, precision: Array, pull: Array, roots: Array, standard: Array) -> tuple[Array, Array]:
        """B, followed by the Lv of the smaller factors, and the log of their prior density.

        With the v in place of the Lv they are P⁻¹h + C⁻ᵀw, where CCᵀ = P holds the prior's rough precision too.
        """
        d, p, others = self.prior.size, self.design.shape[1], np.array(self.level_counts[1:], int)
        q = p + others.sum()
        of_prior = jnp.append(self.prior.precisions[np.arange(p).clip(0, 1)], jnp.ones(d * others.sum()))
        scales = jnp.concatenate(
            [jnp.broadcast_to(jnp.eye(d), (p, d, d)), roots[np.repeat(np.arange(others.size), others)]]
        )
        if others.size:
            precision = jnp.einsum("aji,ajbk,bkl->aibl", scales, precision.reshape(q, d, q, d), scales).reshape(
                q * d, -1
            )
            pull = _times(scales.mT, pull.reshape(q, d)).ravel()
        root = jnp.linalg.cholesky(precision + jnp.diag(of_prior))
        values = solve_triangular(root.T, solve_triangular(root, pull, lower=True) + standard).reshape(q, d)
        log_density = self.prior.log_density_of_coefficients(values[:p]) - (values[p:] ** 2).sum() / 2
        return _times(scales, values), log_density - jnp.log(jnp.diag(root)).sum()

    @property
    def lengths(self) -> list[int]:
        """Of the parts of w: spreads and correlations, coefficients, the largest factor's levels, and samples."""
        d, (samples, p), counts = self.prior.size, self.design.shape, self.level_counts
        return [len(self.laplace.mode), d * (p + sum(counts[1:])), d * sum(counts[:1]), d * samples]


def _times(matrices: Array, vectors: Array) -> Array:
    return (matrices * vectors[..., None, :]).sum(-1)


@Kernel
def _surrogate_kernel(density: HierarchicalDensity, x: Array) -> tuple[Array, Array, PopulationParameters]:
    def potential(x: Array) -> tuple[Array, PopulationParameters]:
        parameters, log_prior = density.parameters(jnp.append(x, jnp.zeros(sum(density.lengths[1:]))))
        return -(log_prior + density.quadratics.at(parameters.samples).sum()), parameters

    (value, parameters), gradient = jax.value_and_grad(potential, has_aux=True)(x)
    return value, gradient, parameters


@Kernel
def _parameters_kernel(density: HierarchicalDensity, w: Array) -> PopulationParameters:
    return jax.vmap(density.parameters)(w)[0]


@Kernel
def _marginal_kernel(density: HierarchicalDensity, draws: PopulationParameters, seeds: Array) -> Array:
    """The integral of the quadratic is exact, and the points correct it by the likelihood's excess over that."""
    quadratics = density.quadratics

    def one(draw: PopulationParameters, seed: Array) -> Array:
        deviations, means = _Deviations.of(quadratics.information, draw.covariance_root(0)), density.means(draw)
        centres = _times(deviations.loadings.mT, quadratics.linear_term - _times(quadratics.information, means))
        of_quadratic = quadratics.at(means) + (centres**2).sum(1) / 2 + deviations.log_determinant
        standard = jax.random.normal(jax.random.key(seed), (_PROPOSALS, *means.shape))
        points = jnp.concatenate([draw.samples[None], means + _times(deviations.loadings, centres + standard)])
        excess = jax.lax.map(lambda y: density.likelihoods.at(y) - quadratics.at(y), points)
        return of_quadratic + jax.nn.logsumexp(jnp.nan_to_num(excess, nan=-jnp.inf), 0) - np.log(len(points))

    return jax.lax.map(lambda row: one(*row), (draws, seeds))


@Kernel
def _chain_kernel(density: HierarchicalDensity, start: Array, seed: Array, accept: Array, **lengths: int) -> Any:
    return nuts_chain(density.potential, start, seed, accept, few_dimensions=False, **lengths)
