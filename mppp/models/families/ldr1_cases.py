"""The named cases of LDR1, in each of which b or c is fixed."""

from abc import abstractmethod
from dataclasses import dataclass
from typing import Any, ClassVar

import jax
import numpy as np
from jax import Array

from mppp.engine.precision import array_library
from mppp.models.arguments import positive
from mppp.models.families.ldr1 import LDR1, LDR1Family
from mppp.models.families.pole_products import MINUS_LOG_V, OnePole, pole_of_line
from mppp.models.family import Coordinate, Embedding, ParameterPrior, TypicalCounts
from mppp.numerics.taylor.poles import Pole


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class Curve:
    """LDR1's two coordinates, as start + slope · x + bend · log(1 + ceˣ)."""

    start: Any
    slope: Any
    bend: Any
    c: Any

    def __call__(self, x: Any) -> Any:
        library = array_library(self, x)
        return self.start + self.slope * x + self.bend * library.log1p(self.c * library.exp(x))


class CaseFamily(LDR1Family):
    """A curve within LDR1, along which one coordinate runs."""

    fixed: ClassVar[dict[str, float]]

    @abstractmethod
    def curve(self) -> Curve:
        """Where it lies."""

    def restrict(self, shape: OnePole) -> OnePole:
        return shape

    def parameters(self, process: Any) -> dict[str, Any]:
        return {name: value for name, value in super().parameters(process).items() if name not in self.fixed}

    def shape_at(self, x: Array) -> OnePole:
        return self.restrict(super().shape_at(self.curve()(x)))

    def embedding(self) -> Embedding:
        return Embedding(LDR1Family(LDR1), self.curve(), self.restrict)

    def shape_from_prior(self, values: dict[str, Array], effort: Any) -> OnePole:
        line = self.fixed | values
        return self.restrict(OnePole((pole_of_line(line["b"] / effort, line["c"]),)))


class FixedSlopeFamily(CaseFamily):
    """The cases that fix c, the slope of the D1/D2 line."""

    coordinates = (Coordinate("log(effort/b)", -25.0, 45.0),)

    def curve(self) -> Curve:
        """u/v = c · effort/b, and r = v · effort/b."""
        return Curve(start=np.zeros(2), slope=np.array([0.0, 1.0]), bend=np.array([1.0, -1.0]), c=self.fixed["c"])

    def starts(self, counts: TypicalCounts) -> list[list[Any]]:
        return [[np.log(counts.rare)], [np.log(counts.common)]]

    def priors(self, effort: float) -> dict[str, ParameterPrior]:
        return {"b": super().priors(effort)["b"]}


class PoissonFamily(FixedSlopeFamily):
    title = "the Poisson model"
    fixed: ClassVar = {"c": 0.0}


class GeometricFamily(FixedSlopeFamily):
    title = "the geometric model"
    fixed: ClassVar = {"c": 0.5}


class LogSeriesFamily(FixedSlopeFamily):
    title = "the log-series"
    fixed: ClassVar = {"c": 1.0}

    def restrict(self, shape: OnePole) -> OnePole:
        # Were r above u by a rounding error, richness would be finite.
        _, u, v = shape.poles[0]
        return OnePole((Pole(u, u, v),))


class PowerLawFamily(CaseFamily):
    title = "the power law"
    fixed: ClassVar = {"b": 0.0}
    coordinates = (Coordinate("log(c − 1)", -12.0, 25.0),)

    def curve(self) -> Curve:
        """v = 0, and r = 1/c."""
        return Curve(start=np.array([MINUS_LOG_V.upper, 0]), slope=np.zeros(2), bend=np.array([0.0, -1.0]), c=1.0)

    def starts(self, counts: TypicalCounts) -> list[list[Any]]:
        return [[-np.log(np.minimum(counts.rare, 1))]]

    def priors(self, effort: float) -> dict[str, ParameterPrior]:
        """1/c is uniform."""
        from numpyro.distributions import Pareto

        return {"c": ParameterPrior(Pareto(1.0, 1.0), lower=1)}


class _FixedSlope(LDR1):
    _family_type: ClassVar[type[FixedSlopeFamily]]

    def __init__(self, a: Any, b: Any, *, effort: Any = 1.0) -> None:
        super().__init__(a, positive(b, "b"), self.c, effort=effort)

    @property
    def c(self) -> float:
        return self._family_type.fixed["c"]


class Poisson(_FixedSlope):
    """LDR1 with c = 0: every species has the rate 1/b, and the curve is a negative exponential."""

    family = "poisson"
    _family_type = PoissonFamily


class Geometric(_FixedSlope):
    """LDR1 with c = ½: counts are geometric, and the curve is a hyperbola (Michaelis–Menten)."""

    family = "geometric"
    _family_type = GeometricFamily


class LogSeries(_FixedSlope):
    """LDR1 with c = 1: Fisher's log-series, whose α is a(b + effort). Richness is infinite."""

    family = "logseries"
    _family_type = LogSeriesFamily


class PowerLaw(LDR1):
    """LDR1 with b = 0: ψ(t) ∝ t^(1 − 1/c), for c > 1. Both richness and the total rate are infinite."""

    family = "powerlaw"
    _family_type = PowerLawFamily

    def __init__(self, a: Any, c: Any, *, effort: Any = 1.0) -> None:
        super().__init__(a, 0.0, c, effort=effort)

    @property
    def b(self) -> float:
        return 0.0
