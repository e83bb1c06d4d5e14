"""The product FFᵀ of a sparse matrix F that is too wide to hold, from one block of its columns at a time."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, TypeVar

import numpy as np
from jax import Array
from scipy.sparse import csr_array

from mppp.engine.batches import padded_size, with_zero_rows
from mppp.engine.compilation import Kernel
from mppp.engine.devices import chosen_devices, current_device, is_accelerator
from mppp.engine.execution import Execution, split_range

ENTRIES_PER_BLOCK = 2**21

_DENSE_CELLS = 2**22
_DENSE_SHARE = 1 / 16
"""A column that is fuller than this is multiplied faster with its zeros than without them."""

_Task = TypeVar("_Task")


def gram_matrix(
    rows: int, block: Callable[[_Task], csr_array], tasks: Sequence[_Task], finished: Callable[[_Task], None]
) -> np.ndarray:
    """Σ FFᵀ over the `block` of each task. Blocks are made on all cores, and are added up in order.

    The full columns are multiplied on an accelerator or a device that was chosen, and otherwise by BLAS.
    """
    total, on_device = np.zeros((rows, rows)), bool(chosen_devices()) or is_accelerator(current_device())
    width = max(_DENSE_CELLS // rows, 256)
    blocks = Execution().map(lambda task: _split_by_fill(block(task)), tasks)
    for task, (full, sparse) in zip(tasks, blocks, strict=True):
        for start in range(0, full.shape[1], width):
            dense = (full if full.shape[1] <= width else full[:, start : start + width]).toarray()
            total += (
                _product(with_zero_rows(dense.T, padded_size(dense.shape[1], 256))) if on_device else dense @ dense.T
            )
        if sparse.nnz:
            add = partial(_add_sparse_product, total, sparse, sparse.T.tocsr())
            list(Execution().map(add, split_range(rows, max(_DENSE_CELLS // (4 * rows), 1))))
        finished(task)
    return total


def consecutive_blocks(entries: np.ndarray) -> list[slice]:
    """Runs of columns that hold about `ENTRIES_PER_BLOCK` of these entries, or of one column that holds more."""
    starts = np.unique((entries.cumsum() - entries) // ENTRIES_PER_BLOCK, return_index=True)[1].tolist()
    return [slice(start, stop) for start, stop in zip(starts, [*starts[1:], len(entries)], strict=True)]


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
