"""The linear derivative ratio family, whose slope has one pole."""

from typing import Any, ClassVar

import jax.numpy as jnp
import numpy as np
from jax import Array

from mppp.engine.precision import as_floats
from mppp.models.arguments import as_parameters, non_negative, positive, require
from mppp.models.families.pole_products import (
    LOG_R,
    MINUS_LOG_V,
    OnePole,
    PoleFamily,
    pole_at,
    pole_of_line,
    quotient,
)
from mppp.models.family import BatchSizes, Coordinate, Family, TypicalCounts
from mppp.models.model import Model
from mppp.models.shape import Process


class LDR1Family(PoleFamily):
    coordinates: tuple[Coordinate, ...] = (MINUS_LOG_V, LOG_R)
    unimodal = True
    batch_sizes = BatchSizes(general=512, small_counts=128, blocks=64, cells_per_block=16)

    def parameters(self, process: Any) -> dict[str, Any]:
        """b = effort · v/r and c = u/r."""
        library, (log_scale, effort, r, u, v) = as_floats(process.log_scale, process.effort, *process.shape.poles[0])
        a = library.exp(log_scale) / effort
        return {"a": a, "b": effort * quotient(library, v, r, both_zero=0), "c": quotient(library, u, r)}

    def shape_at(self, x: Array) -> OnePole:
        return OnePole((pole_at(x[0], jnp.exp(x[1])),))

    def starts(self, counts: TypicalCounts) -> list[list[Any]]:
        long_tailed = [np.log1p(counts.common), np.log(np.minimum(counts.rare, 1))]
        nearly_even = [0.2, np.log(counts.rare)]
        return [long_tailed, nearly_even]

    def shape_from_prior(self, values: dict[str, Array], effort: Any) -> OnePole:
        return OnePole((pole_of_line(values["b"] / effort, values["c"]),))


class LDR1(Model):
    """−ψ′(t)/ψ″(t) = b + ct. Counts follow Engen's extended negative binomial; richness is finite if c < 1.

    Args:
        a: the slope ψ′ at `effort`.
        b, c: 0 or more, with c > 1 where b = 0. An infinite c gives the straight line ψ(t) = at.
    """

    family = "ldr1"
    _family_type: ClassVar[type[Family]] = LDR1Family

    def __init__(self, a: Any, b: Any, c: Any, *, effort: Any = 1.0) -> None:
        library, (a, b, c, effort) = as_parameters(
            positive(a, "a"),
            non_negative(b, "b"),
            non_negative(c, "c", allow_infinite=True),
            positive(effort, "effort"),
        )
        require((b > 0) | (c > 1), "With b = 0, c must be above 1: otherwise any effort sees infinitely many species.")
        straight = library.isinf(c)
        pole = pole_of_line(library.where(straight, 0, b / effort), library.where(straight, 1, c))
        pole = pole._replace(r=library.where(straight, 0, pole.r))
        self._hold(Process(OnePole((pole,)), library.log(a * effort), effort))
