"""The map from a Hermitian matrix to the probabilities of rank-one effects, and its adjoint."""

import math

import numpy as np
from scipy.sparse.linalg import LinearOperator

from .._core.data import Kronecker, Matrix
from .._validation.layout import Hermitian
from .._validation.types import Array, Floats
from .matrices import Data
from .operators import OperatorData

BLOCK_ENTRIES = 2**15  # of the kets at a time, so that temporaries stay in cache


class Kets(LinearOperator):  # type: ignore[misc]
    """Any kets, in O(m d^2)."""

    def __init__(self, kets: Array) -> None:
        super().__init__(float, (len(kets), kets.shape[1] ** 2))
        self.kets, self.layout = kets, Hermitian(kets.shape[1])
        rows = max(256, BLOCK_ENTRIES // kets.shape[1])
        self.blocks = [slice(start, start + rows) for start in range(0, len(kets), rows)]

    def _matvec(self, x: Floats) -> Floats:
        state = self.layout.unpack(x).T
        # Viewed as reals, a row-wise product is the real part of the complex inner product.
        return np.concatenate(
            [
                np.einsum(
                    "ij,ij->i", (self.kets[rows] @ state).view(float), self.kets[rows].view(float)
                )
                for rows in self.blocks
            ]
        )

    def _rmatvec(self, u: Floats) -> Floats:
        u = u.reshape(-1, 1)
        terms = (self.kets[rows].T @ (u[rows] * self.kets[rows].conj()) for rows in self.blocks)
        return self.layout.pack(sum(terms, np.zeros(self.layout.shape, complex)))


class ProductKets(OperatorData):
    """Kets ``sqrt(size) * kron(left[a], right[b])`` with few distinct factors."""

    rounding = (0.0, 0.0)

    def __init__(self, left: Array, right: Array, pairs: Array, sizes: Floats) -> None:
        projectors = (kets[:, :, None] * kets.conj()[:, None, :] for kets in (left, right))
        self.terms = (*(np.ascontiguousarray(e.real + e.imag) for e in projectors), pairs, sizes)
        self.name, self.shape = "effects", (len(pairs), (left.shape[1] * right.shape[1]) ** 2)

    def core(self, threads: int, by_columns: bool = False) -> Matrix:
        return Kronecker(*self.terms)

    def raw(self) -> LinearOperator:
        return LinearOperator(self.shape, self._forward, self._adjoint, dtype=float)

    def _forward(self, x: Floats) -> Floats:
        return self.core(1).matvec(x)

    def _adjoint(self, u: Floats) -> Floats:
        return self.core(1).rmatvec(u)


def product_kets(left: Floats, right: Floats, pairs: Array, sizes: Floats) -> Array:
    """The kets that a ProductKets has these terms for, up to their phases."""

    def kets_of(packed: Floats) -> Array:
        projectors = np.array([Hermitian(len(one)).unpack(one) for one in packed])
        pivots = np.einsum("kii->ki", projectors).real.argmax(axis=1)
        columns = projectors[np.arange(len(packed)), :, pivots]
        return np.asarray(columns / np.linalg.norm(columns, axis=1, keepdims=True))

    a, b = np.divmod(pairs, len(right))
    grids = kets_of(left)[a, :, None] * kets_of(right)[b, None, :]
    return np.asarray(grids.reshape(len(pairs), -1) * np.sqrt(sizes)[:, None])


def measurements(kets: Array) -> Data:
    order = kets.shape[1]
    left_order = max(k for k in range(1, math.isqrt(order) + 1) if order % k == 0)
    product = None
    if left_order > 1 and kets.any(axis=1).all():
        product = _factorise(kets.reshape(len(kets), left_order, -1))
    return product or OperatorData("effects", Kets(kets))


def _factorise(grids: Array) -> ProductKets | None:
    """Each ket, as a matrix, must have rank one to within rounding."""
    random = np.random.default_rng(0)
    m, p, q = grids.shape
    probes = [random.standard_normal((2, order, 2)).view(complex)[..., 0] for order in (p, q)]
    sketches = (grids.reshape(-1, q) @ probes[1][0]).reshape(m, p), probes[0][0] @ grids
    (left, a), (right, b) = (_distinct(s, probe) for s, probe in zip(sketches, probes, strict=True))
    if len(left) * len(right) > 8 * m:
        return None
    sizes = np.empty(m)
    for start in range(0, m, 512):
        rows = slice(start, start + 512)
        units = (left[a[rows], :, None] * right[b[rows], None, :]).reshape(-1, p * q)
        kets = grids[rows].reshape(-1, p * q)
        amplitudes = np.einsum("ij,ij->i", units.conj(), kets)
        sizes[rows] = np.abs(amplitudes) ** 2
        errors = (kets - amplitudes[:, None] * units).view(float)
        if not (np.einsum("ij,ij->i", errors, errors) <= 1e-29 * sizes[rows]).all():
            return None
    return ProductKets(left, right, a * len(right) + b, sizes)


def _distinct(vectors: Array, probes: Array) -> tuple[Array, Array]:
    """The distinct directions among the rows, as unit vectors, and which one each row has."""
    with np.errstate(all="ignore"):
        marks = np.abs(vectors @ probes.T)
        keys = np.nan_to_num(marks[:, 0] / marks.sum(axis=1))
    order = np.argsort(keys)
    is_new = np.diff(keys[order], prepend=-1) > 1e-11
    which = np.empty(len(keys), np.intp)
    which[order] = np.cumsum(is_new) - 1
    chosen = vectors[order[is_new]]
    return chosen / np.linalg.norm(chosen, axis=1, keepdims=True), which
