"""A memory map with each row divided by its size, as products that read the map in place."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
from scipy.sparse.linalg import LinearOperator

from .._core.data import Implicit, Matrix
from .._validation.types import Array, Floats
from .matrices import BLOCK_ENTRIES, Data
from .operators import OperatorData

SAFE = 1e100  # a product with a row within this factor of 1 stays far inside the range of floats


class UnitRows(OperatorData):
    """Most rows are divided after the product. The others are read apart, and divided before."""

    rounding = (0.0, 0.0)

    def __init__(self, source: Data, divisors: Floats) -> None:
        self.name, self.shape = source.name, source.shape
        self.source, self.divisors = source, divisors
        is_safe = (divisors > 1 / SAFE) & (divisors < SAFE)
        self.apart = np.flatnonzero(~is_safe)
        self.factors = np.divide(1, divisors, out=np.zeros(len(divisors)), where=is_safe)

    def _blocks_apart(self) -> Iterator[tuple[Array, Floats]]:
        height = max(1, BLOCK_ENTRIES // self.shape[1])
        for start in range(0, len(self.apart), height):
            rows = self.apart[start : start + height]
            yield rows, self.source.raw()[rows] / self.divisors[rows, None]

    def _forward(self, x: Floats, threads: int = 1) -> Floats:
        image = self.source.core(threads).matvec(x.reshape(-1))
        image[self.apart] = 0  # they may have overflowed
        image *= self.factors
        for rows, block in self._blocks_apart():
            image[rows] = np.einsum("ij,j->i", block, x.reshape(-1))  # not @, which wakes BLAS
        return image

    def _adjoint(self, u: Floats, threads: int = 1) -> Floats:
        u = u.reshape(-1)
        total = self.source.core(threads).rmatvec(u * self.factors)
        for rows, block in self._blocks_apart():
            total += np.einsum("ij,i->j", block, u[rows])
        return total

    def core(self, threads: int, by_columns: bool = False) -> Matrix:
        forward = partial(self._forward, threads=threads)
        adjoint = partial(self._adjoint, threads=threads)
        return Implicit(forward, adjoint, self.shape, threads)

    def raw(self) -> Any:
        return LinearOperator(self.shape, self._forward, self._adjoint, dtype=float)

    def row_sizes(self) -> Floats:
        return self.source.row_sizes() / self.divisors

    def first_negative(self) -> tuple[int, int] | None:
        return self.source.first_negative()
