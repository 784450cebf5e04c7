"""The l1 penalty."""

import math
from typing import Any

import numpy as np

from .._core.kernels import value_range
from .._pickles.arguments import StoredByArguments
from .._validation import arrays, labels, scalars
from .._validation.layout import Layout
from .._validation.types import Array, Floats


class L1(StoredByArguments):
    """The penalty ``alpha * sum(weights * abs(x - center))``, over all entries if x is a matrix.

    Parameters
    ----------
    alpha : float
        Not negative.
    weights : float or array, optional
        Not negative. A weight of 0 spares its entry, such as an intercept.
    center : float or array, optional
        Such as the portfolio that is held now. Entries that rest there equal it exactly.
    """

    def __init__(self, alpha: float, weights: Any = None, center: Any = None) -> None:
        self.alpha = scalars.nonnegative("alpha", alpha)
        self.weights = None if weights is None else arrays.finite("weights", weights)
        self.center = None if center is None else arrays.finite("center", center)
        if self.weights is not None:
            arrays.check_nonnegative("weights", self.weights)
        shapes = {a.shape for a in (self.weights, self.center) if a is not None and a.ndim}
        if len(shapes) > 1:
            raise ValueError(
                f"weights and center differ in shape: {' and '.join(map(str, shapes))}"
            )
        self._shape = shapes.pop() if shapes else None
        self._axes = labels.match_vectors(weights=weights, center=center)

    def __repr__(self) -> str:
        given = (name for name in ("weights", "center") if getattr(self, name) is not None)
        return f"L1({self.alpha:g}" + "".join(f", {name}=..." for name in given) + ")"

    def value(self, x: Any) -> float:
        """The penalty at x."""
        point = arrays.finite("x", x)
        labels.match(labels.read("x", x), self._axes)
        layout = Layout(point.shape)
        fee, centre = self._packed(layout)
        return float(fee @ np.abs(layout.pack(point) - centre))

    def _spread(self, name: str, default: float, layout: Layout) -> Array:
        value = getattr(self, name)
        if value is None or not np.ndim(value):
            return layout.full(default if value is None else float(value))
        if name == "center":
            return layout.read(name, value)
        # The weights of a symmetric matrix need not be symmetric.
        return value if value.shape == layout.shape else Layout(layout.shape).read(name, value)

    def _packed(self, layout: Layout) -> tuple[Floats, Floats]:
        """The fee and the centre of each entry of the flat variable."""
        if layout.is_complex:
            raise ValueError("penalty is for real variables, but this one is complex")
        weights = layout.pack(self._spread("weights", 1.0, layout))
        if not self.alpha * value_range(weights)[1] < math.inf:
            raise ValueError("alpha times weights is too large for float64; rescale them")
        return self.alpha * weights, layout.pack(self._spread("center", 0.0, layout))

    def _unpack(self, flat: Floats, layout: Layout) -> Array:
        """Packing a symmetric matrix rounds its entries, but those at the centre must be exact."""
        x = layout.unpack(flat)
        if layout.is_symmetric and self.center is not None:
            centre = self._spread("center", 0.0, layout)
            return np.where(layout.unpack(1.0 * (flat == layout.pack(centre))) > 0, centre, x)
        return x
