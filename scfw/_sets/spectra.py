"""Decompositions that fall back on QR iteration where LAPACK's faster drivers fail."""

import contextlib
from typing import Any

import numpy as np
from scipy import linalg

from .._host.blas import blas_threads
from .._validation.types import Array, Floats
from .tolerances import ROUNDOFF

BRIEF_ORDERS = range(64, 1500)  # of a factor that would wake threads, and is too brief to gain


def eigh(matrix: Array) -> tuple[Floats, Array]:
    try:
        values, vectors = np.linalg.eigh(matrix)
    except np.linalg.LinAlgError:
        values, vectors = linalg.eigh(matrix, driver="ev")
    return values, vectors


def falling(matrix: Array) -> tuple[Floats, Array]:
    values, vectors = eigh(matrix)
    return values[::-1], vectors[:, ::-1]


def eigenpairs(matrix: Array, first: int, last: int) -> tuple[Floats, Array]:
    """The eigenvalues with these indices in rising order and those between, and their vectors."""
    with contextlib.suppress(np.linalg.LinAlgError):
        values, vectors = linalg.eigh(matrix, subset_by_index=(first, last), check_finite=False)
        if len(values) > last - first:  # within a cluster it can find too few, and report success
            return values, vectors
    values, vectors = eigh(matrix)
    return values[first : last + 1], vectors[:, first : last + 1]


def eigenpair(matrix: Array, index: int) -> tuple[float, Array]:
    values, vectors = eigenpairs(matrix, index, index)
    return float(values[0]), vectors[:, 0]


def is_below(matrix: Array, ceiling: float) -> bool:
    """Whether a Cholesky factor proves that no eigenvalue reaches the ceiling."""
    room = -matrix
    room.flat[:: len(room) + 1] += ceiling
    (factorise,) = linalg.get_lapack_funcs(("potrf",), (room,))
    # SciPy has its own BLAS, whose threads would go on spinning against NumPy's.
    with blas_threads(1) if len(room) in BRIEF_ORDERS else contextlib.nullcontext():
        factor, failed = factorise(room.T, lower=True, clean=False, overwrite_a=True)
    return not failed and bool(np.isfinite(factor.trace()))


def svd(matrix: Array, vectors: bool = True) -> Any:
    try:
        return np.linalg.svd(matrix, False) if vectors else np.linalg.svd(matrix, compute_uv=False)
    except np.linalg.LinAlgError:
        return linalg.svd(matrix, full_matrices=False, compute_uv=vectors, lapack_driver="gesvd")


def narrow_svd(wide: Floats) -> tuple[Floats, Floats, Floats]:
    """Left vectors, values and right vectors, without those that are only rounding.

    The Gram matrix's eigenvectors turn the rows so that, at a low rank, most of them vanish.
    """
    size = float(max(wide.max(), -wide.min())) or 1.0
    rows = wide / size
    turn = eigh(rows @ rows.T)[1]
    rows = np.matmul(turn.T / size, wide, out=rows)
    lengths = np.sqrt(np.einsum("ij,ij->i", rows, rows))
    kept = lengths > ROUNDOFF * lengths.sum()
    right, values, left = svd(rows[kept].T)
    return turn[:, kept] @ left.T, values * size, right
