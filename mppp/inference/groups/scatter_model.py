"""The regression of the samples' log-diversities on their covariates, sampled by NumPyro's NUTS.

    yᵢ ~ Normal(xᵢβ + Σᵣ uᵣ(i), σ(i)² + seᵢ²),    uᵣ ~ Normal(0, τᵣ²),    σ(i) = σ · exp(δ of the group of i).

β is flat a priori, σ and each τ are half-normal with scale 1, and each δ is Normal(0, ½). Given those few scales the
rest is Gaussian, so β and u are integrated out for the sampler, and β is then drawn exactly.
"""

from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.scipy.linalg import solve_triangular
from numpyro.diagnostics import split_gelman_rubin
from numpyro.distributions import HalfNormal, Normal

from mppp.data import UndeterminedError
from mppp.data.checks import Floats, Ints
from mppp.engine.batches import padded_size, with_zero_rows
from mppp.engine.compilation import Kernel
from mppp.inference.bayes.sampling import SamplerOptions, nuts_chain, run_chains

_ATTEMPTS = SamplerOptions(2, 500, 200, 0.9), SamplerOptions(4, 2000, 1000, 0.99)
_MAX_R_HAT, _MAX_DIVERGENT = 1.03, 0.01
_DRAWS = 40_000
_LEAST_SE = 0.002
"""Without it, a measure that is the same throughout each group would leave no variance at all."""


class ScatterModel(NamedTuple):
    """Arrays with a row per sample, padded with rows of no weight so that studies share their compiled code."""

    columns: Any
    """Indicators of the levels of each random factor but the first, then the design matrix, then y."""
    factor_of_column: Any
    """Indicators of which of those other factors (columns) each of the first columns (rows) belongs to."""
    variances: Any
    is_sample: Any
    groups: Any
    """Indicators of the groups that have a scatter of their own."""
    clusters: Any
    """The level of the first random factor, which has the most. None without one."""

    @classmethod
    def of(cls, y: Floats, se: Floats, design: Floats, groups: Ints, factors: list[Ints]) -> "ScatterModel":
        """`groups` and each of the random `factors` hold the number of each sample's level."""
        by_levels = sorted(factors, key=np.max, reverse=True)
        indicators = [np.eye(levels.max() + 1)[levels] for levels in by_levels[1:]]
        padded = partial(with_zero_rows, size=padded_size(y.size, 64))
        return cls(
            columns=padded(np.column_stack([*indicators, design, y - y.mean()])),
            factor_of_column=np.repeat(np.eye(len(indicators)), [each.shape[1] for each in indicators], axis=0),
            variances=padded(np.maximum(se, _LEAST_SE) ** 2),
            is_sample=padded(np.ones(y.size)),
            groups=padded(np.eye(groups.max() + 1)[groups]),
            clusters=padded(by_levels[0]) if factors else None,
        )

    @property
    def scale_count(self) -> int:
        """The length of z, which holds log σ, each δ, and the log of each τ."""
        return 1 + self.groups.shape[1] + (self.clusters is not None) + self.factor_of_column.shape[1]

    def potential(self, z: Array) -> Array:
        """Minus the log of the posterior density of z."""
        deltas = z[1 : 1 + self.groups.shape[1]]
        log_scales = jnp.append(z[0], z[1 + deltas.size :])
        log_prior = (HalfNormal(1.0).log_prob(jnp.exp(log_scales)) + log_scales).sum()
        root, log_determinant = self.factorised(z)
        diagonal = jnp.diag(root)
        minus_log_likelihood = log_determinant / 2 + jnp.log(diagonal[:-1]).sum() + diagonal[-1] ** 2 / 2
        return minus_log_likelihood - log_prior - Normal(0.0, 0.5).log_prob(deltas).sum()

    def factorised(self, z: Array) -> tuple[Array, Array]:
        """The Cholesky factor of AᵀV⁻¹A + P, and log |V| − log |P|, where A is `columns`.

        V is y's covariance from scatter, estimation and the first random factor, whose blocks are inverted by
        Sherman and Morrison's formula. P holds the other factors' prior precisions. The factor's last row gives the
        coefficients' mean, and the square of its last element is the residual sum of squares.
        """
        first_tau = 1 + self.groups.shape[1]
        variances = jnp.exp(2 * (z[0] + self.groups @ z[1:first_tau])) + self.variances
        weights = self.is_sample / variances
        weighted = weights[:, None] * self.columns
        products, log_determinant = self.columns.T @ weighted, self.is_sample @ jnp.log(variances)
        if self.clusters is not None:
            sums, totals = (jax.ops.segment_sum(each, self.clusters, weights.size) for each in (weighted, weights))
            products -= sums.T @ (sums / (jnp.exp(-2 * z[first_tau]) + totals)[:, None])
            log_determinant += jnp.log1p(jnp.exp(2 * z[first_tau]) * totals).sum()
        log_priors = 2 * self.factor_of_column @ z[z.size - self.factor_of_column.shape[1] :]
        precisions = jnp.zeros(len(products)).at[: log_priors.size].set(jnp.exp(-log_priors)).at[-1].set(1e-6)
        return jnp.linalg.cholesky(products + jnp.diag(precisions)), log_determinant + log_priors.sum()

    def coefficient_draws(self, rng: np.random.Generator) -> Floats:
        """Draws (rows) of β. A run that does not converge is made again at greater length."""
        for options in _ATTEMPTS:
            typical = np.log(max(self.columns[self.is_sample > 0, -1].std(), _LEAST_SE))
            starts = rng.uniform(-1, 1, (options.chains, self.scale_count)) + typical
            starts[:, 1 : 1 + self.groups.shape[1]] = 0
            z, diverging, means, loadings = run_chains(partial(_chain_kernel, self), list(starts), options, rng)
            r_hat = split_gelman_rubin(z.reshape(options.chains, options.draws, -1)).max()
            if r_hat < _MAX_R_HAT and diverging.mean() < _MAX_DIVERGENT:
                scores = rng.standard_normal((len(z), _DRAWS // len(z), means.shape[1]))
                # Each score is used with both signs, which halves the work and steadies the centre.
                errors = np.concatenate([scores, -scores], axis=1) @ loadings
                return (means[:, None] + errors).reshape(-1, means.shape[1])
        raise UndeterminedError(
            f"The regression did not converge (R-hat {r_hat:.2f}, {diverging.mean():.0%} of steps divergent). "
            "Leave out a random factor or a covariate."
        )


@Kernel
def _chain_kernel(model: ScatterModel, start: Array, seed: Array, accept: Array, **lengths: int) -> Any:
    """One chain of z and its divergences, with β's mean given each z and a matrix B such that εB has its covariance."""

    def conditional(z: Array) -> tuple[Array, Array]:
        of_beta = slice(len(model.factor_of_column), -1)
        root = model.factorised(z)[0]
        inverse = solve_triangular(root[of_beta, of_beta], jnp.eye(len(root[of_beta])), lower=True)
        return root[-1, of_beta] @ inverse, inverse

    z, statistics = nuts_chain(model.potential, start, seed, accept, few_dimensions=False, thinning=1, **lengths)
    return z, statistics["diverging"], *jax.lax.map(conditional, z)
