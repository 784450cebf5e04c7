"""Sets of matrices. A vector of the right length stands for the matrix with those rows."""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import Any

import numpy as np
from scipy import optimize

from .._core.sets import CurvedRegion, HermitianSpectraplex, Region, symmetric_part
from .._validation import labels, scalars
from .._validation.labels import Axes
from .._validation.layout import Layout
from .._validation.types import Array, Floats, Real, Shape, ShapeLike
from . import spectra
from .base import Projectable
from .geometry import Geometry
from .leading import LEAST_ORDER, Spectrum, WarmSpectrum
from .polyhedra.constraints import Constraints, Rows
from .polyhedral import PolyhedralSet
from .simplices import Simplex
from .tolerances import ROUNDOFF

DIRECT = Spectrum()
RESOLVED = 1e-4  # of the largest singular value: a Gram matrix blurs the vectors of smaller ones


def _square(name: str, shape: Shape) -> Shape:
    order = math.isqrt(math.prod(shape))
    if shape not in ((order, order), (order * order,)):
        raise ValueError(f"{name} needs a square matrix, but the variable has shape {shape}")
    return (order, order)


def _onto_simplex(descending: Floats, total: float) -> Floats:
    # From the top, or a large common part would swallow the total.
    return np.asarray(Simplex()._project((descending - descending[0]) / total) * total)


def _spectral_differential(turned: Array, values: Floats, weights: Floats) -> Array:
    """Of the map from falling eigenvalues to their weights, for directions in the eigenbasis."""
    rank = np.count_nonzero(weights)
    rates, own = np.zeros(turned.shape[1:]), weights[:rank, None]
    rates[:rank, :rank] = 1
    rates[:rank, rank:] = own / np.maximum(values[:rank, None] - values[rank:], own)
    moves, kept = turned * np.maximum(rates, rates.T), np.arange(rank)
    moves[:, kept, kept] -= moves[:, kept, kept].mean(axis=1, keepdims=True)
    return np.asarray(moves)


class _HermitianGeometry(Geometry):
    def span(self) -> Floats:
        pack, shape = self.layout.pack, self.layout.shape
        parts = (self.source._hermitian_part(unit).reshape(shape) for unit in self._units)
        return np.array([pack(part) for part in parts])


class _WarmGeometry(Geometry):
    """Takes only the leading eigenpairs, starting from those that it took last."""

    def __init__(self, source: Any, layout: Layout) -> None:
        super().__init__(source, layout)
        self.spectrum = WarmSpectrum()

    def _minimise(self, c: Floats, incumbent: float) -> tuple[Floats, float]:
        vertex, bound = self.source._minimise(self.layout.unpack(c), self.spectrum, incumbent)
        return self.layout.pack(vertex), bound

    def _project(self, x: Floats, inverse_metric: Floats | None) -> Floats:
        return self.layout.pack(self.source._project(self.layout.unpack(x), self.spectrum))


class Spectraplex(Projectable):
    """Positive semidefinite matrices of a given trace, such as quantum states.

        X = Xᴴ,  X ⪰ 0,  tr X = trace

    X is complex if the variable is, and otherwise real. A vector of length d² stands for the d × d
    matrix with those rows.

    Parameters
    ----------
    trace : float, default 1
        Positive.

    See Also
    --------
    Tomography : The likelihood of a quantum state.
    NuclearBall : For matrices that need not be symmetric.

    Examples
    --------
    >>> import scfw
    >>> scfw.Spectraplex().project([[1, 0.25], [0.25, 1]]).round(6)
    array([[0.5 , 0.25],
           [0.25, 0.5 ]])
    """

    _allows_complex = True

    def __init__(self, trace: Real = 1) -> None:
        self.trace = scalars.positive("trace", trace)

    def _matrix_shape(self, shape: Shape) -> Shape:
        return _square("Spectraplex", shape)

    def _check_shape(self, shape: Shape) -> None:
        self._matrix_shape(shape)

    def _check_labels(self, axes: Axes) -> None:
        labels.match_square(axes)

    def _region(self, layout: Layout) -> Region:
        order = self._matrix_shape(layout.shape)[0]
        if order >= LEAST_ORDER:
            return CurvedRegion(_WarmGeometry(self, layout))
        if layout.is_complex and layout.is_symmetric:
            return HermitianSpectraplex(Geometry(self, layout), order, self.trace)
        return CurvedRegion(_HermitianGeometry(self, layout))

    def _hermitian_part(self, x: Array, scale: float = 1) -> Array:
        matrix = x.reshape(self._matrix_shape(x.shape))
        if np.isrealobj(matrix):
            return symmetric_part(np.ascontiguousarray(matrix), scale)
        half = matrix * (scale / 2)
        return np.asarray(half + half.T.conj())

    def _product(self, vectors: Array, weights: Any) -> Array:
        """NumPy makes a real matrix's product with its own transpose exactly symmetric."""
        factor = vectors * np.sqrt(weights)
        return np.asarray(
            factor @ factor.T
            if np.isrealobj(factor)
            else self._hermitian_part(factor @ factor.conj().T)
        )

    def _minimise(
        self, c: Array, spectrum: Spectrum = DIRECT, incumbent: float = math.nan
    ) -> tuple[Array, float]:
        value, vector = spectrum.largest(self._hermitian_part(c, -1), -incumbent / self.trace)
        return self._product(vector[:, None], self.trace).reshape(c.shape), -self.trace * value

    def _rank(self, values: Floats) -> int:
        return int(np.count_nonzero(_onto_simplex(values, self.trace)))

    def _project(self, x: Array, spectrum: Spectrum = DIRECT) -> Array:
        part = self._hermitian_part(x)
        found = spectrum.leading(part, self._rank) if spectrum.tries_leading() else None
        values, vectors = (found.values, found.rows.conj().T) if found else spectra.falling(part)
        weights = _onto_simplex(values, self.trace)
        rank = np.count_nonzero(weights)
        return self._product(vectors[:, :rank], weights[:rank]).reshape(x.shape)

    def _differential(self, x: Array, projection: Array, directions: Array) -> Array:
        values, vectors = spectra.falling(self._hermitian_part(x))
        turned = vectors.conj().T @ directions.reshape(-1, *vectors.shape) @ vectors
        turned = (turned + turned.conj().swapaxes(1, 2)) / 2
        moves = _spectral_differential(turned, values, _onto_simplex(values, self.trace))
        return np.asarray(vectors @ moves @ vectors.conj().T).reshape(directions.shape)

    def _admit(self, x0: Array, layout: Layout, region: Region) -> Floats:
        """Most starts pass the stricter test, and each test takes a factorisation."""
        if self._violation(x0, ROUNDOFF) is None:
            return layout.pack(x0)
        return super()._admit(x0, layout, region)

    def _violation(self, x: Array, tol: float) -> str | None:
        negative, allowed = self._hermitian_part(x, -1), tol * self.trace
        if np.abs(x.reshape(negative.shape) + negative).max() > allowed:
            return "it is not symmetric" if x.dtype.kind != "c" else "it is not Hermitian"
        trace = 0.0 - np.trace(negative).real
        if abs(trace - self.trace) > allowed:
            return f"its trace is {trace:.12g}, not {self.trace:g}"
        if spectra.is_below(negative, allowed):
            return None
        lowest = -DIRECT.largest(negative)[0]
        return f"it has the negative eigenvalue {lowest:.3g}" if lowest < -allowed else None

    def _centres(self, shape: Shape) -> Iterable[Array]:
        order = self._matrix_shape(shape)[0]
        yield np.diag(np.full(order, self.trace / order)).reshape(shape)


class NuclearBall(Projectable):
    """A ball of the nuclear norm, which favours matrices of low rank.

        Σₖ σₖ(X) ≤ radius

    The σₖ are the singular values. A vector stands for the matrix with those rows.

    Parameters
    ----------
    radius : float
        Positive.
    shape : (int, int), optional
        The matrix's rows and columns. By default it has the shape of x0, or else is square.

    See Also
    --------
    Spectraplex : For positive semidefinite matrices.

    Examples
    --------
    The singular values 3 and 1 shrink to 2 and 0.

    >>> import scfw
    >>> scfw.NuclearBall(2).project([[2, 1], [1, 2]]).round(6)
    array([[1., 1.],
           [1., 1.]])
    """

    def __init__(self, radius: Real, shape: ShapeLike | None = None) -> None:
        self.radius = scalars.positive("radius", radius)
        if shape is not None:
            if np.asarray(shape).shape != (2,):
                raise ValueError(f"shape must be (rows, columns), not {shape!r}")
            self.shape = self._shape = tuple(scalars.integer("shape", size, 1) for size in shape)

    def _matrix_shape(self, shape: Shape) -> Shape:
        if self._shape is not None or len(shape) == 2:
            return self._shape or shape
        return _square("NuclearBall, without shape= or a two-dimensional x0,", shape)

    def _check_shape(self, shape: Shape) -> None:
        super()._check_shape(shape)
        if len(shape) == 2 and self._matrix_shape(shape) != shape:
            raise ValueError(f"NuclearBall was built for shape {self._shape}, not {shape}")
        self._matrix_shape(shape)

    def _region(self, layout: Layout) -> Region:
        if min(self._matrix_shape(layout.shape)) >= LEAST_ORDER:
            return CurvedRegion(_WarmGeometry(self, layout))
        return super()._region(layout)

    def _wide(self, x: Array) -> Array:
        """The matrix or its transpose, whichever has the smaller Gram matrix of rows."""
        matrix = x.reshape(self._matrix_shape(x.shape))
        return matrix.T if matrix.shape[0] > matrix.shape[1] else matrix

    def _from_wide(self, left: Array, right: Array, shape: Shape) -> Array:
        rows, columns = self._matrix_shape(shape)
        return np.asarray(right.T @ left.T if rows > columns else left @ right).reshape(shape)

    def _minimise(
        self, c: Array, spectrum: Spectrum = DIRECT, incumbent: float = math.nan
    ) -> tuple[Array, float]:
        size = float(max(c.max(), -c.min()))
        if size == 0:
            return np.zeros(c.shape), 0.0
        wide = self._wide(c) / size
        square, left = spectrum.largest(wide @ wide.T, self._squared_incumbent(incumbent / size))
        right = left @ wide
        right *= -self.radius / np.linalg.norm(right)
        vertex = self._from_wide(left[:, None], right[None], c.shape)
        return vertex, -self.radius * math.sqrt(square) * size

    def _squared_incumbent(self, incumbent: float) -> float:
        """The Gram matrix's largest eigenvalue, if the gap were 0."""
        return min(incumbent / self.radius, 0.0) ** 2

    def _rank(self, squares: Floats) -> int:
        """All of them, if they cannot tell."""
        values = np.sqrt(np.maximum(squares, 0))
        if values.sum() > self.radius:
            rank = int(np.count_nonzero(_onto_simplex(values, self.radius)))
            if values[rank - 1] > RESOLVED * values[0]:
                return rank
        return len(values)

    def _project(self, x: Array, spectrum: Spectrum = DIRECT) -> Array:
        wide, found = self._wide(x), None
        if spectrum.tries_leading():
            with np.errstate(over="ignore", invalid="ignore"):
                found = spectrum.leading(wide @ wide.T, self._rank)
        left, values, right = spectra.svd(found.rows @ wide if found else wide)
        if values.sum() <= self.radius and not found:
            return x
        weights = _onto_simplex(values, self.radius)
        rank = np.count_nonzero(weights)
        left = (found.rows.T @ left if found else left)[:, :rank]
        return self._from_wide(left * weights[:rank], right[:rank], x.shape)

    def _differential(self, x: Array, projection: Array, directions: Array) -> Array:
        left, values, right = spectra.svd(self._wide(x))
        if values.sum() <= self.radius:
            return directions
        rows, columns = self._matrix_shape(x.shape)
        axes = (0, 2, 1) if rows > columns else (0, 1, 2)
        weights = _onto_simplex(values, self.radius)
        shrinking = (weights[:, None] + weights) / np.maximum(
            values[:, None] + values, np.finfo(float).tiny
        )
        across = left.T @ directions.reshape(-1, rows, columns).transpose(axes)
        turned = across @ right.T
        symmetric = (turned + turned.swapaxes(1, 2)) / 2
        moves = _spectral_differential(symmetric, values, weights) + shrinking * (
            turned - symmetric
        )
        moves = moves @ right + shrinking.diagonal()[:, None] * (across - turned @ right)
        return np.asarray(left @ moves).transpose(axes).reshape(directions.shape)

    def _violation(self, x: Array, tol: float) -> str | None:
        wide = self._wide(x)
        is_large = len(wide) >= LEAST_ORDER
        norm = (spectra.narrow_svd(wide)[1] if is_large else spectra.svd(wide, False)).sum()
        if norm > self.radius * (1 + tol):
            return f"its nuclear norm is {norm:.12g}, more than {self.radius:g}"
        return None

    def _centres(self, shape: Shape) -> Iterable[Array]:
        yield np.zeros(shape)
        yield np.full(shape, self.radius / math.sqrt(math.prod(shape)) / 2)


class Birkhoff(PolyhedralSet):
    """Doubly stochastic matrices: the convex hull of the permutation matrices.

        X ≥ 0,  Σᵢ Xᵢⱼ = 1 for each j,  Σⱼ Xᵢⱼ = 1 for each i

    X is square. A vector of length d² stands for the d × d matrix with those rows.

    See Also
    --------
    Polytope : Takes any linear constraints.

    Examples
    --------
    Its oracle finds the cheapest assignment.

    >>> import scfw
    >>> scfw.Birkhoff().lmo([[2, 1], [1, 2]])
    array([[0., 1.],
           [1., 0.]])
    """

    def _check_shape(self, shape: Shape) -> None:
        _square("Birkhoff", shape)

    def _minimise(self, c: Array) -> tuple[Array, float]:
        costs = c.reshape(_square("Birkhoff", c.shape))
        size = float(np.abs(costs).max()) or 1.0  # the solver's sums of costs must not overflow
        costs = costs / size
        assignment = optimize.linear_sum_assignment(costs)
        vertex = np.zeros(costs.shape)
        vertex[assignment] = 1
        return vertex.reshape(c.shape), float(costs[assignment].sum()) * size

    def _violation(self, x: Array, tol: float) -> str | None:
        matrix = x.reshape(_square("Birkhoff", x.shape))
        if matrix.min() < -tol:
            return f"it has the negative entry {matrix.min():.3g}"
        for axis, line in ((1, "row"), (0, "column")):
            sums = matrix.sum(axis=axis)
            worst = int(np.argmax(np.abs(sums - 1)))
            if abs(sums[worst] - 1) > tol:
                return f"{line} {worst} sums to {sums[worst]:.12g}, not to 1"
        return None

    def _constraints(self, size: int) -> Constraints:
        order, entries = math.isqrt(size), np.arange(size)
        columns = np.append(entries, entries.reshape(order, order).T)
        ones = np.ones(2 * order)
        sums = Rows(np.repeat(np.arange(2 * order), order), columns, np.ones(2 * size), ones, ones)
        uniform = np.full(size, 1 / order)
        return Constraints(np.zeros(size), np.full(size, np.inf), sums, centre=uniform)
