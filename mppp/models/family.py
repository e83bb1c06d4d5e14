"""What inference needs to know of a family: its parameters, how to search it, and its prior."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from jax import Array

from mppp.data.checks import Floats
from mppp.engine.newton import Box
from mppp.models.shape import Process, Shape


class Coordinate(NamedTuple):
    """One axis of the box in which a family is fitted. A unit along it is a moderate change of shape."""

    name: str
    lower: float
    upper: float


class TypicalCounts(NamedTuple):
    """Rough features of each sample, from which a family chooses where to start a fit."""

    rare: Floats
    """The typical count of a rare species: about 2f₂/f₁."""
    common: Floats
    """The typical count of a common one: about Σ k(k − 1)fₖ / Σ kfₖ."""


class ParameterPrior(NamedTuple):
    """A parameter's default NumPyro distribution, and the range that any other prior must keep to."""

    default: Any
    lower: float = 0
    upper: float = np.inf


class Support(NamedTuple):
    """On which sides a prior is bounded."""

    has_lower: bool
    has_upper: bool


class Embedding(NamedTuple):
    """A family as a curve within a wider one. Families whose curves are of one class share their compiled code."""

    wider: "Family"
    curve: Any
    """A pytree that can be called with the family's coordinates, traced or in rows, and gives the wider family's."""
    restrict: Callable[[Any], Shape]
    """Makes a shape that the wider family computed lie on the curve exactly."""


class RateMixture(NamedTuple):
    """Species at fixed `rates`, with log-weights `mean + directions @ x`, where x is standard normal a priori."""

    rates: Floats
    mean: Floats
    directions: Floats


class RateRange(NamedTuple):
    """What several samples can show, against one effort of reference."""

    log_deepest: float
    """The log of the greatest effort."""
    log_highest: float
    """The log of the highest rate that needs describing."""


class BatchSizes(NamedTuple):
    """How much one pass of compiled code takes on a CPU: little if it needs quadratures, and much if it is cheap."""

    general: int = 16
    """Models, for any quantity."""
    small_counts: int = 16
    """Models, for the derivatives of all the counts up to `MAX_SMALL_COUNT`."""
    blocks: int = 16
    cells_per_block: int = 4
    """For the derivatives of other cells. The cells of a block share one model."""


class Family(ABC):
    """The interface between a class of models and inference.

    A family has to set `coordinates` and write the five abstract methods. All else has a default.
    """

    coordinates: tuple[Coordinate, ...]
    """The box in which shapes are fitted. Every limit of the family should be a finite point of it."""
    title: str | None = None
    """What a report calls it, if not its name in capitals."""
    max_count: int | None = None
    """The largest count that it describes, if there is one."""
    unimodal: bool = False
    """Whether the likelihood of counts has a single peak, so that one start will do. That of times can have more."""
    signed_parameters: tuple[str, ...] = ()
    """The parameters that may be 0 or negative, and so have no intervals on the log scale."""
    limit_parameters: tuple[str, ...] = ()
    """The parameters that mean something only on a boundary, and are left out of posteriors and studies."""
    steps_per_draw: int = 1
    """Above 1, NUTS keeps one step in so many, so that the default number of draws is enough."""
    batch_sizes: BatchSizes = BatchSizes()

    def __init__(self, model_type: Any) -> None:
        self.model_type = model_type

    # What a family has to supply.

    @abstractmethod
    def parameters(self, process: Process) -> dict[str, Any]:
        """The parameters as users know them, the scale first. The process may be traced, or have a leading axis."""

    @abstractmethod
    def shape_at(self, x: Array) -> Shape:
        """The shape at a point of the box."""

    @abstractmethod
    def starts(self, counts: TypicalCounts) -> list[list[Any]]:
        """Points of the box from which to start a fit. A coordinate is one number, or one for each sample."""

    @abstractmethod
    def priors(self, effort: float) -> dict[str, ParameterPrior]:
        """Independent priors that determine the shape. Import NumPyro inside this method, since only it needs it."""

    @abstractmethod
    def shape_from_prior(self, values: dict[str, Array], effort: Any) -> Shape:
        """The shape for one value of each of those parameters."""

    # What a family may refine.

    def boundaries(self, parameters: dict[str, float]) -> tuple[str, ...]:
        """The boundaries on which one model lies, in terms of its parameters."""
        shape_parameters = list(parameters.items())[1:]
        return tuple(f"{name} = {value:g}" for name, value in shape_parameters if value in (0, np.inf))

    def simpler_points(self, x: Floats) -> list[Floats]:
        """For each simpler model, its point near each row of x, to prefer if it fits as well. Bounds need none."""
        return []

    def parameter_at_other_effort(self, name: str, parameters: dict[str, Any], slope: Callable[[], Floats]) -> Any:
        """A parameter as it would be written for another reference effort, at which ψ′ is `slope()`."""
        return parameters[name]

    def precondition(
        self, name: str, x: Array, support: Support, earlier: dict[str, Array], effort: Any
    ) -> tuple[Array, Any]:
        """Shift or stretch a sampler's variable before it is mapped onto a prior's support, to ease the sampling.

        `earlier` holds the parameters listed before this one in `priors`. Returns the variable and the log-Jacobian.
        """
        return x, 0.0

    def embedding(self) -> Embedding | None:
        """For a special case of a wider family, how it lies in that."""
        return None

    def mixture(self) -> RateMixture | None:
        """For a nonparametric family, its grid of rates. Its fits then include the prior, as a penalty."""
        return None

    def components(self) -> Any:
        """For a mixture, its fixed parts as a batch of models. Its shapes then have the parts' `log_weights`."""
        return None

    # What follows.

    @property
    def name(self) -> str:
        return self.model_type.family

    @property
    def box(self) -> Box:
        _, lower, upper = zip(*self.coordinates, strict=True)
        return Box(np.array(lower), np.array(upper))

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Family) and other.model_type is self.model_type

    def __hash__(self) -> int:
        return hash(self.model_type)

    def __repr__(self) -> str:
        return f"{type(self).__name__}({self.model_type.__name__})"
