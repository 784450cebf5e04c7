"""The constraints that describe a polyhedral set, and how those of several sets combine."""

import dataclasses
from collections.abc import Callable, Iterator, Sequence
from functools import cached_property, reduce
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from ..._validation.layout import Symmetric
from ..._validation.types import Array, Floats
from ..tolerances import ROUNDING, uncross
from .highs import System, power_of_two
from .linear_program import LinearProgram
from .refinement import EmptyError


class Rows(NamedTuple):
    """low <= A @ x <= high, by A's non-zeros in order of rows. SciPy's formats are slow to join."""

    row: Array
    column: Array
    value: Floats
    low: Floats
    high: Floats

    @classmethod
    def of(cls, matrix: Any, low: Any, high: Any) -> "Rows":
        sides = (np.full(matrix.shape[0], side, dtype=float) for side in (low, high))
        if not sparse.issparse(matrix):
            row, column = matrix.nonzero()
            return cls(row, column, matrix[row, column].astype(float), *sides)
        by_rows = sparse.csr_array(matrix, dtype=float, copy=True)
        by_rows.sum_duplicates()
        by_rows.eliminate_zeros()
        row = np.repeat(np.arange(matrix.shape[0]), np.diff(by_rows.indptr))
        return cls(row, by_rows.indices.astype(np.intp), by_rows.data, *sides)

    @classmethod
    def stack(cls, parts: Sequence["Rows"], first_columns: Sequence[int] = ()) -> "Rows":
        moved, first_row = [], 0
        for part, first_column in zip(parts, first_columns or [0] * len(parts), strict=True):
            moved.append((part.row + first_row, part.column + first_column, *part[2:]))
            first_row += len(part.low)
        return cls(*map(np.concatenate, zip(*moved, strict=True)))

    def matrix(self, size: int) -> Any:
        return sparse.csr_array((self.value, (self.row, self.column)), (len(self.low), size))

    def sums(self, terms: Floats) -> Floats:
        return np.bincount(self.row, terms, len(self.low)).astype(float)

    def counts(self) -> Array:
        return np.bincount(self.row, minlength=len(self.low))

    def take(self, kept: Array) -> "Rows":
        """The rows where `kept` is true."""
        if kept.all():
            return self
        entries = kept[self.row]
        row = (kept.cumsum() - 1)[self.row[entries]]
        return Rows(row, self.column[entries], self.value[entries], self.low[kept], self.high[kept])

    def units(self) -> Floats:
        """For each row, the power of two at or below its largest coefficient."""
        largest = np.zeros(len(self.low))
        np.maximum.at(largest, self.row, np.abs(self.value))
        return np.asarray(power_of_two(largest + (largest == 0)))

    def divided(self, units: Floats) -> "Rows":
        with np.errstate(over="ignore"):
            low, high = self.low / units, self.high / units
        return Rows(self.row, self.column, self.value / units[self.row], low, high)


NO_ROWS = Rows.of(np.zeros((0, 0)), 0, 0)


class Norm(NamedTuple):
    """weights @ abs(x - centre) <= radius"""

    weights: Floats
    centre: Floats
    radius: float

    def at(self, x: Floats) -> float:
        return float(self.weights @ np.abs(x - self.centre))


class Duals(NamedTuple):
    """Multipliers at x. Each is positive on an upper limit, and negative on a lower one."""

    x: Floats
    bounds: Floats
    rows: Floats
    norms: Floats


def no_marginal(duals: Duals) -> None:
    return None


@dataclasses.dataclass(frozen=True)
class Constraints:
    lower: Floats
    upper: Floats
    rows: Rows = NO_ROWS
    norms: tuple[Norm, ...] = ()
    marginal: Callable[[Duals], Any] = no_marginal  # what the result shows for this set
    centre: Floats | None = None  # a point well inside, if one is known

    @cached_property
    def program(self) -> LinearProgram:
        return self.lifted(self.norms)

    def lifted(self, norms: Sequence[Norm]) -> LinearProgram:
        """With one more variable for each term of each norm, which is at least its distance."""
        size, rows, upper = len(self.lower), self.rows, self.upper
        for norm in norms:
            entries = np.flatnonzero(norm.weights)
            own, count = size + np.arange(len(entries)), len(entries)
            centre, open_ = norm.centre[entries], np.full(count, np.inf)
            pairs = np.repeat(np.arange(count), 2), np.column_stack([entries, own]).ravel()
            above = Rows(*pairs, np.tile([1.0, -1.0], count), -open_, centre)
            below = Rows(*pairs, np.ones(2 * count), centre, open_)
            sides = np.array([-np.inf]), np.array([norm.radius])
            total = Rows(np.zeros(count, np.intp), own, norm.weights[entries], *sides)
            rows, size = Rows.stack([rows, above, below, total]), size + count
            # No row bounds a penalty's terms. These bounds never bind.
            farthest = np.maximum(self.upper[entries] - centre, centre - self.lower[entries])
            upper = np.append(upper, 2 * farthest if norm.radius == np.inf else open_)
        rows = rows.divided(rows.units())
        A, (equal, capped, floored) = rows.matrix(size), _kinds(rows)
        A = sparse.csr_array(sparse.vstack([A[capped], -A[floored], A[equal]], format="csr"))
        b = np.concatenate([rows.high[capped], -rows.low[floored], rows.high[equal]])
        bounds = np.append(self.lower, np.zeros(size - len(self.lower))), upper
        return LinearProgram(System(A, b, np.arange(len(b)) >= len(b) - len(equal), *bounds))

    def lift(self, x: Floats) -> Floats:
        distances = (np.abs(x - norm.centre)[norm.weights > 0] for norm in self.norms)
        return np.concatenate([x, *distances])

    def misses(self, x: Floats, tol: float) -> tuple[Array, Array]:
        """The rows, and the entries' bounds, that x breaks. There must be no norms."""
        broken, entries = self.program.misses(x, tol)
        equal, capped, floored = _kinds(self.rows)
        return np.sort(np.concatenate([capped, floored, equal])[broken]), entries

    def loosened(self) -> tuple["Constraints", Floats]:
        """With limits moved by rounding to admit a point, and that point. Else it raises."""
        x, rows = self.program.point[: len(self.lower)], self.rows
        values, equal = rows.sums(rows.value * x[rows.column]), rows.low == rows.high
        low = np.where(equal, values, np.minimum(rows.low, values))
        high = np.where(equal, values, np.maximum(rows.high, values))
        norms = tuple(norm._replace(radius=max(norm.radius, norm.at(x))) for norm in self.norms)
        return dataclasses.replace(self, rows=rows._replace(low=low, high=high), norms=norms), x

    def packed(self, layout: Symmetric) -> "Constraints":
        """The symmetric matrices that meet these constraints, in the layout's entries."""
        lower, upper = layout.pack_bounds(self.lower, self.upper)
        scale = layout.pack(layout.full(1.0))
        places = np.arange(layout.size, dtype=float) * scale
        position = np.rint(layout.unpack(places)).astype(np.intp)
        column = position.reshape(-1)[self.rows.column]
        folded = self.rows._replace(column=column, value=self.rows.value / scale[column])
        rows, norms = Rows.of(folded.matrix(layout.size), folded.low, folded.high), []
        for weights, centre, radius in self.norms:
            middle = centre.reshape(layout.shape)
            if np.abs(middle - middle.T).max() > ROUNDING * np.abs(middle).max():
                raise ValueError("center must be symmetric, as the variable is")
            norms.append(
                Norm(layout.pack(weights.reshape(layout.shape)), layout.pack(middle), radius)
            )

        def marginal(duals: Duals) -> Any:
            x, bounds = (layout.unpack(flat).reshape(-1) for flat in duals[:2])
            return self.marginal(duals._replace(x=x, bounds=bounds))

        return Constraints(*_meet(lower, upper), rows, tuple(norms), marginal)


def _kinds(rows: Rows) -> tuple[Array, Array, Array]:
    """The equalities, and the other rows that have an upper and a lower limit."""
    equal = rows.low == rows.high
    capped, floored = ~equal & (rows.high < np.inf), ~equal & (rows.low > -np.inf)
    return np.flatnonzero(equal), np.flatnonzero(capped), np.flatnonzero(floored)


def _meet(lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
    lower, upper = uncross(lower, upper)
    if (crossed := lower > upper).any():
        raise EmptyError(f"no number is within the bounds of entry {crossed.argmax()}")
    return lower, upper


def _split_duals(parts: Sequence[Constraints], duals: Duals) -> Iterator[Duals]:
    row = norm = 0
    for part in parts:
        end_row, end_norm = row + len(part.rows.low), norm + len(part.norms)
        yield Duals(duals.x, duals.bounds, duals.rows[row:end_row], duals.norms[norm:end_norm])
        row, norm = end_row, end_norm


def intersection(parts: Sequence[Constraints]) -> Constraints:
    lower = reduce(np.maximum, [part.lower for part in parts])
    upper = reduce(np.minimum, [part.upper for part in parts])

    def marginal(duals: Duals) -> list[Any]:
        return [
            part.marginal(own) for part, own in zip(parts, _split_duals(parts, duals), strict=True)
        ]

    rows, norms = Rows.stack([part.rows for part in parts]), sum((p.norms for p in parts), ())
    return Constraints(*_meet(lower, upper), rows, norms, marginal)


def product(parts: Sequence[Constraints]) -> Constraints:
    lower = np.concatenate([part.lower for part in parts])
    upper = np.concatenate([part.upper for part in parts])
    edges = np.cumsum([0, *(len(part.lower) for part in parts)])
    pieces = [slice(*edges[k : k + 2]) for k in range(len(parts))]
    norms = []
    for part, piece in zip(parts, pieces, strict=True):
        for own in part.norms:
            weights, centre = np.zeros((2, len(lower)))
            weights[piece], centre[piece] = own.weights, own.centre
            norms.append(Norm(weights, centre, own.radius))

    def marginal(duals: Duals) -> Any:
        triples = zip(parts, pieces, _split_duals(parts, duals), strict=True)
        return gather(
            [
                part.marginal(own._replace(x=own.x[piece], bounds=own.bounds[piece]))
                for part, piece, own in triples
            ]
        )

    rows = Rows.stack([part.rows for part in parts], list(edges[:-1]))
    return Constraints(lower, upper, rows, tuple(norms), marginal)


def gather(marginals: list[Any]) -> Any:
    """Those of a Product's sets: an array if each is a number."""
    return np.array(marginals) if all(isinstance(m, float) for m in marginals) else marginals
