"""A set that is no polyhedron, as the core's CurvedRegion calls on it during one solve."""

import weakref
from functools import cached_property
from typing import Any

import numpy as np

from .._validation.layout import Layout
from .._validation.types import Array, Floats
from .curved_newton import LARGEST, CurvedNewton


class Geometry:
    """It works on flat vectors, which it may overwrite, through the methods of a ConvexSet."""

    kept: Floats | None = None  # its rows are the points that the solve may return to

    def __init__(self, source: Any, layout: Layout) -> None:
        self.source, self.layout, self.size = source, layout, layout.size
        self.can_project: bool = source._can_project()
        self.takes_metric = False
        self.sizes: tuple[int, ...] = (layout.size,)  # of the pieces that are projected apart

    def minimise(self, c: Floats, incumbent: float) -> tuple[Floats, float]:
        """A vertex and a lower bound. `incumbent` is c's product with the solve's point, or NaN."""
        if not np.isfinite(c).all():  # only the overflowed entries matter, and prove nothing
            return self._minimise(np.where(np.isinf(c), np.sign(c), 0.0), np.nan)[0], -np.inf
        return self._minimise(c, incumbent)

    def project(self, x: Floats, inverse_metric: Floats | None = None) -> Floats:
        return self._project(x if np.isfinite(x).all() else np.nan_to_num(x), inverse_metric)

    def differential(self, x: Floats, projection: Floats) -> Floats:
        """The Jacobian of the projection without a metric."""
        unpack, units = self.layout.unpack, self._units
        images = self.source._differential(unpack(x), unpack(projection), units)
        return np.asarray(images if type(self.layout) is Layout else (images @ units.conj().T).real)

    def span(self) -> Floats | None:
        """The projector onto a subspace that holds the set, or None for all of space."""
        return None

    @cached_property
    def newton(self) -> Any:
        return (
            CurvedNewton(weakref.proxy(self)) if self.can_project and self.size <= LARGEST else None
        )

    def _minimise(self, c: Floats, incumbent: float) -> tuple[Floats, float]:
        vertex, bound = self.source._minimise(self.layout.unpack(c))
        return self.layout.pack(vertex), bound

    def _project(self, x: Floats, inverse_metric: Floats | None) -> Floats:
        return self.layout.pack(self.source._project(self.layout.unpack(x)))

    @cached_property
    def _units(self) -> Array:
        return np.array([self.layout.unpack(unit).reshape(-1) for unit in np.eye(self.size)])
