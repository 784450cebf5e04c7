"""Newton directions on the factor W of a lifted point, which lies on a sphere.

The quadratic model is convex in the matrix, though not in W. So two kinds of step alternate. One
reweighs W's columns, among them the oracle's best vertices, and so changes the rank. The other
turns the columns, by Newton's method with conjugate gradients.
"""

from collections.abc import Callable

import numpy as np

from ..._core.objectives import Model
from ..._validation.layout import Layout
from ..._validation.types import Floats
from .. import spectra
from ..leading import GUARD
from ..simplices import Simplex
from .lifts import Lift

EPSILON = float(np.finfo(float).eps)
MAX_TURNS = 4  # for one direction
MAX_PRODUCTS = 100  # for one turn
FORCING = 0.1  # what a turn leaves of its residual
REDUCTION = 0.1  # and what a direction leaves of the first
NOVEL = 0.1  # the least part of a vertex, in squared length, that must lie outside W's span
LEAST_CURVATURE = 1e-6  # of the largest, for a column that the data does not see
LENGTHS = np.append(1.0, 4 * 0.8 ** np.arange(120))  # that are tried for a turn


class FactorNewton:
    needs_hessian = False

    def __init__(
        self, lift: Lift, factor: Callable[[Floats], Floats], file: Callable[[Floats], Floats]
    ) -> None:
        self.lift, self._factor, self._file = lift, factor, file

    def direction(self, model: Model, g: Floats, expired: Callable[[], int]) -> Floats:
        x, count = model.py_point(), len(self.lift.entries)
        if not np.isfinite(g).all():
            return np.zeros(len(x))
        search = _Search(self.lift, model, self._factor(x), g[:count].copy(), expired)
        search.reweigh(self.lift.rivals(search.gradient))
        first = search.turn(0.0)
        for _ in range(MAX_TURNS - 1):
            search.reweigh(None)
            if expired() or search.turn(REDUCTION * first) <= REDUCTION * first:
                break
        self.lift.spectrum.width = max(GUARD, 3 * search.factor.shape[1] // 2)
        return np.asarray(self._file(self.lift.normalised(search.factor)) - x)


class _Search:
    """Stands at a factor, and knows the model's gradient there."""

    def __init__(
        self, lift: Lift, model: Model, factor: Floats, gradient: Floats, expired: Callable[[], int]
    ) -> None:
        self.lift, self.model, self.factor, self.gradient = lift, model, factor, gradient
        self.spread, self.sample, self.expired = lift.edges.spread, lift.edges.sample, expired
        self.diagonal, self.padded = model.py_diagonal()[: len(gradient)], np.zeros(model.n)

    def hessp(self, v: Floats) -> Floats:
        self.padded[: len(v)] = v
        return self.model.py_hessp(self.padded)[: len(v)]

    def reweigh(self, rivals: Floats | None) -> None:
        """A projected Newton step on the columns' weights, with their Hessian's diagonal."""
        trace, columns = self.lift.trace, self.factor
        columns = columns @ spectra.eigh(columns.T @ columns)[1]
        weights = np.einsum("ik,ik->k", columns, columns)
        kept = weights > EPSILON**2 * trace
        atoms, weights = columns[:, kept] / np.sqrt(weights[kept]), weights[kept]
        if rivals is not None:
            atoms = np.hstack([atoms, self._novel(rivals, atoms)])
            weights = np.append(weights, np.zeros(atoms.shape[1] - len(weights)))
        atoms = np.ascontiguousarray(atoms)
        slopes = np.einsum("ik,ik->k", atoms, self.spread(self.gradient, atoms))
        slopes -= slopes @ weights / trace
        squares = atoms**2
        curvatures = np.einsum("ik,ik->k", squares, self.spread(self.diagonal, squares))
        least = LEAST_CURVATURE * max(curvatures.max(), np.abs(slopes).max() / trace) or 1.0
        step_sizes = 1 / np.maximum(curvatures, least)
        simplex = Simplex(trace)._region(Layout(weights.shape))
        move = simplex.py_project(weights - step_sizes * slopes, step_sizes) - weights
        curved = self.hessp(change := self.sample(atoms * move, atoms))
        descent, curvature = -(slopes @ move), change @ curved
        # Only a whole step drops a column.
        t = 1.0 if curvature <= 1.5 * descent else max(descent, 0) / (curvature or 1)
        weights += t * move
        self.factor = np.ascontiguousarray(atoms[:, weights > 0] * np.sqrt(weights[weights > 0]))
        self.gradient += t * curved

    def _novel(self, rivals: Floats, atoms: Floats) -> Floats:
        """The eigenvectors of the gradient on what is new in the rivals' span."""
        rivals = rivals / np.linalg.norm(rivals, axis=0)
        rivals -= atoms @ (atoms.T @ rivals)
        squares, turn = spectra.eigh(rivals.T @ rivals)
        basis = rivals @ (turn[:, squares > NOVEL] / np.sqrt(squares[squares > NOVEL]))
        if not basis.size:
            return np.asarray(basis)
        return np.asarray(basis @ spectra.eigh(basis.T @ self.spread(self.gradient, basis))[1])

    def turn(self, enough: float) -> float:
        """A Newton step, unless the residual is small enough. Returns the residual before it."""
        factor, trace = self.factor, self.lift.trace
        residual = self.spread(self.gradient, factor)
        multiplier = float(np.vdot(factor, residual)) / trace
        residual -= multiplier * factor
        size = float(np.linalg.norm(residual))
        if size > enough:
            self._advance(
                self._solve(residual, multiplier, size / np.sqrt(trace)), residual, multiplier
            )
        return size

    def _solve(self, gradient: Floats, multiplier: float, damping: float) -> Floats:
        """Conjugate gradients on the sphere's tangent, as far as the curvature is positive."""
        factor = self.factor
        step_sizes = 1 / (self.spread(self.diagonal, factor**2) + (abs(multiplier) + damping))
        normal = step_sizes * factor / np.vdot(factor, step_sizes * factor)
        move, search, residual = np.zeros_like(factor), np.zeros_like(factor), gradient.copy()
        first = last = 0.0
        for _ in range(MAX_PRODUCTS):
            residual -= np.vdot(normal, residual) * factor
            scaled = step_sizes * residual
            size = float(np.vdot(residual, scaled))
            first = first or size
            if not size > FORCING**2 * first or self.expired():
                break
            search, last = search * (size / (last or size)) - scaled, size
            curved = self.spread(self.hessp(self._first_order(search)), factor)
            curved += self.spread(self.gradient, search)
            curved += (damping - multiplier) * search
            curvature = float(np.vdot(search, curved))
            if not curvature > 0:
                return move if move.any() else search
            move += size / curvature * search
            residual += size / curvature * curved
        return move

    def _first_order(self, move: Floats) -> Floats:
        return self.sample(move, self.factor) + self.sample(self.factor, move)

    def _advance(self, move: Floats, residual: Floats, multiplier: float) -> None:
        """Along the sphere the entries change by a * linear + b * square, for a and b below."""
        stretch = float(np.vdot(move, move)) / self.lift.trace
        linear = self._first_order(move)
        square = self.sample(move, move) - stretch * self.sample(self.factor, self.factor)
        of_linear, of_square = self.hessp(linear), self.hessp(square)
        shrink = 1 / (1 + LENGTHS**2 * stretch)
        a, b = LENGTHS * shrink, LENGTHS**2 * shrink
        changes = (
            a * (2 * np.vdot(residual, move) + a / 2 * (linear @ of_linear))
            + b * (self.gradient @ square + b / 2 * (square @ of_square))
            + a * b * (square @ of_linear)
        )
        k = int(np.argmin(changes))
        if changes[k] < 0:
            self.factor = (self.factor + LENGTHS[k] * move) * np.sqrt(shrink[k])
            self.gradient += a[k] * of_linear + b[k] * of_square
