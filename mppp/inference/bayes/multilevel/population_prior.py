"""The priors of a regression: of the average sample, the effects, the spreads and their correlation."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from numpyro.distributions import HalfNormal, LKJCholesky, Normal, constraints, transforms

from mppp.data import InputError
from mppp.engine.compilation import Kernel
from mppp.engine.precision import double_precision
from mppp.inference.bayes.leaf_order import as_distributions, with_sorted_leaves
from mppp.inference.bayes.priors import Prior, Priors, checked_distribution
from mppp.models.family import Family, ParameterPrior

_OWN_NAMES = ("effects", "spread", "correlation")


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class PopulationPrior:
    average: Prior
    sorted_distributions: tuple[Any, Any]
    """That of each effect, and that of each spread."""
    concentration: Any
    precisions: Any = None
    """The prior's rough precision, for the sampler: a row for the average sample, and one for an effect."""

    @classmethod
    def of(cls, family: Family, given: Any, effort: float, typical_species: float) -> "PopulationPrior":
        """A family's own parameter keeps its name, if that is one of the regression's too."""
        own = {}
        with double_precision():
            if isinstance(given, Mapping):
                own = {name: given[name] for name in _OWN_NAMES if name in given and name not in family.priors(effort)}
                given = {name: each for name, each in given.items() if name not in own}
            average = Prior.of(family, given, effort, typical_species, others=_OWN_NAMES)
            effects = checked_distribution(
                "effects", own.get("effects", Normal(0.0, 1.0)), ParameterPrior(None, -np.inf)
            )
            spread = checked_distribution("spread", own.get("spread", HalfNormal(1.0)), ParameterPrior(None))
            if effects.support is not constraints.real:
                raise InputError("An effect may be of either sign and any size. Give effects a prior such as Normal.")
            concentration = _concentration(own.get("correlation"), len(average.names))
            distributions = jax.tree.map(lambda leaf: np.asarray(leaf, float), (effects, spread))
        prior = cls(average, with_sorted_leaves(distributions), concentration)
        return replace(prior, precisions=np.nan_to_num(_curvatures_kernel(prior)).clip(0.1))

    @property
    def distributions(self) -> Priors:
        effects, spread = as_distributions(self.sorted_distributions)
        own = dict(zip(_OWN_NAMES, (effects, spread, LKJCholesky(self.size, self.concentration)), strict=True))
        return Priors(self.average.distributions | {k: v for k, v in own.items() if k not in self.average.names})

    @property
    def size(self) -> int:
        """The number of a sample's parameters."""
        return len(self.average.names)

    def log_density_of_coefficients(self, coefficients: Array) -> Array:
        effects = as_distributions(self.sorted_distributions)[0]
        return self.average.constrain(coefficients[0])[1] + effects.log_prob(coefficients[1:]).sum()

    def spreads(self, x: Array) -> tuple[Array, Array]:
        """The spreads at unconstrained x, and the log-density of x."""
        spread = as_distributions(self.sorted_distributions)[1]
        onto_support = transforms.biject_to(spread.support)
        values = onto_support(x - 1)
        return values, (spread.log_prob(values) + onto_support.log_abs_det_jacobian(x - 1, values)).sum()

    def correlation_root(self, x: Array) -> tuple[Array, Array]:
        """The Cholesky factor of the correlation at unconstrained x, and the log-density of x up to a constant."""
        to_cholesky = transforms.CorrCholeskyTransform()
        root, powers = to_cholesky(x / 2), self.size - 3 + 2 * self.concentration - np.arange(self.size)
        return root, to_cholesky.log_abs_det_jacobian(x / 2, root) + (powers * jnp.log(jnp.diag(root))).sum()


def _concentration(given: Any, size: int) -> float:
    if given is None:
        return 2.0
    if not isinstance(given, LKJCholesky) or given.dimension != size or given.batch_shape:
        raise InputError(f"A sample has {size} parameters here, so correlation takes dist.LKJCholesky({size}, …).")
    return float(given.concentration)


@Kernel
def _curvatures_kernel(prior: PopulationPrior) -> Array:
    hessian = jax.hessian(lambda x: prior.log_density_of_coefficients(x.reshape(2, -1)))(jnp.zeros(2 * prior.size))
    return -jnp.diag(hessian).reshape(2, -1)
