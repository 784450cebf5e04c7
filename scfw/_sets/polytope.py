"""Polyhedra given by linear constraints."""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy import optimize, sparse

from .._storage import loading
from .._validation import arrays, containers, labels
from .._validation.labels import Axes
from .._validation.layout import Layout
from .._validation.types import Array, ArrayLike, Floats
from .polyhedra.constraints import NO_ROWS, Constraints, Duals, Rows
from .polyhedra.refinement import EmptyError
from .polyhedral import PolyhedralSet
from .tolerances import uncross

NO_BOUNDS = np.array([[-np.inf, np.inf]])


class _GivenByRows(PolyhedralSet):
    def __init__(self, rows: Rows, bounds: Floats) -> None:
        self._rows, self._bounds = rows, bounds
        self._written: dict[int, Constraints] = {}

    def _constraints(self, size: int) -> Constraints:
        if size not in self._written:
            lower, upper = np.full((2, size), self._bounds.T)
            self._written[size] = Constraints(lower, upper, self._rows, marginal=_by_row)
        return self._written[size]

    def _describe_row(self, row: int) -> str:
        return f"row {row}"

    def _violation(self, x: Array, tol: float) -> str | None:
        rows, entries = self._constraints(x.size).misses(x.reshape(-1), tol)
        if len(rows):
            return f"it breaks {self._describe_row(rows[0])}"
        return f"it breaks the bounds of entry {entries[0]}" if len(entries) else None


def _by_row(duals: Duals) -> Floats:
    return 0.0 - duals.rows


class LinearRows(_GivenByRows):
    """SciPy's LinearConstraint, ``lb <= A @ x <= ub``."""

    _name = "LinearConstraint"

    def __init__(self, A: Any, lb: Any, ub: Any, name: str) -> None:
        if not A.shape[0]:
            super().__init__(NO_ROWS, NO_BOUNDS)
            return
        matrix = _read_matrix(f"{name}.A", A)
        low, high = (
            arrays.finite(f"{name}.{end}", side, infinite_ok=True)
            for end, side in (("lb", lb), ("ub", ub))
        )
        low, high = uncross(np.full(matrix.shape[0], low), np.full(matrix.shape[0], high))
        if (unmet := _holds_nothing(low, high)).any():
            raise EmptyError(
                f"{name} is empty: no number is within the limits of row {unmet.argmax()}"
            )
        super().__init__(Rows.of(matrix, low, high), NO_BOUNDS)
        self._shape = matrix.shape[1:]


class Polytope(_GivenByRows):
    """A polyhedron, given as for ``scipy.optimize.linprog``.

        A_ub x ≤ b_ub,  A_eq x = b_eq,  lower ≤ x ≤ upper

    It may be unbounded, but not empty.

    Parameters
    ----------
    A_ub : (k, n) array or sparse matrix, optional
        The rows of the inequalities.
    b_ub : float or (k,) array, optional
        Their upper limits.
    A_eq : (l, n) array or sparse matrix, optional
        The rows of the equalities.
    b_eq : float or (l,) array, optional
        Their values.
    bounds : pair, sequence of pairs or Bounds, default (0, None)
        (lower, upper) for every entry, or for each. None in a pair means no bound.

    See Also
    --------
    minimize : Also takes SciPy's LinearConstraint, and a list of polyhedra.

    Examples
    --------
    >>> import scfw
    >>> scfw.Polytope(A_ub=[[1, 1]], b_ub=[2]).project([3, 2]).round(6)
    array([1.5, 0.5])
    """

    def __init__(
        self,
        A_ub: ArrayLike | None = None,
        b_ub: ArrayLike | None = None,
        A_eq: ArrayLike | None = None,
        b_eq: ArrayLike | None = None,
        bounds: ArrayLike | optimize.Bounds | None = (0, None),
    ) -> None:
        inequalities, ub_size = _read_rows("ub", A_ub, b_ub)
        equalities, eq_size = _read_rows("eq", A_eq, b_eq)
        super().__init__(Rows.stack([inequalities, equalities]), _read_bounds(bounds))
        self._inequalities = len(inequalities.low)
        pairs = len(self._bounds)
        sizes = {"A_ub": ub_size, "A_eq": eq_size, "bounds": pairs * (pairs > 1)}
        sizes = {name: size for name, size in sizes.items() if size}
        if len(set(sizes.values())) > 1:
            raise ValueError(
                f"the Polytope's arguments differ in their number of variables: {sizes}"
            )
        self._axes = labels.match(
            _column_axes("ub", A_ub, b_ub), _column_axes("eq", A_eq, b_eq), _bound_axes(bounds)
        )
        self._shape = tuple(set(sizes.values())) or None
        self._feasible(Layout(self._shape or (1,)))  # raises if it is empty

    def _arguments(self) -> dict[str, Any]:
        is_inequality = np.arange(len(self._rows.low)) < self._inequalities
        sides: list[Any] = []
        for rows in (self._rows.take(is_inequality), self._rows.take(~is_inequality)):
            given = self._shape and len(rows.low)
            sides += [rows.matrix(*self._shape or ()), rows.high] if given else [None, None]
        return {"*": (*sides, self._bounds)}

    def _describe_row(self, row: int) -> str:
        later = row - self._inequalities
        return f"row {row} of A_ub" if later < 0 else f"row {later} of A_eq"


def _column_axes(kind: str, A: Any, b: Any) -> Axes:
    """The labels that a matrix gives the variable, once its rows agree with their sides."""
    axes = labels.read(f"A_{kind}", A)
    labels.match(axes[:1], labels.read(f"b_{kind}", b))
    return axes[1:]


def _bound_axes(bounds: Any) -> Axes:
    """The labels of a single pair name its ends, and no variable."""
    return labels.read("bounds", bounds)[:-1]


def _read_matrix(name: str, A: Any) -> Any:
    return loading.load(name, A if sparse.issparse(A) else arrays.numeric(name, A)).raw()


def _read_rows(kind: str, A: Any, b: Any) -> tuple[Rows, int]:
    """Also gives their number of variables, or 0 if there are no rows."""
    if (A is None) != (b is None):
        raise ValueError(f"A_{kind} and b_{kind} must be given together")
    is_empty = 0 in np.shape(containers.unwrap(f"b_{kind}", b))
    if A is None or (is_empty and (sparse.issparse(A) or np.size(A) == 0)):
        return NO_ROWS, 0
    matrix = _read_matrix(f"A_{kind}", A)
    sides = arrays.vector(f"b_{kind}", b, matrix.shape[0], scalar_ok=True)
    return Rows.of(matrix, sides if kind == "eq" else -np.inf, sides), matrix.shape[1]


def _read_bounds(bounds: Any) -> Floats:
    if isinstance(bounds, optimize.Bounds):
        bounds = np.column_stack(np.broadcast_arrays(bounds.lb, bounds.ub))
    pairs = np.atleast_2d(np.array((0, None) if bounds is None else bounds, dtype=object))
    if pairs.ndim != 2 or pairs.shape[1] != 2:
        raise ValueError("bounds must be one (lower, upper) pair, or a pair for each entry")
    filled = np.where(np.equal(pairs, np.array(None)), NO_BOUNDS, pairs)
    numbers: Floats = arrays.numeric("bounds", filled)
    if np.isnan(numbers).any():
        raise ValueError(f"{arrays.at('bounds', arrays.first(np.isnan(numbers)))} is NaN; use None")
    lower, upper = uncross(*numbers.astype(float).T)
    if (unmet := _holds_nothing(lower, upper)).any():
        raise ValueError(f"the Polytope is empty: no number is within bounds[{unmet.argmax()}]")
    return np.column_stack([lower, upper])


def _holds_nothing(low: Floats, high: Floats) -> Array:
    return (low > high) | (low == np.inf) | (high == -np.inf)
