"""A set of the user's own."""

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from .._core.implicit import Implicit
from .._core.linear_model import LinearModel, RowLoss
from .._core.local_oracle import LocalOracle, PythonOracle
from .._core.progress import Progress
from .._core.region import Region
from .._layout import Layout
from .._second_order import second_order_solver
from .._types import Array, Floats, Shape
from .._validation import arrays, scalars
from .base import ROUNDING, ConvexSet


class Oracle(ConvexSet):
    """A compact convex set given by its linear minimisation oracle.

    Parameters
    ----------
    lmo : callable
        ``lmo(c)`` returns an exact minimiser of <c, s> over the set, in the shape of c.
    lloo : callable, optional
        ``lloo(x, r, c)``, a local oracle, for method "lloo".
    """

    _allows_complex = True

    def __init__(self, lmo: Callable[..., Any], lloo: Callable[..., Any] | None = None) -> None:
        self._lmo = scalars.function("lmo", lmo)
        self._lloo = scalars.function("lloo", lloo, optional=True)

    def _minimise(self, c: Array) -> tuple[Array, float]:
        vertex = arrays.returned(
            "lmo", self._lmo(c.copy()), c.shape, complex_ok=c.dtype.kind == "c"
        )
        return vertex, float(np.vdot(c, vertex).real)

    def lloo(self, x: Any, r: float, c: Any) -> Array:
        """The user's local oracle, with its answer checked."""
        if self._lloo is None:
            raise ValueError("this Oracle has no local oracle; pass lloo= when building it")
        point = self._read("x", x)
        answer = self._lloo(point, r, self._read("c", c))
        return arrays.returned("lloo", answer, point.shape, complex_ok=point.dtype.kind == "c")

    def _local_oracle(self, layout: Layout, region: Region) -> LocalOracle:
        if self._lloo is None:
            return super()._local_oracle(layout, region)

        def query(x: Floats, r: float, c: Floats) -> Floats:
            return layout.pack(self.lloo(layout.unpack(x), r, layout.unpack(c)))

        return PythonOracle(layout.size, query)

    def _centres(self, shape: Shape) -> Iterable[Array]:
        size = int(np.prod(shape))
        random = np.random.default_rng(0)
        if size <= 2000:  # the point that goes furthest along each axis
            costs: Iterable[Floats] = (-np.eye(1, size, j)[0] for j in range(size))
        else:
            costs = (random.standard_normal(size) for _ in range(2000))
        total = sum((self._minimise(c.reshape(shape))[0] for c in costs), np.zeros(shape))
        yield total / min(size, 2000)

    def _admit(self, x0: Array, layout: Layout, region: Region) -> Floats:
        """Deciding membership could take a call for each dimension, so try only a few planes."""
        flat = layout.pack(x0)
        for c in (-flat, flat, np.ones(layout.size), -np.ones(layout.size), np.minimum(flat, 0)):
            for normal in (c, -c) if c.any() else ():
                vertex, bound = region.py_lmo(normal)
                scale = np.linalg.norm(normal) * (np.linalg.norm(flat) + np.linalg.norm(vertex))
                if normal @ flat < bound - ROUNDING * scale:
                    raise ValueError("x0 is outside the constraint Oracle: lmo separates them")
        return flat

    def _violation(self, x: Array, tol: float) -> str | None:
        """Find the nearest point of the set, by the corrective method."""
        if x.dtype.kind == "c":
            raise ValueError("Oracle.contains takes real points only")
        layout = Layout(x.shape)
        flat, region, ones = layout.pack(x), self._region(layout), np.ones(layout.size)
        start = region.py_lmo(-flat if flat.any() else ones)[0]
        allowed = tol * (np.linalg.norm(start) + np.linalg.norm(flat))
        identity = Implicit(np.asarray, np.asarray, (layout.size, layout.size), 1)
        model = LinearModel(identity, RowLoss("square", ones, ones, 0, 1), -flat, None, 0)
        model.py_move_to(start)
        progress = Progress(model, region, 0.5, allowed**2 / 8, max_iter=100 * layout.size + 1000)
        second_order_solver("newton", progress, True, False).run()
        distance = float(np.linalg.norm(model.py_point() - flat))
        return None if distance <= allowed else f"it is about {distance:.3g} from the set"
