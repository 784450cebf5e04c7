"""Both sets as images of one: a point is a block of W @ W.T, for a factor W of fixed norm."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy import linalg, sparse
from scipy.sparse.linalg import aslinearoperator

from ..._core.sets import Edges, RowGram
from ..._validation.types import Array, Floats, Shape
from .. import spectra
from ..base import ConvexSet
from ..leading import WarmSpectrum
from ..matrices import NuclearBall, Spectraplex
from ..tolerances import ROUNDOFF


class Lift(ABC):
    """`entries` are the flat indices of the entries that are read, which are its edges."""

    def __init__(self, shape: Shape, entries: Array, trace: float, first_tail: int, nodes: int):
        self.shape, self.entries, self.trace, self.nodes = shape, entries, trace, nodes
        self.rows, self.columns = (part.astype(np.intc) for part in np.divmod(entries, shape[1]))
        self.tails = slice(first_tail, first_tail + shape[1])
        self.edges = Edges(self.rows, self.columns + first_tail, nodes)
        self.spectrum = WarmSpectrum()

    def sample(self, factor: Floats) -> Floats:
        return self.edges.sample(factor, factor)

    def matrix(self, factor: Floats) -> Floats:
        return factor[: self.shape[0]] @ factor[self.tails].T

    def normalised(self, factor: Floats) -> Floats:
        return np.ascontiguousarray(factor * (math.sqrt(self.trace) / np.linalg.norm(factor)))

    def _largest(self, c: Floats, incumbent: float, proven: bool) -> tuple[float, Floats]:
        """Of the symmetric matrix for this cost. Only a proof needs its entries."""
        if not proven:
            pattern = sparse.coo_array((c, (self.rows, self.columns)), self.shape)
            found = self.spectrum.estimate(*self._operator(aslinearoperator(pattern), c), incumbent)
            if found is not None:
                return float(found.values[0]), found.rows[0]
        return self.spectrum.largest(self._symmetric(c), incumbent)

    @abstractmethod
    def _symmetric(self, c: Floats) -> Floats:
        """The matrix whose leading eigenvectors give the best vertices."""

    @abstractmethod
    def _operator(self, cost: Any, c: Floats) -> tuple[Any, float]:
        """The same as an operator, given the cost as one, and a bound on its norm."""

    @abstractmethod
    def centres(self) -> Iterator[Floats]:
        """Factors to start from, as in ConvexSet._centres."""

    @abstractmethod
    def factorise(self, matrix: Floats) -> Floats:
        """The narrowest factor of a matrix that is in the set up to rounding."""

    @abstractmethod
    def minimise(self, c: Floats, incumbent: float, proven: bool) -> tuple[Floats, float]:
        """A vertex's factor, and a lower bound or else an estimate of the minimum."""

    @abstractmethod
    def rivals(self, c: Floats) -> Floats:
        """Columns for the best few vertices, where c was the last cost."""

    @abstractmethod
    def whole(self, factor: Floats, entries: Floats) -> Floats:
        """The matrix, with the rounding that these entries have."""


class SymmetricLift(Lift):
    def __init__(self, trace: float, shape: Shape, entries: Array) -> None:
        super().__init__(shape, entries, trace, 0, shape[0])

    def centres(self) -> Iterator[Floats]:
        yield self.normalised(np.ones((self.nodes, 1)))

    def factorise(self, matrix: Floats) -> Floats:
        values, vectors = spectra.eigh(matrix / 2 + matrix.T / 2)
        kept = values > ROUNDOFF * self.trace
        return self.normalised(vectors[:, kept] * np.sqrt(values[kept]))

    def _symmetric(self, c: Floats) -> Floats:
        negative = np.zeros(self.shape)
        negative[self.rows, self.columns] = c / -2
        negative[self.columns, self.rows] -= c / 2
        return negative

    def _operator(self, cost: Any, c: Floats) -> tuple[Any, float]:
        return (cost + cost.T) * -0.5, float(linalg.norm(c))

    def minimise(self, c: Floats, incumbent: float, proven: bool) -> tuple[Floats, float]:
        value, vector = self._largest(c, -incumbent / self.trace, proven)
        return self.normalised(vector[:, None]), -self.trace * value

    def rivals(self, c: Floats) -> Floats:
        assert self.spectrum.top is not None
        return self.spectrum.top.T

    def whole(self, factor: Floats, entries: Floats) -> Floats:
        matrix = self.matrix(factor)
        matrix[self.rows, self.columns] = matrix[self.columns, self.rows] = entries
        return matrix


class BipartiteLift(Lift):
    """W stacks the left factor, the right one, and a row that takes up the unused radius."""

    def __init__(self, radius: float, shape: Shape, entries: Array) -> None:
        self.is_tall = shape[0] > shape[1]
        if not self.is_tall:  # the long factor is then read in order, and the short one is cached
            entries = entries[np.argsort(entries % shape[1], kind="stable")]
        super().__init__(shape, entries, 2 * radius, shape[0], sum(shape) + 1)
        self.short, self.long = (slice(shape[0]), self.tails)[:: -1 if self.is_tall else 1]
        few, many = (self.columns, self.rows) if self.is_tall else (self.rows, self.columns)
        self.gram = RowGram(few, many, min(shape))
        self.origin = self.normalised(np.eye(self.nodes, 1, 1 - self.nodes))

    def centres(self) -> Iterator[Floats]:
        yield self.origin
        short, long = (np.full((size, 1), size**-0.5) for size in sorted(self.shape))
        yield self._stacked(short, np.array([self.trace / 4]), long)

    def _stacked(self, short: Floats, values: Floats, long: Floats) -> Floats:
        factor = np.zeros((self.nodes, len(values) + 1))
        factor[self.short, 1:], factor[self.long, 1:] = short, long
        factor[-1, 0] = 1
        unused = self.trace - 2 * values.sum()
        factor *= np.sqrt(np.append(max(unused, 0), values))
        return self.normalised(factor[:, int(unused <= ROUNDOFF * self.trace) :])

    def factorise(self, matrix: Floats) -> Floats:
        return self._stacked(*spectra.narrow_svd(matrix.T if self.is_tall else matrix))

    def _symmetric(self, c: Floats) -> Floats:
        return self.gram(c)

    def _operator(self, cost: Any, c: Floats) -> tuple[Any, float]:
        return cost.T @ cost if self.is_tall else cost @ cost.T, float(c @ c)

    def minimise(self, c: Floats, incumbent: float, proven: bool) -> tuple[Floats, float]:
        size, radius = float(np.abs(c).max()), self.trace / 2
        if size == 0:
            return self.origin, 0.0
        c = c / size
        square, left = self._largest(c, min(incumbent / size / radius, 0.0) ** 2, proven)
        return self.normalised(self._paired(c, left[:, None])), -radius * math.sqrt(square) * size

    def _paired(self, c: Floats, short: Floats) -> Floats:
        """Unit vectors on the short side, each with its cheapest partner on the long one."""
        columns = np.zeros((self.nodes, short.shape[1]))
        columns[self.short] = short
        long = self.edges.spread(c, columns)
        return np.asarray(columns - long / np.maximum(np.linalg.norm(long, axis=0), 1e-300))

    def rivals(self, c: Floats) -> Floats:
        if self.spectrum.top is None or not c.any():
            return self.origin
        return np.hstack([self.origin, self._paired(c / np.abs(c).max(), self.spectrum.top.T)])

    def whole(self, factor: Floats, entries: Floats) -> Floats:
        matrix = self.matrix(factor)
        matrix[self.rows, self.columns] = entries
        return matrix


def lift_of(source: ConvexSet, shape: Shape, entries: Array) -> Lift:
    if isinstance(source, Spectraplex):
        return SymmetricLift(source.trace, source._matrix_shape(shape), entries)
    assert isinstance(source, NuclearBall)
    return BipartiteLift(source.radius, source._matrix_shape(shape), entries)
