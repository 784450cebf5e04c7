"""Our dense kernels beside BLAS, across sizes: python benchmarks/dense_kernels.py"""

from functools import partial

import numpy as np
from scipy.linalg import blas

import scfw
import tables
from scfw._core.data import Dense
from scfw._host.threads import default_threads, solve_threads
from scfw._objectives.base import Needs
from tables import Table
from timing import format_seconds, series_seconds

ROWS, COLUMNS = 5000, (30, 100, 200, 400, 900)


def dense_kernels() -> Table:
    threads = default_threads()
    yield "Columns", "A @ x", "A.T @ u", "Gram matrix"
    for n in COLUMNS:
        A = np.asfortranarray(np.random.default_rng(0).random((ROWS, n)))
        matrix, x, u = Dense(A, threads), np.ones(n), np.ones(ROWS)
        model = scfw.LeastSquares(A, u)._model(None, Needs(threads))
        model.py_move_to(x)
        cells = []
        for ours, theirs in (
            (partial(matrix.matvec, x), partial(blas.dgemv, 1.0, A, x)),
            (partial(matrix.rmatvec, u), partial(blas.dgemv, 1.0, A, u, trans=1)),
            (model.py_hessian, partial(blas.dsyrk, 1.0, A, trans=1)),
        ):
            with solve_threads(threads, claimed=True):
                seconds = series_seconds(ours)
            cells.append(f"{format_seconds(seconds)}, {seconds / series_seconds(theirs):.2f}×")
        yield str(n), *cells


if __name__ == "__main__":
    tables.show(dense_kernels())
