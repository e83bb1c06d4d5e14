"""What the families that users write share: parameters by name, each fitted on the log or logit scale of its range."""

from collections.abc import Callable
from dataclasses import dataclass
from math import isfinite
from typing import Any, ClassVar, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from mppp.data import InputError
from mppp.data.checks import Floats
from mppp.engine.precision import as_floats
from mppp.models.arguments import as_parameters, checked_array, positive
from mppp.models.family import Coordinate, Family, ParameterPrior, TypicalCounts
from mppp.models.model import Model
from mppp.models.shape import Process, Shape


class Parameter(NamedTuple):
    """A shape parameter of a custom family: a typical value, from which fits start, and its open range."""

    start: float
    lower: float = 0.0
    upper: float = np.inf


@dataclass(frozen=True)
class CustomShape(Shape):
    """The shape that a user's model defines by its own methods."""

    model: Any


class CustomFamily(Family):
    scale_name: ClassVar[str]
    shape_type: ClassVar[type[CustomShape]]

    def __init__(self, model_type: Any) -> None:
        super().__init__(model_type)
        self.declared: dict[str, Parameter] = getattr(model_type, "parameters", {})
        self.coordinates = tuple(Coordinate(name, -20.0, 20.0) for name in self.declared)
        self.signed_parameters = (self.scale_name, *self.declared)

    @staticmethod
    def scale_per_parameter(effort: Any) -> Any:
        """The process's scale divided by the parameter that users give for it."""
        return 1.0

    def parameters(self, process: Any) -> dict[str, Any]:
        library, (log_scale,) = as_floats(process.log_scale)
        with np.errstate(over="ignore"):
            scale = library.exp(log_scale) / self.scale_per_parameter(process.effort)
        return {self.scale_name: scale} | {name: vars(process.shape.model)[name] for name in self.declared}

    def parameter_at_other_effort(self, name: str, parameters: dict[str, Any], slope: Callable[[], Floats]) -> Any:
        raise InputError("A custom family's parameters depend on the effort. Keep its own, or choose another target.")

    def boundaries(self, parameters: dict[str, float]) -> tuple[str, ...]:
        return ()

    def shape_at(self, x: Array) -> Shape:
        values = {name: _constrained(x[i], parameter) for i, (name, parameter) in enumerate(self.declared.items())}
        return self.shape_from_prior(values, effort=1.0)

    def starts(self, counts: TypicalCounts) -> list[list[Any]]:
        """The typical values, and a step either way in each parameter."""
        steps = 1.5 * np.eye(len(self.declared))
        return np.vstack([np.zeros(len(steps)), steps, -steps]).tolist()

    def priors(self, effort: float) -> dict[str, ParameterPrior]:
        return {name: ParameterPrior(_default_prior(each), *each[1:]) for name, each in self.declared.items()}

    def shape_from_prior(self, values: dict[str, Array], effort: Any) -> Shape:
        fields = {name: values[name] for name in self.declared} | {"log_scale": 0.0, "effort": effort}
        return self.shape_type(self.model_type._from_fields(fields))


class CustomModel(Model):
    """A model that holds its parameters as attributes, where the user's methods read them."""

    parameters: ClassVar[dict[str, Parameter]]
    _family_type: ClassVar[type[CustomFamily]] = CustomFamily

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        cls.family = vars(cls).get("family", cls.__name__.lower())
        for name, (start, lower, upper) in getattr(cls, "parameters", {}).items():
            if hasattr(cls, name) or name in ("effort", "log_scale", cls._family_type.scale_name):
                raise InputError(f"{cls.__name__}: the parameter name {name!r} is taken. Choose another.")
            if not lower < start < upper:
                raise InputError(f"{cls.__name__}: the start of {name}, {start}, must lie between {lower} and {upper}.")

    def __init__(self, *, effort: Any = 1.0, **values: Any) -> None:
        scale_name = self._family_type.scale_name
        if set(values) != set(names := [scale_name, *self.parameters]):
            raise InputError(f"{type(self).__name__} takes the parameters {', '.join(names)}, each by name.")
        checked = [_within_range(values[name], name, each) for name, each in self.parameters.items()]
        scale, effort = positive(values[scale_name], scale_name), positive(effort, "effort")
        library, (scale, effort, *checked) = as_parameters(scale, effort, *checked)
        vars(self).update(zip(self.parameters, checked, strict=True))
        vars(self).update(log_scale=library.log(scale * self._family_type.scale_per_parameter(effort)), effort=effort)

    def _hold(self, process: Any) -> None:
        vars(self).update(vars(process.shape.model), log_scale=process.log_scale, effort=process.effort)

    def _process(self) -> Process:
        return Process(self._family_type.shape_type(self), self.log_scale, self.effort)


def _within_range(value: Any, name: str, parameter: Parameter) -> Any:
    _, lower, upper = parameter
    return checked_array(value, name, lambda x: (lower < x) & (x < upper), f"between {lower} and {upper}")


def _constrained(x: Array, parameter: Parameter) -> Array:
    """The value in a parameter's range for any real x. At x = 0 it is the typical value."""
    start, lower, upper = parameter
    if isfinite(lower) and isfinite(upper):
        return lower + (upper - lower) * jax.nn.sigmoid(x + np.log((start - lower) / (upper - start)))
    if isfinite(lower) or isfinite(upper):
        bound = lower if isfinite(lower) else upper
        return bound + (start - bound) * jnp.exp(x)
    return start + jnp.sinh(x)


def _default_prior(parameter: Parameter) -> Any:
    """Normal on the log or logit scale of the range, and centred on the parameter's typical value."""
    from numpyro.distributions import Normal, TransformedDistribution, constraints, transforms

    start, lower, upper = parameter
    if isfinite(lower) and isfinite(upper):
        support = constraints.interval(lower, upper)
    elif isfinite(lower):
        support = constraints.greater_than(lower)
    elif isfinite(upper):
        support = constraints.less_than(upper)
    else:
        return Normal(start, 5.0)
    onto_support = transforms.biject_to(support)
    return TransformedDistribution(Normal(float(onto_support.inv(start)), 2.0), onto_support)
