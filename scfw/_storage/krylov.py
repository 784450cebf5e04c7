"""Eigenvalues of a symmetric matrix that is known only by its products."""

import math
import time
from collections.abc import Callable

import numpy as np

from .._validation.types import Floats

DIMENSIONS = 40  # enough to find an eigenvalue that stands apart from the rest
STIRRING = 1e-3  # of noise in each new vector, so that the space goes on growing


def ritz_values(product: Callable[[Floats], Floats], n: int, deadline: float = math.inf) -> Floats:
    """Those on a Krylov space, ascending: exact for a small n. NaN on overflow."""
    random = np.random.default_rng(0)
    basis, images = np.zeros((2, min(n, DIMENSIONS), n))
    vector = random.standard_normal(n)
    with np.errstate(all="ignore"):
        for k in range(len(basis)):
            began = time.perf_counter()
            vector = vector / (np.abs(vector).max() or 1) + STIRRING * random.standard_normal(n)
            for _ in range(2):
                vector -= np.einsum("k,kn->n", np.einsum("kn,n->k", basis[:k], vector), basis[:k])
            basis[k] = vector / math.sqrt(np.square(vector).sum())
            images[k] = vector = product(basis[k])
            if not np.isfinite(vector).all():
                return np.full(1, np.nan)
            now = time.perf_counter()
            if now + 2 * (now - began) >= deadline:  # the caller needs time for a pass too
                break
    # einsum and not @: a BLAS call would leave its threads spinning beside ours.
    return np.linalg.eigvalsh(np.einsum("in,jn->ij", basis[: k + 1], images[: k + 1]))
