"""The rational derivative ratio family, whose slope has two poles: uᵢ = effort/(effort + bᵢ) and rᵢ = cᵢuᵢ."""

from typing import Any

import jax.numpy as jnp
import numpy as np
from jax import Array

from mppp.data.checks import Floats
from mppp.engine.precision import as_floats, is_traced
from mppp.models.arguments import as_parameters, non_negative, positive, require
from mppp.models.families.pole_products import (
    LOG_R,
    MINUS_LOG_V,
    PoleFamily,
    PoleProduct,
    pole_at,
    pole_of_line,
    quotient,
)
from mppp.models.family import BatchSizes, ParameterPrior, TypicalCounts
from mppp.models.model import Model
from mppp.models.shape import Process
from mppp.numerics.taylor.poles import Pole

# For each start: what the first pole adds to the common species' −log v, the second pole's multiple of that −log v,
# and the first pole's share of r.
_STARTS = ((0.5, 0.4, 0.3), (0.5, 0.02, 0.8), (2.0, 0.8, 0.1), (0.5, 0.15, 0.1), (0.5, 0.7, 0.7), (3.0, 0.3, 0.01))


class RDR1Family(PoleFamily):
    coordinates = (MINUS_LOG_V, LOG_R, MINUS_LOG_V, LOG_R)
    limit_parameters = ("r1", "r2")
    steps_per_draw = 2
    batch_sizes = BatchSizes(general=16, small_counts=64, blocks=8, cells_per_block=1)

    def parameters(self, process: Any) -> dict[str, Any]:
        """The term with the smaller b comes first, and an absent one last."""
        first_pole, second_pole = process.shape.poles
        library, (log_scale, effort, *leaves) = as_floats(process.log_scale, process.effort, *first_pole, *second_pole)
        terms = [
            (library.where(r > 0, effort * quotient(library, v, u), np.inf), quotient(library, r, u, both_zero=0), r)
            for r, u, v in (leaves[:3], leaves[3:])
        ]
        swap = (terms[0][0] > terms[1][0]) | (terms[0][2] == 0)
        b1, c1, r1 = (library.where(swap, second, first) for first, second in zip(*terms, strict=True))
        b2, c2, r2 = (library.where(swap, first, second) for first, second in zip(*terms, strict=True))
        return {"a": library.exp(log_scale) / effort, "b1": b1, "b2": b2, "c1": c1, "c2": c2, "r1": r1, "r2": r2}

    def boundaries(self, parameters: dict[str, float]) -> tuple[str, ...]:
        """An infinite c goes without saying beside its infinite b, and so does the b of an absent term."""
        found = super().boundaries(parameters)
        implied = {"c1 = inf", "c2 = inf"} | ({"b2 = inf"} if "c2 = 0" in found else set())
        return tuple(boundary for boundary in found if boundary not in implied)

    def shape_at(self, x: Array) -> PoleProduct:
        """The lower end of log r stands for r = 0."""
        r1, r2 = (jnp.where(log_r > LOG_R.lower, jnp.exp(log_r), 0) for log_r in (x[1], x[3]))
        return PoleProduct((pole_at(x[0], r1), pole_at(x[2], r2)))

    def starts(self, counts: TypicalCounts) -> list[list[Any]]:
        minus_log_v, r, capped_r = np.log1p(counts.common), counts.rare, np.minimum(counts.rare, 0.8)
        unequal_poles = [
            [minus_log_v + added, np.log(share * capped_r), minus_log_v * multiple, np.log(r - share * capped_r)]
            for added, multiple, share in _STARTS
        ]
        # From equal poles, a fit finds at least the LDR1 optimum.
        return [*unequal_poles, [minus_log_v, np.log(capped_r / 2)] * 2]

    def simpler_points(self, x: Floats) -> list[Floats]:
        """The two poles merged into one, which is LDR1."""
        log_r = np.logaddexp(x[:, 1], x[:, 3])
        minus_log_v = x[:, 0] * np.exp(x[:, 1] - log_r) + x[:, 2] * np.exp(x[:, 3] - log_r)
        return [np.column_stack([minus_log_v, log_r, np.zeros(len(x)), np.full(len(x), LOG_R.lower)])]

    def priors(self, effort: float) -> dict[str, ParameterPrior]:
        from numpyro.distributions import Uniform

        return super().priors(effort) | {name: ParameterPrior(Uniform(0.0, 1.0), upper=1) for name in ("near", "far")}

    def shape_from_prior(self, values: dict[str, Array], effort: Any) -> PoleProduct:
        """Split the pole of the D1/D2 curve's tangent in two, one on either side, so that the two cannot swap.

        The nearer has v₁ = near · v and the farther u₂ = far · u. Their rᵢ keep the tangent: Σ rᵢ = r and Σ rᵢuᵢ = ru.
        """
        r, u, v = pole_of_line(values["b"] / effort, values["c"])
        near, far = values["near"], values["far"]
        rise, fall = v * (1 - near), u * (1 - far)
        nearer = Pole(r * fall / (rise + fall), u + rise, v * near)
        farther = Pole(r * rise / (rise + fall), u * far, v + fall)
        return PoleProduct((nearer, farther))


class RDR1(Model):
    """−ψ″(t)/ψ′(t) = c₁/(t + b₁) + c₂/(t + b₂). Richness is finite if c₁ + c₂ > 1.

    Args:
        a: the slope ψ′ at `effort`.
        b1, b2, c1, c2: 0 or more. The c of a term with b = 0 must be below 1. `params` lists the smaller b first.
        r1, r2: for a term whose b and c are both infinite, the limit of c·effort/b. That term is the constant
            r/effort, and the likelihood often peaks there.
    """

    family = "rdr1"
    _family_type = RDR1Family

    def __init__(
        self, a: Any, b1: Any, b2: Any, c1: Any, c2: Any, *, r1: Any = None, r2: Any = None, effort: Any = 1.0
    ) -> None:
        a, effort = positive(a, "a"), positive(effort, "effort")
        first, second = _pole_of_term(1, b1, c1, r1, effort), _pole_of_term(2, b2, c2, r2, effort)
        library, (a, effort, *leaves) = as_parameters(a, effort, *first, *second)
        poles = Pole(*leaves[:3]), Pole(*leaves[3:])
        require(
            sum(r * (v == 0) for r, _, v in poles) < 1,
            "Where b is 0, c must be below 1: otherwise any effort sees infinitely many species.",
        )
        self._hold(Process(PoleProduct(poles), library.log(a * effort), effort))

    @property
    def params(self) -> dict[str, Any]:
        """The parameters by name, with r1 or r2 only where its c is infinite."""
        params = super().params
        unused = {f"r{i}" for i in (1, 2) if is_traced(self) or np.all(params[f"c{i}"] != np.inf)}
        return {name: value for name, value in params.items() if name not in unused}


def _pole_of_term(i: int, b: Any, c: Any, r: Any, effort: Any) -> Pole:
    b, c = non_negative(b, f"b{i}", allow_infinite=True), non_negative(c, f"c{i}", allow_infinite=True)
    library, (b, c, limit, effort) = as_parameters(b, c, 0.0 if r is None else non_negative(r, f"r{i}"), effort)
    at_limit = library.isinf(b)
    require(
        library.isfinite(c) if r is None else at_limit & library.isinf(c),
        f"For the limit in which b{i} and c{i} grow together, give both as inf, and r{i} = c{i}·effort/b{i} with them.",
    )
    b, c = library.where(at_limit, 0, b), library.where(at_limit, 0, c)
    u, v = effort / (effort + b), b / (effort + b)
    return Pole(library.where(at_limit, limit, c * u), library.where(at_limit, 0, u), library.where(at_limit, 1, v))
