"""A process as users see it, and the way from there to the interface that inference uses."""

from abc import ABC, abstractmethod
from typing import TYPE_CHECKING, Any, ClassVar, Self

import jax
import numpy as np
from numpy.typing import ArrayLike

from mppp.data import Frequencies, InputError
from mppp.engine.precision import array_library, is_traced
from mppp.models import evaluation, simulation
from mppp.models.arguments import checked_array
from mppp.models.family import Family
from mppp.models.shape import ANY_COUNTS, MAX_SMALL_COUNT, CountBounds, Process

if TYPE_CHECKING:
    import pandas as pd


class Model(ABC):
    """A mixed Poisson partition process, given by its expected species accumulation curve ψ.

    A model is an immutable pytree. Its methods broadcast over their arguments. Called plainly they compute in float64
    and return NumPy values; under `jit`, `grad` or `vmap` they are pure functions in the caller's precision.
    Effort `t` defaults to the model's own `effort`. Arrays of parameters make a batch of models, whose shape broadcasts
    with the arguments'.
    """

    # Every name here that has no underscore is one that a user's own family cannot give to a parameter.
    family: ClassVar[str]
    _family_type: ClassVar[type[Family]]

    log_scale: Any
    effort: Any

    @abstractmethod
    def __init__(self) -> None:
        """A family's constructor checks its parameters and passes their process to `_hold`."""

    @property
    def params(self) -> dict[str, Any]:
        """The parameters by name, as the constructor takes them."""
        is_plain = not is_traced(self) and not batch_shape(self)
        return {name: float(value) if is_plain else value for name, value in parameters_of(self).items()}

    def esac(self, t: ArrayLike | None = None) -> Any:
        """ψ(t): the expected number of species seen by effort `t`."""
        t = self._checked_effort(t, allow_infinite=True)
        if not is_traced(t) and np.isinf(t).any():
            finite_part = self.esac(np.where(np.isinf(t), 1, t))
            return array_library(self).where(np.isinf(t), self.richness(), finite_part)[()]
        return evaluation.at_points(evaluation.esac_kernel, self._process(), t)

    def log_derivative(self, k: ArrayLike, t: ArrayLike | None = None) -> Any:
        """log |ψ⁽ᵏ⁾(t)|. The sign of the derivative is (−1)ᵏ⁺¹."""
        t, bounds = self._checked_effort(t), _checked_bounds(k, "k", minimum=1)
        return evaluation.at_points(evaluation.log_derivative_kernel, self._process(), k, t, bounds=bounds)

    def expected_frequencies(self, k: ArrayLike, t: ArrayLike | None = None) -> Any:
        """The expected number of species seen exactly `k` times by effort `t`: tᵏ |ψ⁽ᵏ⁾(t)| / k!."""
        t, bounds = self._checked_effort(t), _checked_bounds(k, "k", minimum=1)
        logs = evaluation.log_expected_frequencies(self._process(), k, t, bounds)
        return array_library(logs).exp(logs)

    def abundance_distribution(self, k: ArrayLike, t: ArrayLike | None = None) -> Any:
        """The probability that a species seen by effort `t` was seen exactly `k` times."""
        t = self._checked_effort(t, allow_zero=False)
        return self.expected_frequencies(k, t) / self.esac(t)

    def generating_function(self, s: ArrayLike, t: ArrayLike | None = None) -> Any:
        """The generating function of the abundance distribution, 1 − ψ((1 − s)t)/ψ(t), for s ≤ 1."""
        s, t = checked_array(s, "s", lambda s: s <= 1, "at most 1"), self._checked_effort(t, allow_zero=False)
        return 1 - self.esac((1 - s) * t) / self.esac(t)

    def derivative_ratio(self, t: ArrayLike | None = None, order: ArrayLike = 1) -> Any:
        """−ψ⁽ʲ⁾(t)/ψ⁽ʲ⁺¹⁾(t) for j = `order`: the curve of the D1/D2 plot, or with order 2 the D2/D3 plot."""
        t, bounds = self._checked_effort(t), _checked_bounds(order, "order", minimum=1, extra=1)
        return evaluation.at_points(evaluation.derivative_ratio_kernel, self._process(), order, t, bounds=bounds)

    def good_turing(self, k: ArrayLike, t: ArrayLike | None = None) -> Any:
        """The probability that a later individual is of a species seen `k` times by effort `t`; k = 0 is unseen."""
        t, bounds = self._checked_effort(t), _checked_bounds(k, "k", minimum=0, extra=1)
        return evaluation.at_points(evaluation.good_turing_kernel, self._process(), k, t, bounds=bounds)

    def hill(self, q: ArrayLike) -> Any:
        """The process's Hill number of order `q` ≥ 0: richness at 0, exp(entropy) at 1, inverse Simpson at 2."""
        q = checked_array(q, "q", lambda q: (q >= 0) & (q < np.inf), "finite and 0 or more")
        bounds = ANY_COUNTS if is_traced(q) else evaluation.hill_bounds(q.max(initial=0))
        return evaluation.at_points(evaluation.hill_kernel, self._process(), q, bounds=bounds)

    def richness(self) -> Any:
        """The expected number of species in the whole, ψ(∞), which may be infinite."""
        return self.hill(0.0)

    def simulate(self, seed: Any = 0, *, effort: float | None = None) -> Frequencies:
        """An exact random sample. Counts of 10¹⁵ and above, which only power laws give, form an open top class."""
        return simulation.simulate_frequencies(self._one_process(), self.effort if effort is None else effort, seed)

    def simulate_log(self, seed: Any = 0, *, effort: float | None = None, rho: int | None = None) -> "pd.DataFrame":
        """An exact random field log, in order of time: a (species, time) row per sighting, up to `rho` per species."""
        return simulation.simulate_log(self._one_process(), self.effort if effort is None else effort, rho, seed)

    def _one_process(self) -> Process:
        if is_traced(self) or batch_shape(self):
            raise InputError(
                "A simulated table has no fixed size, so it needs one model, outside jit and vmap. For draws that "
                "work there, use mppp.distributions.FrequencyCounts(model).sample(key)."
            )
        return self._process()

    def _checked_effort(self, t: Any, allow_zero: bool = True, allow_infinite: bool = False) -> Any:
        def is_valid(t: Any) -> Any:
            return ((t >= 0) if allow_zero else (t > 0)) & (allow_infinite | (t < np.inf))

        rule = f"{'' if allow_infinite else 'finite and '}{'0 or more' if allow_zero else 'above 0'}"
        return self.effort if t is None else checked_array(t, "t", is_valid, rule)

    def __getattr__(self, name: str) -> Any:
        """Each parameter is an attribute."""
        if not name.startswith("_") and "effort" in vars(self) and name in (parameters := parameters_of(self)):
            return parameters[name]
        raise AttributeError(f"{type(self).__name__} has no attribute {name!r}")

    def __setattr__(self, name: str, value: Any) -> None:
        raise AttributeError(f"{type(self).__name__} is immutable; make a new one.")

    def __repr__(self) -> str:
        if is_traced(self) or batch_shape(self):
            return f"{type(self).__name__}(…)"
        shown = self.params | ({} if self.effort == 1 else {"effort": self.effort})
        return f"{type(self).__name__}({', '.join(f'{name}={value:.6g}' for name, value in shown.items())})"

    # How a model is stored.

    def _hold(self, process: Process) -> None:
        vars(self).update(_shape=process.shape, log_scale=process.log_scale, effort=process.effort)

    def _process(self) -> Process:
        return Process(self._shape, self.log_scale, self.effort)

    @classmethod
    def _from_fields(cls, fields: dict[str, Any]) -> Self:
        """A model with these attributes, past the constructor's checks."""
        model = object.__new__(cls)
        vars(model).update(fields)
        return model

    def __init_subclass__(cls) -> None:
        def flatten(model: Model) -> tuple[list[Any], tuple[str, ...]]:
            names = tuple(sorted(vars(model)))
            return [vars(model)[name] for name in names], names

        def unflatten(names: tuple[str, ...], values: Any) -> Model:
            return cls._from_fields(dict(zip(names, values, strict=True)))

        jax.tree_util.register_pytree_node(cls, flatten, unflatten)


def family_of(model: Model | type[Model]) -> Family:
    """The family of a model, or of a class of models."""
    return model._family_type(model if isinstance(model, type) else type(model))


def batch_shape(models: Model) -> tuple[int, ...]:
    """The shape of the parameters, which is () for one model."""
    return np.shape(models.log_scale)


def process_of(model: Model) -> Process:
    return model._process()


def model_of(family: Family, process: Process) -> Model:
    """The family's model of a process. One whose leaves have a leading axis gives many models in one."""
    model = family.model_type._from_fields({})
    model._hold(process)
    return model


def parameters_of(models: Model) -> dict[str, Any]:
    """The parameters as arrays, for one model or many."""
    return family_of(models).parameters(process_of(models))


def with_log_scale(models: Model, log_scale: Any) -> Model:
    return model_of(family_of(models), process_of(models)._replace(log_scale=log_scale))


def _checked_bounds(k: Any, name: str, minimum: int, extra: int = 0) -> CountBounds:
    """Check that k holds whole numbers, and give round bounds on k + `extra`, so that like calls share their code."""
    rule = f"a whole number from {minimum} up"
    k = checked_array(k, name, lambda k: (k >= minimum) & (k == np.floor(k)) & (k < np.inf), rule)
    if is_traced(k):
        return ANY_COUNTS
    largest = k.max(initial=1) + extra
    return CountBounds(1, next(bound for bound in (4, MAX_SMALL_COUNT, np.inf) if largest <= bound))
