"""A family's prior, with any of the user's distributions in place, as a density over an unconstrained vector.

The scale is always `species`, the number expected in the sample, which under the posterior is independent of the shape.
"""

import inspect
from collections.abc import Mapping
from dataclasses import dataclass, field
from math import log
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from numpyro.distributions import Distribution, LogNormal, constraints, transforms

from mppp.data import InputError
from mppp.engine.precision import double_precision
from mppp.inference.bayes.leaf_order import as_distributions, with_sorted_leaves
from mppp.models.family import Family, ParameterPrior, Support
from mppp.models.shape import OWN_EFFORT, Process, Shape

Values = dict[str, Array]
_NOT_SHOWN = ("validate_args", "domain", "sample_method", "args", "kwargs")


class Priors(dict[str, Any]):
    """Distributions by name. They print as code that makes them, given `import numpyro.distributions as dist`."""

    def __repr__(self) -> str:
        return "\n".join(["{", *(f'    "{name}": {as_code(each)},' for name, each in self.items()), "}"])


def _flattened(priors: Priors) -> tuple[list[Any], tuple[str, ...]]:
    return list(priors.values()), tuple(priors)


jax.tree_util.register_pytree_node(Priors, _flattened, lambda names, values: Priors(zip(names, values, strict=True)))


def as_code(value: Any) -> str:
    """A call that makes one of NumPyro's distributions or transforms, read from the attributes that it keeps."""
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(as_code, value))}]"
    if not isinstance(value, Distribution | transforms.Transform):
        return repr(float(f"{float(value):.6g}")) if np.ndim(value) == 0 and not isinstance(value, int) else repr(value)
    kind = type(value)
    arguments: list[str] = []
    if not kind.__module__.startswith("numpyro."):
        return repr(value)
    for place, (name, parameter) in enumerate(list(inspect.signature(kind.__init__).parameters.items())[1:]):
        given = getattr(value, {"base_distribution": "base_dist"}.get(name, name), None)
        if given is None and parameter.default is parameter.empty and name not in _NOT_SHOWN:
            return repr(value)
        if given is not None and name not in _NOT_SHOWN:
            is_in_place = place == len(arguments) and parameter.kind is parameter.POSITIONAL_OR_KEYWORD
            arguments.append(as_code(given) if is_in_place else f"{name}={as_code(given)}")
    module = "dist" if isinstance(value, Distribution) else "dist.transforms"
    return f"{module}.{kind.__name__}({', '.join(arguments)})"


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class Prior:
    """Independent distributions, reached from an unconstrained vector y whose zero is a sensible place to start."""

    family: Family = field(metadata={"static": True})
    names: tuple[str, ...] = field(metadata={"static": True})
    sorted_distributions: tuple[Any, ...]
    effort: Any
    typical_species: Any

    @classmethod
    def of(
        cls,
        family: Family,
        given: Mapping[str, Any] | None,
        effort: float,
        typical_species: float = 1.0,
        others: tuple[str, ...] = (),
    ) -> "Prior":
        """`others` are the names of priors that the caller has taken out, for an error to list."""
        if not isinstance(given, Mapping | None):
            raise InputError('priors takes a dictionary, such as {"c": numpyro.distributions.Uniform(0, 1)}.')
        with double_precision():
            declared = family.priors(effort) | {"species": ParameterPrior(LogNormal(log(300), 5.0))}
            chosen = {name: prior.default for name, prior in declared.items()}
            for name, distribution in (given or {}).items():
                if name not in declared:
                    known = ", ".join([*declared, *others])
                    raise InputError(f"{family.name} has priors on {known}, and none on {name!r}.")
                chosen[name] = checked_distribution(name, distribution, declared[name])
            distributions = jax.tree.map(lambda leaf: np.asarray(leaf, float), tuple(chosen.values()))
        return cls(family, tuple(chosen), with_sorted_leaves(distributions), float(effort), float(typical_species))

    @property
    def distributions(self) -> "Priors":
        return Priors(zip(self.names, as_distributions(self.sorted_distributions), strict=True))

    def constrain(self, y: Array) -> tuple[Values, Array]:
        """The parameters at y, and the log-density of y, which includes the Jacobian of the map."""
        values: Values = {}
        log_density = jnp.zeros(())
        for index, (name, distribution) in enumerate(self.distributions.items()):
            x, support = y[index], Support(*(bound is not None for bound in _bounds(distribution.support)))
            if name != "species":
                x, log_jacobian = self.family.precondition(name, x, support, values, self.effort)
                log_density += log_jacobian
            elif not support.has_upper:
                x += jnp.log(self.typical_species)
            onto_support = transforms.biject_to(distribution.support)
            values[name] = value = onto_support(x)
            log_density += distribution.log_prob(value) + onto_support.log_abs_det_jacobian(x, value)
        return values, log_density

    def shape(self, values: Values) -> Shape:
        return self.family.shape_from_prior(values, self.effort)

    def process(self, values: Values) -> Process:
        """The process of this shape that expects `values["species"]` species in all by its effort."""
        shape = self.shape(values)
        return Process(shape, jnp.log(values["species"]) - shape.log_esac(OWN_EFFORT), self.effort)


def checked_distribution(name: str, distribution: Any, declared: ParameterPrior) -> Any:
    if not isinstance(distribution, Distribution) or distribution.shape() != () or distribution.is_discrete:
        raise InputError(f"The prior of {name} must be a continuous NumPyro distribution of one number.")
    lower, upper = _bounds(distribution.support)
    lower, upper = -np.inf if lower is None else float(lower), np.inf if upper is None else float(upper)
    if lower < declared.lower or upper > declared.upper:
        raise InputError(
            f"{name} lies between {declared.lower:g} and {declared.upper:g}, and this prior goes outside that. "
            "Choose another, or truncate it with numpyro.distributions.TruncatedDistribution."
        )
    return distribution


def _bounds(support: Any) -> tuple[Any, Any]:
    """The ends of a NumPyro support, with None where it has none."""
    if support is constraints.softplus_positive:
        return 0, None
    return getattr(support, "lower_bound", None), getattr(support, "upper_bound", None)
