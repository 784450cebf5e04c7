"""Every way to hand over a data matrix."""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import aslinearoperator


def compressed(kind, index_type=np.int32, value_type=np.float64):
    def convert(A):
        matrix = kind(A.astype(value_type))
        matrix.indices = matrix.indices.astype(index_type)
        matrix.indptr = matrix.indptr.astype(index_type)
        return matrix

    return convert


def window(A):
    """A view whose surroundings spoil the result of any read past its edges."""
    padded = np.full((A.shape[0] + 2, A.shape[1] + 3), np.nan)
    padded[1:-1, 1:-2] = A
    return padded[1:-1, 1:-2]


FORMATS = {
    "C": np.ascontiguousarray,
    "F": np.asfortranarray,
    "C-float32": lambda A: np.ascontiguousarray(A, dtype=np.float32),
    "F-float32": lambda A: np.asfortranarray(A, dtype=np.float32),
    "C-window": window,
    "F-window": lambda A: window(A.T).T,
    "reversed": lambda A: A[::-1].copy()[::-1],
    "csr": compressed(sparse.csr_array),
    "csc": compressed(sparse.csc_array),
    "csr-int64": compressed(sparse.csr_array, np.int64),
    "csc-int64": compressed(sparse.csc_array, np.int64),
    "csr-float32": compressed(sparse.csr_matrix, value_type=np.float32),
    "operator": aslinearoperator,
}


def nonnegative_matrix(m, n, seed=0, density=0.6):
    """No row is zero, and float32 holds every entry exactly, so all formats agree."""
    random = np.random.default_rng(seed)
    present = random.random((m, n)) < density
    present[np.arange(m), random.integers(n, size=m)] = True
    return (random.uniform(0.2, 2, (m, n)) * present).astype(np.float32).astype(np.float64)


def signed_matrix(m, n, seed=0, density=0.6):
    signs = np.random.default_rng(seed + 1).choice([-1.0, 1.0], (m, n))
    return signs * nonnegative_matrix(m, n, seed, density)
