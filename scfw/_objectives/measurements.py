"""The map from a Hermitian matrix to the probabilities of rank-one effects, and its adjoint."""

import math

import numpy as np
from scipy.sparse.linalg import LinearOperator

from .._layout import Hermitian
from .._types import Array, Floats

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


class ProductKets(LinearOperator):  # type: ignore[misc]
    """Kets ``size * kron(left[a], right[b])`` with few distinct factors.

    Local measurements give these. The probabilities of all pairs of factors are then two small
    matrix products.
    """

    def __init__(self, left: Array, right: Array, pairs: Array, sizes: Floats) -> None:
        self.orders = (left.shape[1], right.shape[1])
        self.layout = Hermitian(math.prod(self.orders))
        super().__init__(float, (len(pairs), self.layout.size))
        self.left, self.right = (
            (factors.conj()[:, :, None] * factors[:, None, :]).reshape(len(factors), -1)
            for factors in (left, right)
        )
        self.right_as_reals = self.right.conj().view(float)
        self.pairs, self.sizes = pairs, sizes

    def _matvec(self, x: Floats) -> Floats:
        p, q = self.orders
        state = self.layout.unpack(x).reshape(p, q, p, q).transpose(0, 2, 1, 3).reshape(p * p, -1)
        table = (self.left @ state).view(float) @ self.right_as_reals.T
        return np.asarray(table.take(self.pairs) * self.sizes)

    def _rmatvec(self, u: Floats) -> Floats:
        (p, q), count = self.orders, len(self.left) * len(self.right)
        table = np.bincount(self.pairs, u.reshape(-1) * self.sizes, count).reshape(
            len(self.left), -1
        )
        total = self.left.conj().T @ (table @ self.right_as_reals).view(complex)
        return self.layout.pack(total.reshape(p, p, q, q).transpose(0, 2, 1, 3).reshape(p * q, -1))


def measurement_operator(kets: Array) -> LinearOperator:
    order = kets.shape[1]
    left_order = max(k for k in range(1, math.isqrt(order) + 1) if order % k == 0)
    product = None
    if left_order > 1 and kets.any(axis=1).all():
        product = _factorise(kets.reshape(len(kets), left_order, -1))
    return Kets(kets) if product is None else product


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
