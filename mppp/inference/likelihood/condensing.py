"""A likelihood on few cells, for samplers and searches that evaluate it many thousands of times.

log μ is smooth in the count and in log-time, so the species in a narrow range of either can be moved to the four nodes
of Gauss's rule for their own distribution, which keeps seven moments.
"""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import block_diag, eye_array

from mppp.data.checks import Bools, Floats
from mppp.engine.batches import concatenate_rows, take_rows
from mppp.inference.likelihood.batch import Batch
from mppp.inference.likelihood.cells import Cells, LargeCounts, Periods
from mppp.inference.likelihood.poisson import Likelihood
from mppp.inference.likelihood.ragged_cells import RaggedCells
from mppp.models.shape import MAX_SMALL_COUNT
from mppp.numerics.gauss import gauss_rule_for_points

_NODES = 4
_FEW_CELLS = 16
"""In a batch, a sample with no more cells of a kind than this keeps them as they are."""


class Condensed(NamedTuple):
    likelihood: Likelihood
    interpolation: Any
    """The sparse matrix that shares out each old cell (rows) among the new (columns)."""


def condense(likelihood: Likelihood) -> Condensed:
    """Four nodes for each doubling of the count or unit of log-time. That keeps about nine digits of the likelihood."""
    kinds = [_condense_cells(cells) for cells in likelihood.other_cells]
    unchanged = eye_array(likelihood.small_counts.species.size)
    interpolation = block_diag([unchanged, *(matrix for _, matrices in kinds for matrix in matrices)])
    return Condensed(replace(likelihood, other_cells=tuple(cells for cells, _ in kinds)), interpolation.tocsr())


def condense_roughly(batch: Batch) -> tuple[Batch, Bools]:
    """A batch on fewer nodes still, on which a search can get near the optimum. Also which samples were changed."""
    changed, kinds = np.zeros(batch.species.size, bool), []
    for ragged in batch.other_cells:
        has_many = ragged.cells_per_sample > _FEW_CELLS
        if isinstance(ragged.cells, Periods) or not has_many.any():
            kinds.append(ragged)
            continue
        kept = ragged.select(np.flatnonzero(~has_many))
        nodes = _rough_nodes(ragged if has_many.all() else ragged.select(np.flatnonzero(has_many)))
        sizes = np.append(kept.cells_per_sample, nodes.cells_per_sample)
        both = RaggedCells.of(concatenate_rows([kept.cells, nodes.cells]), sizes)
        kinds.append(both.select(np.argsort(np.argsort(has_many, kind="stable"))))
        changed |= has_many
    return replace(batch, other_cells=tuple(kinds)), changed


def _condense_cells(cells: Cells) -> tuple[Cells, list[Any]]:
    """The new cells, and the interpolation matrix of each range."""
    if isinstance(cells, Periods) or cells.species.size <= _NODES:
        return cells, [eye_array(cells.species.size)] if cells.species.size else []
    position = cells.counts if isinstance(cells, LargeCounts) else cells.log_times
    ranges = np.floor(np.log2(position) if isinstance(cells, LargeCounts) else position)
    cuts = np.flatnonzero(np.diff(ranges)) + 1
    rules = map(_rule_with_interpolation, np.split(position, cuts), np.split(cells.species, cuts))
    nodes_by_range, species_by_range, matrices = zip(*rules, strict=True)
    nodes, species = np.concatenate(nodes_by_range), np.concatenate(species_by_range)
    if isinstance(cells, LargeCounts):
        return LargeCounts(species, nodes), list(matrices)
    return replace(cells, species=species, log_times=nodes, rho=np.full(nodes.size, cells.rho[0])), list(matrices)


def _rule_with_interpolation(x: Floats, species: Floats) -> tuple[Floats, Floats, Floats]:
    """Gauss's nodes and weights, and the value of each node's Lagrange polynomial (columns) at each x (rows)."""
    if np.unique(x).size <= _NODES:
        return x, species, np.eye(x.size)
    (nodes,), (weights,) = gauss_rule_for_points(x, species, np.zeros(1, int), _NODES)
    nodes, weights = nodes[weights > 0], weights[weights > 0]
    others = [np.delete(nodes, i) for i in range(nodes.size)]
    lagrange = [((x[:, None] - rest) / (node - rest)).prod(1) for node, rest in zip(nodes, others, strict=True)]
    return nodes, weights, np.column_stack(lagrange)


def _rough_nodes(ragged: RaggedCells) -> RaggedCells:
    """Four nodes for each two units of log-count or one of log-time. Each sample has cells, and they are in order."""
    cells: Any = ragged.cells
    is_counts = isinstance(cells, LargeCounts)
    position = np.log(cells.counts / MAX_SMALL_COUNT) / 2 if is_counts else cells.log_times
    is_start = np.diff(np.floor(position), prepend=0) != 0
    is_start[ragged.offsets[:-1]] = True
    starts = np.flatnonzero(is_start)
    nodes, species = gauss_rule_for_points(position, cells.species, starts, _NODES)
    used = species > 0
    first_cell = starts[np.nonzero(used)[0]]
    offsets = np.searchsorted(first_cell, ragged.offsets)
    if is_counts:
        return RaggedCells(LargeCounts(species[used], MAX_SMALL_COUNT * np.exp(2 * nodes[used])), offsets)
    return RaggedCells(replace(take_rows(cells, first_cell), species=species[used], log_times=nodes[used]), offsets)
