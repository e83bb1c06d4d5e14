"""LDR1 with a stream of species that have zero rate, and so are never seen twice."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import jax
import jax.numpy as jnp
from jax import Array

from mppp.data.checks import Floats
from mppp.models.arguments import as_parameters, non_negative, positive
from mppp.models.families.ldr1 import LDR1, LDR1Family
from mppp.models.families.pole_products import LOG_R, MINUS_LOG_V, OnePole
from mppp.models.family import Coordinate, ParameterPrior, Support, TypicalCounts
from mppp.models.shape import CountBounds, Process
from mppp.numerics.elementary import log1p_ratio, safe_divide


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class OnePoleAndLine(OnePole):
    """ψ(t) + odds · t, where ψ is the pole's curve. The line adds singletons and nothing else."""

    odds: Any
    """alpha/a: zero-rate singletons for each ordinary one."""

    def _plus_line(self, log_value: Array, log_t: Any) -> Array:
        """log(value + odds · t), with the right gradient at odds = 0 too."""
        present = self.odds > 0
        first_order = log_value + self.odds * jnp.exp(jnp.minimum(log_t - log_value, 30))
        exact = jnp.logaddexp(log_value, jnp.log(jnp.where(present, self.odds, 1)) + log_t)
        return jnp.where(present, exact, first_order)

    def log_singletons(self, log_t: Array) -> Array:
        return self._plus_line(super().log_singletons(log_t), log_t)

    def log_first_frequencies(self, size: int, log_t: Array) -> Array:
        logs = super().log_first_frequencies(size, log_t)
        return jnp.concatenate([self._plus_line(logs[:1], log_t), logs[1:]])

    def sum_n_log_frequencies(self, species: Array) -> Array:
        return super().sum_n_log_frequencies(species) + species[0] * jnp.log1p(self.odds)

    def log_frequencies(self, k: Array, log_t: Array, bounds: CountBounds) -> Array:
        return jnp.where(k == 1, self.log_singletons(log_t), super().log_frequencies(k, log_t, bounds))

    def log_esac(self, log_t: Array) -> Array:
        return self._plus_line(super().log_esac(log_t), log_t)

    def log_total_rate(self) -> Array:
        return self._plus_line(super().log_total_rate(), 0.0)

    def log_mean_rate(self, s: Array, bounds: CountBounds) -> Array:
        """Zero-rate individuals add nothing to a positive moment, and divide it by 1 + odds/Λ."""
        dilution = self.odds * jnp.exp(-super().log_total_rate())
        return super().log_mean_rate(s, bounds) - safe_divide(dilution * log1p_ratio(dilution), s)

    def log_hill(self, q: Array, bounds: CountBounds) -> Array:
        return jnp.where((self.odds > 0) & (q <= 1), jnp.inf, super().log_hill(q, bounds))


class LDR2Family(LDR1Family):
    coordinates = (MINUS_LOG_V, LOG_R, Coordinate("log(1 + alpha/a)", 0.0, 25.0))
    unimodal = False

    def parameters(self, process: Any) -> dict[str, Any]:
        parameters = super().parameters(process)
        return parameters | {"alpha": parameters["a"] * process.shape.odds}

    def parameter_at_other_effort(self, name: str, parameters: dict[str, Any], slope: Callable[[], Floats]) -> Any:
        return slope() - parameters["alpha"] if name == "a" else parameters[name]

    def shape_at(self, x: Array) -> OnePoleAndLine:
        return OnePoleAndLine(super().shape_at(x).poles, jnp.expm1(x[2]))

    def starts(self, counts: TypicalCounts) -> list[list[Any]]:
        return [[*start, line] for start in super().starts(counts) for line in (0.0, 1.0)]

    def priors(self, effort: float) -> dict[str, ParameterPrior]:
        """`share` is that of the singletons that have zero rate."""
        from numpyro.distributions import Beta

        return {"share": ParameterPrior(Beta(1.0, 3.0), upper=1)} | super().priors(effort)

    def shape_from_prior(self, values: dict[str, Array], effort: Any) -> OnePoleAndLine:
        return OnePoleAndLine(super().shape_from_prior(values, effort).poles, values["share"] / (1 - values["share"]))

    def precondition(
        self, name: str, x: Array, support: Support, earlier: dict[str, Array], effort: Any
    ) -> tuple[Array, Any]:
        """The more singletons are put down to zero-rate species, the fewer the others have for each doubleton."""
        x, log_jacobian = super().precondition(name, x, support, earlier, effort)
        if name in ("b", "c") and not support.has_upper:
            x += jnp.log1p(-earlier["share"])
        return x, log_jacobian


class LDR2(LDR1):
    """LDR1 plus species that are never seen twice, such as sequencing errors: ψ(t) = ψ_LDR1(t) + αt.

    Args:
        a, b, c: the LDR1 part.
        alpha: the rate at which zero-rate species arrive. Above 0, Hill numbers up to order 1 are infinite.
    """

    family = "ldr2"
    _family_type = LDR2Family

    def __init__(self, a: Any, b: Any, c: Any, alpha: Any, *, effort: Any = 1.0) -> None:
        _, (a, alpha) = as_parameters(positive(a, "a"), non_negative(alpha, "alpha"))
        super().__init__(a, b, c, effort=effort)
        _, (odds, _) = as_parameters(alpha / a, self.log_scale)
        self._hold(Process(OnePoleAndLine(self._shape.poles, odds), self.log_scale, self.effort))
