"""The cells of an incidence sample: a cell for each number k of its T equal units that a species can be found in.

A species of j individuals is in exactly k units with the occupancy chance P(k | j), so μₖ = Σⱼ E Nⱼ · P(k | j). No term
is negative, and every family has its E Nⱼ. Real species are clumped, so an "individual" here is an independent
occurrence.
"""

from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from scipy.special import gammaln

from mppp.data.checks import Floats, Ints
from mppp.engine.batches import map_rows, pad_rows, padded_size
from mppp.engine.compilation import Kernel
from mppp.inference.likelihood.cells import sum_n_log_mu
from mppp.inference.likelihood.count_window import ALL_COUNTS, CountWindow
from mppp.models.shape import LARGE_COUNTS, MAX_SMALL_COUNT, OWN_EFFORT, Process, Shape
from mppp.numerics.elementary import log_sum_exp
from mppp.numerics.interpolation import Stencils
from mppp.numerics.occupancy import log_occupancy, rule_for_balls

_NODES_PER_DOUBLING, _STENCIL_WIDTH = 16, 12
_MIN_REMAINDER = 1e-10
"""A share of ψ that is too small to find by subtraction."""
_LOG_ZERO = -1e30


class OccupancyRule(NamedTuple):
    """All that the sum over j needs for one number of units. Arrays are padded to sizes that other numbers share."""

    units: Any
    large_counts: Any
    """The j above `MAX_SMALL_COUNT` at which log E Nⱼ is evaluated."""
    to_terms: Stencils
    """From those to the j of the sum's later terms. Its first terms are the small counts themselves."""
    log_weights: Any
    """The log of each term's weight."""
    log_chances: Any
    """log P(k | j) for some of the k (rows) and each term. The last rows are k = T."""
    to_cells: Stencils | None
    """From those to every k below T. None if none is left out."""


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class Incidences:
    """A cell for each k = 1, …, T, then empty ones up to `size`. It takes the place of `SmallCounts`."""

    species: Any
    rule: OccupancyRule
    size: int = field(metadata={"static": True})
    window: CountWindow = field(default=ALL_COUNTS, metadata={"static": True})

    @classmethod
    def empty(cls, units: int, window: CountWindow = ALL_COUNTS, room_for: int = 0) -> "Incidences":
        """With no species yet. Cells with `room_for` one number of units have one size, and can be stacked."""
        size = padded_size(max(units, room_for), MAX_SMALL_COUNT)
        return cls(np.zeros(size), _occupancy_rule(units, size), size, window)

    @property
    def is_used(self) -> Any:
        """Which cells exist and lie within the window."""
        k = np.arange(1, self.size + 1)
        return self.window.contains(k) & (k <= self.rule.units)

    def log_means(self, shape: Shape, log_t: Any) -> tuple[Array, Array]:
        """log μₖ for each cell, and log M, where M = Σ μₖ over the window."""
        rule, log_esac = self.rule, shape.log_esac(log_t)
        at_large_counts = shape.log_frequencies(rule.large_counts, log_t, LARGE_COUNTS).clip(_LOG_ZERO)
        at_small_counts = shape.log_first_frequencies(MAX_SMALL_COUNT, log_t).clip(_LOG_ZERO)
        log_terms = jnp.append(at_small_counts, rule.to_terms.interpolate(at_large_counts)) + rule.log_weights
        sums = _log_matrix_product(rule.log_chances, log_terms)

        # The species with more individuals than the last term are in every unit.
        left = -jnp.expm1(log_sum_exp(log_terms) - log_esac)
        log_left = log_esac + jnp.log(jnp.maximum(left, _MIN_REMAINDER))
        log_left = jnp.where(left > _MIN_REMAINDER, log_left, _log_tail(rule.large_counts, at_large_counts, log_left))
        in_every_unit = jnp.logaddexp(sums[-1], log_left)

        in_fewer = sums if rule.to_cells is None else rule.to_cells.interpolate(sums)
        logs = jnp.where(np.arange(1, self.size + 1) < rule.units, in_fewer, in_every_unit)
        return logs, log_esac if self.window == ALL_COUNTS else log_sum_exp(jnp.where(self.is_used, logs, _LOG_ZERO))

    def sum_n_log_shares(self, shape: Shape, all_species: Array) -> tuple[Array, Array, Array]:
        """Σ n log μ − S log M at the own effort, for a sample of S species. Also its rounding error, and log M."""
        logs, log_total = self.log_means(shape, OWN_EFFORT)
        top = self.rule.units - 1
        of_remainder = self.species[top] * jnp.exp(jnp.minimum(log_total - logs[top], -np.log(_MIN_REMAINDER)))
        error = 1e-14 * (of_remainder + jnp.abs(self.species * logs).sum() + self.rule.units * all_species)
        return sum_n_log_mu(self.species, logs) - all_species * log_total, error, log_total


def expected_incidences(processes: Process, units: int, k: Ints, multiple: float = 1.0) -> Floats:
    """μₖ for each k (columns), when each process (rows) spreads a `multiple` of its effort over so many units."""
    cells = pad_rows(np.minimum(k, units) - 1, padded_size(k.size, MAX_SMALL_COUNT))
    logs = map_rows(
        _log_means_kernel, processes, shared=(Incidences.empty(units), cells, np.log(multiple)), batch_size=2
    )
    return np.exp(logs[:, : k.size]) * (k <= units)


def binomial_probabilities(k: Floats, rates: Floats, units: int) -> Floats:
    """The chance of being in k (rows) of T units, at each rate λ (columns), if that of each is 1 − e^(−λ/T)."""
    log_ways = gammaln(units + 1) - gammaln(k + 1) - gammaln(units - k + 1)
    log_present, log_absent = np.log(-np.expm1(-rates / units)), -rates / units
    return np.exp(log_ways[:, None] + k[:, None] * log_present + (units - k[:, None]) * log_absent)


def _log_matrix_product(log_matrix: Array, log_vector: Array) -> Array:
    """log(exp(A) @ exp(v)). The exponentials of the matrix are held constant, so derivatives cost a product each."""
    fixed = jax.lax.stop_gradient(log_vector)
    largest = (log_matrix + fixed).max(-1)
    return largest + jnp.log(jnp.exp(log_matrix + fixed - largest[:, None]) @ jnp.exp(log_vector - fixed))


def _log_tail(counts: Array, log_frequencies: Array, log_bound: Array) -> Array:
    """log Σ E Nⱼ past the last count J, were E Nⱼ to go on falling as j⁻ᵖ. That is about J E N_J/(p − 1)."""
    power = (log_frequencies[-2] - log_frequencies[-1]) / jnp.log(counts[-1] / counts[-2])
    return jnp.minimum(log_frequencies[-1] + jnp.log(counts[-1] / jnp.maximum(power - 1, 0.01)), log_bound)


@lru_cache(maxsize=16)
def _occupancy_rule(units: int, size: int) -> OccupancyRule:
    """log E Nⱼ is smooth in log j, and log μₖ in the logit of k/T, so both are interpolated between few nodes."""
    j, weights = _terms(units)
    most_terms = _terms(size)[0]
    term_count = most_terms.size
    large_counts = np.geomspace(MAX_SMALL_COUNT + 1, j[-1], int(_NODES_PER_DOUBLING * np.log2(most_terms[-1] / 64)))
    padded_j = pad_rows(j, term_count)
    to_terms = Stencils.lagrange(np.log(large_counts), np.log(padded_j[MAX_SMALL_COUNT:]), _STENCIL_WIDTH)
    log_weights = np.append(np.log(weights), np.full(term_count - j.size, _LOG_ZERO))

    k, rows, to_cells = np.arange(1, units), size, None
    if size > 4 * MAX_SMALL_COUNT:
        k, rows = _spread_from_both_ends(units), _spread_from_both_ends(size).size + 3
        every_k = np.minimum(np.arange(1, size + 1), units - 1)
        nodes, node_weights = Stencils.lagrange(
            np.log(k / (units - k)), np.log(every_k / (units - every_k)), _STENCIL_WIDTH
        )
        widths = [(0, 0), (0, _STENCIL_WIDTH - nodes.shape[1])]
        to_cells = Stencils(np.pad(nodes, widths), np.pad(node_weights, widths))
    log_chances = np.stack([pad_rows(log_occupancy(each, j, units), term_count) for each in (*k, units)]).clip(
        _LOG_ZERO
    )
    return OccupancyRule(np.asarray(units), large_counts, to_terms, log_weights, pad_rows(log_chances, rows), to_cells)


def _terms(units: int) -> tuple[Floats, Floats]:
    """The j of the sum and their weights. Every small count is among them, if only with no weight."""
    j, weights = rule_for_balls(units)
    is_small = j <= MAX_SMALL_COUNT
    of_small = np.bincount(j[is_small].astype(int) - 1, weights[is_small], MAX_SMALL_COUNT).clip(1e-300)
    return np.append(np.arange(1.0, MAX_SMALL_COUNT + 1), j[~is_small]), np.append(of_small, weights[~is_small])


def _spread_from_both_ends(units: int) -> Any:
    """Numbers from 1 to T − 1: all those near either end, and between them evenly by their logit."""
    half_range = np.log(units)
    logits = np.linspace(-half_range, half_range, int(1.5 * _NODES_PER_DOUBLING * np.log2(units)))
    return np.unique(np.round(units / (1 + np.exp(-logits))).clip(1, units - 1).astype(int))


@Kernel
def _log_means_kernel(cells: Incidences, chosen: Array, log_t: Array, processes: Process) -> Array:
    return jax.vmap(lambda each: cells.log_means(each.shape, log_t)[0][chosen] + each.log_scale)(processes)
