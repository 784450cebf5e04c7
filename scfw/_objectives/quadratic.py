"""A convex quadratic."""

from __future__ import annotations

import math
from contextlib import nullcontext
from typing import Any

import numpy as np
from scipy import linalg, sparse
from scipy.sparse.linalg import LinearOperator, splu

from .._core import objectives
from .._core.data import Dense, Implicit, Matrix
from .._core.objectives import Model
from .._host.blas import blas_threads
from .._storage.krylov import ritz_values
from .._storage.matrices import SparseData
from .._storage.operators import as_operator, is_operator, measure_rounding, rounding_caveat
from .._validation import arrays, labels
from .._validation.layout import Layout
from .._validation.types import ArrayLike, Floats, MatrixLike, Shape
from .base import Needs, Objective, Traits

ROUNDINGS = 16  # of the diagonal, for each row: that far below 0 an eigenvalue is only rounding
SMALL = 100  # up to this order, an operator or a sparse matrix is cheapest as an array
PROBED = 1e-6  # of the largest eigenvalue: what products with an operator can be trusted to


class Quadratic(Objective):
    """A convex quadratic, such as half a portfolio's variance.

        f(x) = ½ xᵀQx + linear·x

    Parameters
    ----------
    Q : (n, n) matrix
        An array, DataFrame, sparse matrix or operator that is symmetric and positive semidefinite.
    linear : float or (n,) array, optional
        0 by default.

    Attributes
    ----------
    nu : float
        The order of self-concordance, 3. In a sum it takes that of the other terms.

    See Also
    --------
    LeastSquares : Takes a factor of Q.

    Examples
    --------
    The portfolio of least variance holds independent assets in inverse proportion to theirs.

    >>> import scfw
    >>> scfw.minimize(scfw.Quadratic([[1, 0], [0, 3]]), scfw.Simplex()).x.round(3)
    array([0.75, 0.25])
    """

    def __init__(self, Q: MatrixLike, linear: ArrayLike | None = None) -> None:
        self._Q = _read(as_operator("Q", Q) if is_operator(Q) else Q)
        self._axes = labels.match_square(labels.read("Q", Q))[:1]
        self._axes = labels.match(self._axes, labels.as_vector(labels.read("linear", linear)))
        n, implicit = self._Q.shape[0], isinstance(self._Q, LinearOperator)
        self._diagonal = None if implicit else np.array(self._Q.diagonal())
        self._linear = None
        if linear is not None:
            self._linear = arrays.vector("linear", linear, n, "column", scalar_ok=True)
        self._traits = Traits(has_barrier=False, wide_support=implicit)
        self._rounding = measure_rounding((_checked_product(self._Q), n)) if implicit else (0, 0)

    def __repr__(self) -> str:
        return f"Quadratic({self._Q.shape[0]} variables)"

    @property
    def M(self) -> float:
        """The constant of self-concordance, 0."""
        return 0.0

    def _arguments(self) -> dict[str, Any]:
        return {"Q": self._Q, "linear": self._linear}

    def _layout(self, shape: Shape | None, is_complex: bool = False) -> Layout:
        n = self._Q.shape[0]
        if shape is not None and len(shape) > 1 and math.prod(shape) == n and max(shape) < n:
            return Layout(shape)
        return Layout((n,), self._axes[0].labels if self._axes else None)

    def _model(self, layout: Layout, needs: Needs) -> Model:
        Q, diagonal, n = self._Q, self._diagonal, layout.size
        if diagonal is not None and _is_diagonal(Q):
            return objectives.Ridge(n, diagonal, self._linear)
        model = objectives.Quadratic(self._matrix(needs.threads), diagonal)
        if self._linear is None:
            return model
        return objectives.Sum(model, objectives.Ridge(n, None, self._linear))

    def _matrix(self, threads: int) -> Matrix:
        """By columns, so that a product skips those where its vector is 0."""
        Q = self._Q
        if isinstance(Q, np.ndarray):
            return Dense(Q.T, threads)
        if sparse.issparse(Q):
            return SparseData("Q", Q).core(threads)
        product = _checked_product(Q)
        return Implicit(product, product, Q.shape, threads, rounding=self._rounding)

    def _caveat(self) -> str:
        return rounding_caveat("Q", self._rounding)

    def _why_outside(self, x: Floats) -> str:
        return "the objective is not finite there"


def _is_diagonal(Q: Any) -> bool:
    if sparse.issparse(Q):
        return bool(Q.nnz == np.count_nonzero(Q.diagonal()))
    return not Q[0, 1:].any() and np.count_nonzero(Q) == np.count_nonzero(Q.diagonal())


def _checked_product(Q: LinearOperator) -> Any:
    return lambda v: arrays.returned("Q.matvec", Q.matvec(v), Q.shape[:1])


def _read(Q: Any) -> Any:
    """A copy that is exactly symmetric, as an array or in CSC; or the operator itself."""
    if not (sparse.issparse(Q) or isinstance(Q, LinearOperator)):
        Q = arrays.numeric("Q", Q)
    if len(Q.shape) != 2 or Q.shape[0] != Q.shape[1]:
        raise ValueError(f"Q must be a square matrix, but its shape is {Q.shape}")
    n = Q.shape[0]
    arrays.check_size("Q", Q.shape)
    single = Q.dtype is not None and Q.dtype == np.float32
    margin = ROUNDINGS * min(n, SMALL) * float(np.finfo(np.float32 if single else float).eps)
    if isinstance(Q, LinearOperator):
        if n > SMALL:
            return _probe(Q)
        Q = np.column_stack([_checked_product(Q)(unit) for unit in np.eye(n)])
    if sparse.issparse(Q) and n > SMALL:
        return _read_sparse(Q, margin)
    Q = np.asarray(arrays.numeric("Q", Q), dtype=float)
    if not linalg.issymmetric(Q):
        Q = arrays.hermitian("Q", arrays.finite("Q", Q))
    own = np.array(Q, order="C")  # first the factor's room: fresh memory costs as much as a pass
    own.flat[:: n + 1] = _raised(Q.diagonal(), margin)
    with blas_threads(1) if n > SMALL else nullcontext():
        failed = linalg.lapack.dpotrf(own.T, lower=True, clean=False, overwrite_a=True)[1]
        if failed or not math.isfinite(own.trace()):  # any NaN or inf reaches the diagonal
            lowest = linalg.eigvalsh(arrays.finite("Q", Q), subset_by_index=(0, 0))[0]
            raise _indefinite(f"has eigenvalue {lowest:.3g}")
    own[:] = Q
    return own


def _raised(diagonal: Floats, margin: float) -> Floats:
    """With this diagonal, a semidefinite matrix is definite beyond rounding."""
    largest = float(diagonal.max())
    return diagonal * (1 + margin) + (margin**2 * largest if largest > 0 else np.finfo(float).tiny)


def _read_sparse(given: Any, margin: float) -> Any:
    data = SparseData("Q", given)
    data.check()
    Q = sparse.csc_array(data.raw())
    skew = abs(Q - Q.T)
    if skew.max() > math.sqrt(margin) * abs(Q).max():
        i, j = np.unravel_index(skew.argmax(), Q.shape)
        raise ValueError(
            f"Q must be symmetric, but Q[{i}, {j}] is {Q[i, j]} and Q[{j}, {i}] is {Q[j, i]}"
        )
    Q = sparse.csc_array(Q / 2 + Q.T / 2)
    diagonal = Q.diagonal()
    raised = _raised(diagonal, margin)
    if (raised >= abs(Q).sum(axis=0) - np.abs(diagonal)).all():  # by Gershgorin's theorem
        return Q
    shifted = sparse.csc_array(Q + sparse.diags_array(raised - diagonal))
    try:  # without pivoting, the pivots have the eigenvalues' signs
        factor = splu(
            shifted, "MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True}
        )
    except RuntimeError:
        raise _indefinite("has a negative eigenvalue") from None
    if (factor.perm_r != factor.perm_c).any() or (factor.U.diagonal() <= 0).any():
        raise _indefinite("has a negative eigenvalue")
    return Q


def _probe(Q: LinearOperator) -> LinearOperator:
    product = _checked_product(Q)
    u, v = np.random.default_rng(0).standard_normal((2, Q.shape[0]))
    Qu, Qv = product(u.copy()), product(v.copy())
    if abs(np.sum(u * Qv - v * Qu)) > 10 * PROBED * math.sqrt(np.sum(Qu**2 + Qv**2)):
        raise ValueError("Q must be symmetric, but u @ Q @ v and v @ Q @ u differ for random u, v")
    values = ritz_values(lambda vector: product(vector.copy()), Q.shape[0])
    if not values[0] >= -PROBED * abs(values[-1]):
        raise _indefinite(f"has an eigenvalue of {values[0]:.3g} or less")
    return Q


def _indefinite(fault: str) -> ValueError:
    return ValueError(
        f"Q must be positive semidefinite, but it {fault}, so the objective is not convex; if "
        "that is noise, raise its diagonal or clip its eigenvalues at 0"
    )
