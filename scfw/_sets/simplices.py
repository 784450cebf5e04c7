"""The simplex and the l1 balls, which have a local oracle."""

from typing import Any

import numpy as np

from .._core.kernels import filled
from .._core.sets import AxialOracle, Budget, LocalOracle, Region
from .._validation import arrays, labels, scalars
from .._validation.layout import Layout
from .._validation.types import Array
from .budget import BudgetSet, spread
from .polyhedra.constraints import Constraints, Norm
from .polyhedra.terms import Terms, norm_marginal
from .tolerances import ROUNDING


class _Axial(BudgetSet):
    def _local_oracle(self, layout: Layout, region: Region) -> LocalOracle:
        if region.axes is None:
            raise ValueError("the local oracle needs a bounded set: every weight must be positive")
        return AxialOracle(region.axes)

    def lloo(self, x: Any, r: float, c: Any) -> Array:
        """A point s of the set with <c, s> <= <c, y> for all its y within distance r of x.

        ``norm(s - x) <= sqrt(n) * r``; with weights, ``norm(weights) / min(weights) * r``.
        """
        point = self._read("x", x)
        layout = Layout(point.shape).labelled(self._axes, labels.read("x", x))
        violation = self._violation(point, ROUNDING)
        if violation is not None:
            raise ValueError(f"x is outside the set: {violation}")
        oracle = self._local_oracle(layout, self._region(layout))
        radius, cost = scalars.nonnegative("r", r), layout.pack(layout.read("c", c))
        shift = self._shift(layout.size)
        return layout.unpack(oracle.py_query(layout.pack(point) - shift, radius, cost) + shift)


class Simplex(_Axial):
    """``x >= 0`` and ``sum(x) == radius``."""

    def __init__(self, radius: float = 1) -> None:
        self.radius = scalars.positive("radius", radius)

    def _terms(self, size: int) -> Terms:
        return Terms(filled(size, 0), filled(size, np.inf), filled(size, 1), self.radius, True)


class NonnegativeL1Ball(_Axial):
    """``x >= 0`` and ``sum(x) <= radius``."""

    def __init__(self, radius: float) -> None:
        self.radius = scalars.positive("radius", radius)

    def _terms(self, size: int) -> Terms:
        return Terms(filled(size, 0), filled(size, np.inf), filled(size, 1), self.radius)


class L1Ball(_Axial):
    """``sum(weights * abs(x - center)) <= radius``, over all entries if x is a matrix.

    A weight of 0 leaves its entry free, such as an intercept or a precision matrix's diagonal.
    About 0 it caps a portfolio's leverage, and about the weights held now its turnover.
    """

    def __init__(self, radius: float, weights: Any = None, center: Any = None) -> None:
        self.radius = scalars.positive("radius", radius)
        self.weights = None if weights is None else self._per_entry("weights", weights)
        if self.weights is not None:
            arrays.check_nonnegative("weights", self.weights)
        self.center = None if center is None else self._per_entry("center", center)
        self._origin = None if center is None or arrays.is_zero(self.center) else self.center

    def _constraints(self, size: int) -> Constraints:
        lower, upper, cost, radius, _ = self._terms(size)
        norm = Norm(cost, self._shift(size), radius)
        return Constraints(lower, upper, norms=(norm,), marginal=norm_marginal)

    def _terms(self, size: int) -> Terms:
        cost = spread(1.0 if self.weights is None else self.weights, size)
        return Terms(filled(size, -np.inf), filled(size, np.inf), cost, self.radius)

    def _region(self, layout: Layout) -> Region:
        """With no bounds to fold, a symmetric layout reads only the weights that it holds."""
        weights = np.ones(()) if self.weights is None else self.weights
        cost = layout.pack(
            weights.reshape(layout.shape) if weights.ndim else layout.full(float(weights))
        )
        lower, upper = filled(layout.size, -np.inf), filled(layout.size, np.inf)
        return Budget(lower, upper, cost, self.radius, False)
