"""The likelihoods of many samples at once, with their derivatives.

Each family compiles one kernel per kind of cell. A sample's result does not depend on what shares its batch.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from mppp.data.checks import Floats, Ints
from mppp.engine.batches import concatenate_rows, map_rows, take_rows
from mppp.engine.compilation import Kernel
from mppp.inference.likelihood.blocks import Blocks
from mppp.inference.likelihood.cells import Cells, LargeCounts, SmallCounts, small_counts_size, sum_n_log_mu
from mppp.inference.likelihood.count_window import CountWindow
from mppp.inference.likelihood.mixture import penalised_loss, poisson_probabilities
from mppp.inference.likelihood.poisson import Likelihood
from mppp.inference.likelihood.profiled_loss import ProfiledLoss
from mppp.models.family import Embedding, Family, RateMixture
from mppp.models.shape import MAX_SMALL_COUNT, OWN_EFFORT
from mppp.numerics.linear_algebra import matvec


@dataclass(frozen=True)
class Batch:
    """The likelihoods of samples of one type and one count window."""

    small_counts: SmallCounts
    """With a row per sample."""
    other_cells: tuple[Blocks, ...]
    species: Floats
    """The total of each sample."""

    @classmethod
    def of(cls, likelihoods: Sequence[Likelihood]) -> "Batch":
        other_cells = tuple(
            Blocks.of(concatenate_rows(of_one_kind), np.array([cells.species.size for cells in of_one_kind]))
            for of_one_kind in zip(*(likelihood.other_cells for likelihood in likelihoods), strict=True)
        )
        rows = np.stack([likelihood.small_counts.species for likelihood in likelihoods])
        totals = np.array([likelihood.species.sum() for likelihood in likelihoods])
        return cls(replace(likelihoods[0].small_counts, species=rows), other_cells, totals)

    @classmethod
    def from_counts(
        cls, sample: Ints, counts: Ints, species: Floats, sample_count: int, window: CountWindow
    ) -> "Batch":
        """Complete counts within a window, from (sample, count, species) triples that are distinct and in order."""
        size = small_counts_size(np.inf, window)
        small = counts <= size
        rows = np.zeros((sample_count, size))
        rows[sample[small], counts[small] - 1] = species[small]
        large_counts = LargeCounts(species[~small], counts[~small].astype(float))
        blocks = Blocks.of(large_counts, np.bincount(sample[~small], minlength=sample_count))
        return cls(SmallCounts(rows, size, window), (blocks,), np.bincount(sample, species, sample_count).astype(float))

    @classmethod
    def in_cells_of(cls, template: Likelihood, species: Any) -> "Batch":
        """Samples that share the template's cells, from a row of species per sample."""
        species = np.asarray(species, dtype=float)
        edges = np.cumsum([cells.species.size for cells in (template.small_counts, *template.other_cells)])
        small, *others, _ = np.split(species, edges, axis=1)
        other_cells = tuple(
            Blocks.of(replace(take_rows(cells, np.nonzero(rows)[1]), species=rows[rows != 0]), (rows != 0).sum(1))
            for cells, rows in zip(template.other_cells, others, strict=True)
        )
        return cls(replace(template.small_counts, species=small), other_cells, species.sum(1))

    def evaluate(self, family: Family, x: Floats, samples: Ints) -> ProfiledLoss:
        """The loss of sample `samples[i]` at the coordinates `x[i]`."""
        if mixture := family.mixture():
            return self._evaluate_mixture(mixture, x, samples)
        if embedding := family.embedding(x):
            return _along_curve(self.evaluate(embedding.wider, embedding.point, samples), embedding)

        small_counts, batch_size = take_rows(self.small_counts, samples), self._small_counts_batch_size(family)
        rows = map_rows(
            _small_counts_kernel, x, small_counts, self.species[samples], batch_size=batch_size, family=family
        )
        derivatives, log_total, cancellation_error = rows[:, :-2], rows[:, -2], rows[:, -1]
        for all_blocks in self.other_cells:
            blocks = all_blocks.select(samples)
            if (has_blocks := blocks.blocks_per_sample > 0).any():
                points, batch_size = x[blocks.sample_of_block], family.batch_sizes.general
                by_block = map_rows(_block_kernel, points, blocks.cells, batch_size=batch_size, family=family)
                with np.errstate(invalid="ignore", over="ignore"):
                    derivatives[has_blocks] += np.add.reduceat(by_block, blocks.offsets[:-1][has_blocks])
        size = x.shape[1]
        hessian = derivatives[:, 1 + size :].reshape(-1, size, size)
        return ProfiledLoss(derivatives[:, 0], derivatives[:, 1 : 1 + size], hessian, cancellation_error, log_total)

    def _evaluate_mixture(self, mixture: RateMixture, z: Floats, samples: Ints) -> ProfiledLoss:
        min_count, max_count = self.small_counts.window
        inside = slice(min_count - 1, max_count)
        probabilities = poisson_probabilities(np.arange(1.0, self.small_counts.size + 1)[inside], mixture.rates)
        return penalised_loss(mixture, z, self.small_counts.species[samples, inside], probabilities)

    def _small_counts_batch_size(self, family: Family) -> int:
        cells, sizes = self.small_counts, family.batch_sizes
        batch_size = sizes.small_counts if cells.size == MAX_SMALL_COUNT else sizes.general
        sums_large_counts = any((edge or 0) > MAX_SMALL_COUNT for edge in (*cells.window, cells.open_from))
        return min(batch_size, sizes.general) if sums_large_counts else batch_size


def _along_curve(wider: ProfiledLoss, curve: Embedding) -> ProfiledLoss:
    """The chain rule along a curve y(x): f′ = gᵀy′ and f″ = y′ᵀHy′ + gᵀy″."""
    with np.errstate(invalid="ignore"):
        slope = (wider.gradient * curve.tangent).sum(1)
        curvature = (curve.tangent * matvec(wider.hessian, curve.tangent) + wider.gradient * curve.curvature).sum(1)
    return replace(wider, gradient=slope[:, None], hessian=curvature[:, None, None])


def _loss_with_derivatives(function: Callable[[Array], tuple[Array, Array]], x: Array) -> Array:
    """For each row of x: minus the function's value, gradient and Hessian, then whatever else it returns.

    Rows are independent, so the derivatives of their sum give each row's own.
    """

    def total(x: Array) -> tuple[Array, Any]:
        value, extra = function(x)
        return value.sum(), (value, extra)

    def hessian_column(direction: Array) -> Any:
        return jax.jvp(jax.grad(total, has_aux=True), (x,), (jnp.broadcast_to(direction, x.shape),), has_aux=True)

    gradient, hessian, (value, extra) = jax.vmap(hessian_column, out_axes=(None, 1, None))(jnp.eye(x.shape[1]))
    return jnp.column_stack([-value, -gradient, -hessian.reshape(len(x), -1), extra.T])


@Kernel
def _small_counts_kernel(x: Array, cells: SmallCounts, species: Array, family: Family) -> Array:
    """−(Σ n log μ − S log M) over the small counts, with derivatives, then log M and the cancellation error."""

    def one(x: Array, cells: SmallCounts, species: Array) -> tuple[Array, Array]:
        logs, log_total = cells.log_means(family.shape_at(x), OWN_EFFORT)
        # Without an upper edge, M is all the species less those below the window, and keeps their rounding error.
        subtracted = logs[: 0 if cells.window.max_count else cells.window.min_count - 1]
        cancellation_error = 2e-15 * species * jnp.exp(subtracted - log_total).sum()
        return sum_n_log_mu(cells.species, logs) - species * log_total, jnp.stack([log_total, cancellation_error])

    return _loss_with_derivatives(lambda x: jax.vmap(one, out_axes=(0, 1))(x, cells, species), x)


@Kernel
def _block_kernel(x: Array, cells: Cells, family: Family) -> Array:
    """−Σ n log μ over each block, with derivatives."""

    def one(x: Array, cells: Cells) -> Array:
        return sum_n_log_mu(cells.species, cells.log_means(family.shape_at(x), OWN_EFFORT))

    return _loss_with_derivatives(lambda x: (jax.vmap(one)(x, cells), jnp.zeros((0, len(x)))), x)
