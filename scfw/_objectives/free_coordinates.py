"""A true gap for a linear model over a set that leaves some coordinates free.

The Frank-Wolfe gap is infinite there unless the free part of the gradient is exactly 0. A Newton
correction of the dual point makes it 0, at a price that is added to the gap.
"""

import math
from typing import TYPE_CHECKING

import numpy as np

from .._core.budget import Budget
from .._types import Floats

if TYPE_CHECKING:
    from .linear import LinearObjective

EPSILON = float(np.finfo(float).eps)


class FreeCoordinateGap:
    def __init__(self, objective: "LinearObjective", region: Budget, threads: int) -> None:
        _, upper, cost = region.arrays()
        self.region, self.l2 = region, objective._l2
        self.free = np.flatnonzero((cost == 0) & np.isinf(upper))
        self.rows = objective._rows
        self.matrix = objective._data.core(threads)
        self.model = self.rows.model(self.matrix, objective._linear, self.l2, threads)
        if not self.l2:
            units = (np.eye(1, len(cost), int(j))[0] for j in self.free)
            self.columns = np.column_stack([self.matrix.matvec(unit) for unit in units])

    def __call__(self, x: Floats) -> float:
        self.model.py_move_to(x)
        gradient = self.model.py_gradient()
        if self.l2:  # strong convexity bounds what the free coordinates can gain
            price = float(np.sum(gradient[self.free] ** 2)) / (2 * self.l2)
        else:
            price = self._correct(x, gradient)
        gradient[self.free] = 0
        return price + float(gradient @ x) - self.region.py_lmo(gradient)[1]

    def _correct(self, x: Floats, gradient: Floats) -> float:
        """Move the dual point u, update `gradient`, and bound the Fenchel-Young gap this opens."""
        z, u, root = self.model.py_rows()
        scaled = root[:, None] * self.columns
        norms = np.linalg.norm(scaled, axis=0)
        norms[norms == 0] = 1
        scaled /= norms
        if not (np.isfinite(scaled).all() and np.isfinite(gradient).all()):
            return math.inf
        step = np.linalg.lstsq(scaled.T @ scaled, -gradient[self.free] / norms, rcond=1e-13)[0]
        move = self.columns @ (step / norms)
        shift = root * (root * move)
        gradient += self.matrix.rmatvec(shift)
        rounding = 1e3 * EPSILON * (np.abs(u) + np.abs(shift)) @ np.abs(self.columns)
        if (np.abs(gradient[self.free]) > rounding).any():
            return math.inf
        # If each row's derivative reaches u + shift within twice the move, then by convexity
        # that row's gap is at most 2 * shift * move.
        image = z + 2 * move - (0 if self.rows.offset is None else self.rows.offset)
        if not self.model.py_place(x, image):
            return math.inf
        rise = (self.model.py_rows()[1] - u) * np.sign(move)
        rounding = 8 * EPSILON * (np.abs(u) + root * (root * (np.abs(z) + np.abs(image))))
        return 2 * float(shift @ move) if (rise >= np.abs(shift) - rounding).all() else math.inf
