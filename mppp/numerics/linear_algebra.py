"""Stacks of tiny matrices, handled elementwise."""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from mppp.data.checks import Floats


def matvec(matrices: Any, vectors: Any) -> Any:
    """Each matrix times its vector. Unlike `einsum`, this rounds alike however many there are."""
    return sum(matrices[..., j] * vectors[..., j, None] for j in range(vectors.shape[-1]))


def matmul(a: Array, b: Array) -> Array:
    """The product of each pair of matrices, which for the smallest is elementwise work that the compiler can fuse."""
    return a @ b if b.shape[-1] > 4 else (a[..., :, :, None] * b[..., None, :, :]).sum(-2)


def symmetric_eigen(matrices: Array) -> tuple[Array, Array]:
    """Eigenvalues, in no order, and eigenvectors as columns, from the lower triangles.

    A 2 × 2 matrix takes one Jacobi rotation, at a tenth of the cost of a call to LAPACK.
    """
    if matrices.shape[-1] == 1:
        return matrices[:, 0], jnp.ones_like(matrices)
    if matrices.shape[-1] > 2:
        return jnp.linalg.eigh(matrices, symmetrize_input=False)
    a, b, c = matrices[:, 0, 0], matrices[:, 1, 0], matrices[:, 1, 1]
    half_gap = (c - a) / 2
    denominator = half_gap + jnp.where(half_gap < 0, -1, 1) * jnp.hypot(half_gap, b)
    tangent = b / jnp.where(denominator == 0, 1, denominator)
    cosine = 1 / jnp.sqrt(1 + tangent**2)
    rotation = jnp.stack([cosine, tangent * cosine, -tangent * cosine, cosine], axis=1).reshape(-1, 2, 2)
    return jnp.stack([a - tangent * b, c + tangent * b], axis=1), rotation


@jax.custom_jvp
def inverse_root(matrices: Array) -> Array:
    """The upper triangular U with UUᵀ the inverse of each positive definite matrix, by Gram–Schmidt."""
    size = matrices.shape[-1]

    def add_column(j: Array, root: Array) -> Array:
        overlaps = (root * matrices[:, j, :, None]).sum(1)
        length = jnp.sqrt(matrices[:, j, j] - (overlaps**2).sum(-1))
        return root.at[:, :, j].set((jax.nn.one_hot(j, size) - (root * overlaps[:, None]).sum(-1)) / length[:, None])

    return jax.lax.fori_loop(0, size, add_column, jnp.zeros_like(matrices))


@inverse_root.defjvp
def _inverse_root_derivative(matrices: tuple[Array], tangents: tuple[Array]) -> tuple[Array, Array]:
    """dU = −U Φ(Uᵀ dA U), where Φ keeps the upper triangle and halves the diagonal."""
    root, size = inverse_root(*matrices), matrices[0].shape[-1]
    kept = jnp.triu(jnp.ones((size, size))) - np.eye(size) / 2
    return root, -matmul(root, kept * matmul(root.mT, matmul(*tangents, root)))


def inverse_quadratic_form(matrices: Floats, vector: Floats) -> Floats:
    """gᵀA⁻¹g for each positive semidefinite A. It is huge, but finite, where g points along a null direction of A."""
    scale = np.sqrt(np.abs(np.diagonal(matrices, axis1=-2, axis2=-1)) + 1e-30)
    eigenvalues, eigenvectors = np.linalg.eigh(matrices / scale[..., :, None] / scale[..., None, :])
    components = matvec(eigenvectors.mT, vector / scale)
    return (components**2 / np.maximum(eigenvalues, 1e-13)).sum(-1)
