"""Finds the fastest set that expresses given bounds and linear rows."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from .._sets.base import ConvexSet
from .._sets.boxes import Box, CappedSimplex
from .._sets.polytope import Polytope
from .._sets.simplices import NonnegativeL1Ball, Simplex
from .._types import Floats
from .constraints import Rows

EPSILON = float(np.finfo(float).eps)
ROUNDING = 1e-12  # coefficients this close count as equal


@dataclass
class Region:
    """The feasible set is origin + shape, and lies within lower and upper."""

    shape: ConvexSet
    lower: Floats
    upper: Floats
    origin: Floats | float = 0.0

    def place(self, point: Floats) -> Floats:
        return np.clip(self.origin + point, self.lower, self.upper)


def recognise(blocks: list[Rows], lower: Floats, upper: Floats) -> Region:
    rows, lower, upper = _simplify(blocks, lower, upper)
    if not len(rows.low):
        open_ended = np.isinf(lower) | np.isinf(upper)
        if open_ended.any():
            raise ValueError(
                f"the feasible set is unbounded in x[{np.argmax(open_ended)}]; scipy_method needs "
                "bounds or linear constraints that enclose it"
            )
        return Region(Box(lower, upper), lower, upper)
    return _as_simplex(rows, lower, upper) or Region(_polytope(rows, lower, upper), lower, upper)


def _simplify(blocks: list[Rows], lower: Floats, upper: Floats) -> tuple[Rows, Floats, Floats]:
    """Take fixed variables out of the rows, and turn rows of one variable into bounds."""
    blocks = [Rows(sparse.csr_array((0, len(lower))), np.zeros(0), np.zeros(0)), *blocks]
    A = sparse.csr_array(sparse.vstack([block.A for block in blocks], format="csr"))
    A.sum_duplicates()
    fixed = lower == upper
    settled = A @ np.where(fixed, lower, 0)
    low = np.concatenate([block.low for block in blocks]) - settled
    high = np.concatenate([block.high for block in blocks]) - settled
    A.data[fixed[A.indices]] = 0
    A.eliminate_zeros()
    counts, slack = np.diff(A.indptr), ROUNDING * np.maximum(1, np.abs(settled))
    broken = (counts == 0) & ((low > slack) | (high < -slack))
    if (broken | (low > high) | (low == np.inf) | (high == -np.inf)).any():
        raise _infeasible()
    single = counts == 1
    columns, slopes = A.indices[A.indptr[:-1][single]], A.data[A.indptr[:-1][single]]
    ends = np.sort([low[single] / slopes, high[single] / slopes], axis=0)
    lower, upper = lower.copy(), upper.copy()
    np.maximum.at(lower, columns, ends[0])
    np.minimum.at(upper, columns, ends[1])
    if (lower - upper > ROUNDING * np.abs(upper)).any():
        raise _infeasible()
    kept = np.flatnonzero((counts > 1) & (np.isfinite(low) | np.isfinite(high)))
    return Rows(A[kept], low[kept], high[kept]), np.minimum(lower, upper), upper


def _as_simplex(rows: Rows, lower: Floats, upper: Floats) -> Region | None:
    """The set, if the rows bound only the sum and one of the fast sets expresses that."""
    moving = np.flatnonzero(lower < upper)
    if np.isinf(lower).any() or not len(moving) or (np.diff(rows.A.indptr) < len(moving)).any():
        return None
    A = rows.A[:, moving].toarray()
    slopes = A[:, 0]
    if not slopes.all() or (np.abs(A / slopes[:, None] - 1) > ROUNDING).any():
        return None
    spent = rows.A @ lower
    ends = np.sort([(rows.low - spent) / slopes, (rows.high - spent) / slopes], axis=0)
    least, radius, room = ends[0].max(), ends[1].min(), upper - lower
    if radius == np.inf:
        return None
    slack = 8 * EPSILON * (abs(radius) + np.abs(lower).sum())
    if max(least, 0) > min(radius, room.sum()) + slack:
        raise _infeasible()
    if radius <= slack:
        return Region(Box(lower, lower), lower, lower)
    capped = (room < radius - slack).any()
    shape: ConvexSet
    if least >= radius - slack:
        shape = CappedSimplex(room, radius) if capped else Simplex(radius)
    elif least <= 0 and not capped:
        shape = NonnegativeL1Ball(radius)
    else:
        return None
    return Region(shape, lower, np.minimum(upper, lower + radius), lower)


def _polytope(rows: Rows, lower: Floats, upper: Floats) -> Polytope:
    equal = rows.low == rows.high
    above, below = (np.flatnonzero(np.isfinite(side) & ~equal) for side in (rows.high, rows.low))
    return Polytope(
        sparse.vstack([rows.A[above], -rows.A[below]], format="csr"),
        np.concatenate([rows.high[above], -rows.low[below]]),
        rows.A[np.flatnonzero(equal)],
        rows.low[equal],
        np.column_stack([lower, upper]),
    )


def _infeasible() -> ValueError:
    return ValueError("the feasible set is empty: no point meets all the bounds and constraints")
