"""The kinds of cell into which a sample sorts its species.

Each kind holds the `species` in its cells, and gives the log of their means μ under a shape, without the scale. Times
are shares of the sample's effort, and `log_t` is the log of that effort in the shape's unit.
"""

from dataclasses import dataclass, field, replace
from functools import cache
from typing import Any, TypeVar

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from mppp.data.checks import Floats
from mppp.engine.batches import pad_rows
from mppp.inference.likelihood.count_window import ALL_COUNTS, CountWindow
from mppp.models.shape import LARGE_COUNTS, MAX_SMALL_COUNT, OWN_EFFORT, CountBounds, Shape
from mppp.numerics.elementary import log_sum_exp
from mppp.numerics.gauss import gauss_rule_for_integers

_STATIC = {"static": True}
_MIN_DIFFERENCE = 1e-10
"""A difference this much smaller than its operands has too few digits left to use."""


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class SmallCounts:
    """A cell for each count k = 1, …, `size`, then one for the open top class if there is one.

    Cells outside the window hold 0. Every sample has these cells, and they also give the total M.
    """

    species: Any
    size: int = field(metadata=_STATIC)
    window: CountWindow = field(default=ALL_COUNTS, metadata=_STATIC)
    open_from: int | None = field(default=None, metadata=_STATIC)

    def log_means(self, shape: Shape, log_t: Any) -> tuple[Array, Array]:
        """log μ = log E Nₖ for each cell, and log M, where M = Σ E Nₖ over the window."""
        logs = shape.log_first_frequencies(self.size, log_t)

        def log_sum_between(first: int, last: int) -> Array:
            terms = [logs[first - 1 : last]]
            if last > self.size:
                counts, log_weights = _rule_for_counts(max(first, self.size + 1), last)
                terms.append(shape.log_frequencies(jnp.asarray(counts), log_t, LARGE_COUNTS) + log_weights)
            return log_sum_exp(jnp.concatenate(terms))

        if self.window.max_count is not None:
            return logs, log_sum_between(self.window.min_count, self.window.max_count)
        log_esac = shape.log_esac(log_t)

        def log_sum_from(first: int) -> Array:
            """ψ less the species below `first`."""
            if first == 1:
                return log_esac
            share = -jnp.expm1(log_sum_between(1, first - 1) - log_esac)
            return log_esac + jnp.log(jnp.maximum(share, _MIN_DIFFERENCE))

        all_logs = logs if self.open_from is None else jnp.append(logs, log_sum_from(self.open_from))
        return all_logs, log_sum_from(self.window.min_count)

    def sum_n_log_shares(self, shape: Shape, all_species: Array) -> tuple[Array, Array, Array]:
        """Σ n log μ − S log M at the own effort, for a sample of S species. Also its rounding error, and log M.

        Without an upper edge, M is all the species less those below the window, and keeps their rounding error.
        """
        below = 0 if self.window.max_count else min(self.window.min_count - 1, self.size)
        if self.window.max_count or self.open_from or self.size == 1:
            logs, log_total = self.log_means(shape, OWN_EFFORT)
            total = sum_n_log_mu(self.species, logs)
        else:
            logs, log_total = replace(self, size=max(below, 1)).log_means(shape, OWN_EFFORT)
            total = shape.sum_n_log_frequencies(self.species)
        return total - all_species * log_total, 2e-15 * all_species * jnp.exp(logs[:below] - log_total).sum(), log_total


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class LargeCounts:
    """A cell for each count above `MAX_SMALL_COUNT` that occurs, with μ = E Nₖ."""

    species: Any
    counts: Any

    def log_means(self, shape: Shape, log_t: Any) -> Array:
        return shape.log_frequencies(self.counts, log_t, LARGE_COUNTS)


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class ExactTimes:
    """Times t at which species were seen for the ρ-th time. Here μ is their intensity, ρ E N_ρ(t)/t."""

    species: Any
    log_times: Any
    rho: Any
    """ρ for each cell. It is data and not static, so that designs share their compiled code."""
    rho_bound: float = field(metadata=_STATIC)

    @classmethod
    def of(cls, species: Floats, log_times: Floats, rho: int) -> "ExactTimes":
        return cls(species, log_times, np.full(log_times.size, float(rho)), round_bound(rho))

    def log_means(self, shape: Shape, log_t: Any) -> Array:
        def log_frequency(log_time: Array, rho: Array) -> Array:
            return shape.log_frequencies(rho[None], log_t + log_time, CountBounds(1, self.rho_bound))[0]

        return jax.vmap(log_frequency)(self.log_times, self.rho) + jnp.log(self.rho) - self.log_times


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class Periods:
    """ρ-th sightings known to fall between two times. With ρ = 1 these are the steps of an accumulation curve.

    μ is the rise over the period of ψ(t) − Σ_{k<ρ} E Nₖ(t), the species seen ρ times or more. Where that difference is
    lost to rounding, it is the intensity at the period's end times its length.
    """

    species: Any
    earliest: Any
    latest: Any
    rho: int = field(metadata=_STATIC)

    def log_means(self, shape: Shape, log_t: Any) -> Array:
        def log_mean(earliest: Array, latest: Array) -> Array:
            log_ends = log_t + jnp.log(jnp.stack([jnp.where(earliest > 0, earliest, latest), latest]))
            log_esac = jax.vmap(shape.log_esac)(log_ends)
            log_frequencies = jax.vmap(lambda log_end: shape.log_first_frequencies(self.rho, log_end))(log_ends)
            # As shares of all the species seen by the later time.
            reached = jnp.exp(log_esac - log_esac[1]) - jnp.exp(log_frequencies[:, :-1] - log_esac[1]).sum(-1)
            rise = reached[1] - jnp.where(earliest > 0, reached[0], 0)
            by_intensity = log_frequencies[1, -1] + jnp.log(self.rho * (1 - earliest / latest))
            by_difference = log_esac[1] + jnp.log(jnp.maximum(rise, _MIN_DIFFERENCE))
            return jnp.where(rise > _MIN_DIFFERENCE, by_difference, by_intensity)

        return jax.vmap(log_mean)(self.earliest, self.latest)


Cells = LargeCounts | ExactTimes | Periods
"""The kinds of cell whose number varies from sample to sample."""
_Kind = TypeVar("_Kind", bound=Cells)


def with_empty_cells(cells: _Kind, size: int) -> _Kind:
    """The same cells, followed by empty ones up to `size`."""
    padded = jax.tree.map(lambda array: pad_rows(array, size), cells)
    return replace(padded, species=np.pad(cells.species, (0, size - cells.species.size)))


def round_bound(count: float) -> float:
    """A round bound on a count, so that nearby counts share compiled code."""
    return next(bound for bound in (8, MAX_SMALL_COUNT, np.inf) if count <= bound)


def small_counts_size(largest: float, window: CountWindow) -> int:
    """How many small counts to give cells, when no count above `largest` is recorded."""
    return int(min(round_bound(window.max_count or largest), MAX_SMALL_COUNT))


def sum_n_log_mu(species: Array, log_means: Array) -> Array:
    """Σ n log μ, in which an empty cell counts for nothing even if its mean is 0."""
    return (species * jnp.where(species != 0, log_means, 0)).sum(-1)


@cache
def _rule_for_counts(first: int, last: int) -> tuple[Floats, Floats]:
    """Nodes and log-weights for a sum over the counts first…last. A Poisson mixture is smooth over √k counts."""
    edges = np.unique(np.round(np.linspace(np.sqrt(first), np.sqrt(last + 1), 2 + int(last**0.5 - first**0.5)) ** 2))
    counts, weights = gauss_rule_for_integers(edges[:-1], edges[1:] - 1, 6)
    return counts[weights > 1e-9], np.log(weights[weights > 1e-9])
