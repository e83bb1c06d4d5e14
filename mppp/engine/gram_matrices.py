"""The products FFᵀ of sparse matrices F that are too wide to hold, from one block of their columns at a time."""

from collections.abc import Callable, Iterable
from functools import partial
from typing import Any

import numpy as np
from jax import Array
from scipy.sparse import csr_array

from mppp.engine.batches import padded_size, with_zero_rows
from mppp.engine.compilation import Kernel
from mppp.engine.devices import chosen_devices, current_device, is_accelerator
from mppp.engine.execution import Execution, split_range

_DENSE_CELLS = 2**22
_DENSE_SHARE = 1 / 16
"""A column that is fuller than this is multiplied faster with its zeros than without them."""

Blocks = tuple[list[csr_array], np.ndarray]
"""Some columns of each F, and an array that is only to be added up."""


def add_products(
    totals: np.ndarray, blocks: Callable[[Any], Blocks], tasks: Iterable[Any], advance: Callable[[int], None]
) -> Any:
    """Adds each task's FFᵀ to the `totals`, and returns the sum of the other arrays.

    Blocks are made on all cores, and are added up in order. Their full columns are multiplied on an accelerator or a
    device that was chosen, and otherwise by BLAS.
    """

    def prepared(task: Any) -> tuple[list[tuple[Any, Any]], np.ndarray]:
        matrices, other = blocks(task)
        return list(map(_split_by_fill, matrices)), other

    rows, others = totals.shape[1], 0
    width, on_device = max(_DENSE_CELLS // rows, 256), bool(chosen_devices()) or is_accelerator(current_device())
    for parts, other in Execution().map(prepared, tasks):
        for total, (full, sparse) in zip(totals, parts, strict=True):
            for start in range(0, full.shape[1], width):
                dense = (full if full.shape[1] <= width else full[:, start : start + width]).toarray()
                padded = padded_size(dense.shape[1], 256)
                total += _product(with_zero_rows(dense.T, padded)) if on_device else dense @ dense.T
            if sparse.nnz:
                add = partial(_add_sparse_product, total, sparse, sparse.T.tocsr())
                list(Execution().map(add, split_range(rows, max(_DENSE_CELLS // (4 * rows), 1))))
        others = others + other
        advance(1)
    return others


def _split_by_fill(block: csr_array) -> tuple[Any, Any]:
    fill = np.bincount(block.indices, minlength=block.shape[1])
    is_full = fill > _DENSE_SHARE * block.shape[0]
    if is_full.all():
        return block, csr_array((block.shape[0], 0))
    return block[:, np.flatnonzero(is_full)], block[:, np.flatnonzero(~is_full)]


def _add_sparse_product(total: np.ndarray, block: csr_array, transposed: csr_array, rows: range) -> None:
    total[rows.start : rows.stop] += (block[rows.start : rows.stop] @ transposed).toarray()


@Kernel
def _product(transposed: Array) -> Array:
    return transposed.T @ transposed
