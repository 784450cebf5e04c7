"""A set of the user's own."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from .._core.sets import LocalOracle, PythonOracle, Region
from .._validation import arrays, labels, scalars
from .._validation.layout import Complex, Layout
from .._validation.types import Array, ArrayLike, Floats, Real, Shape
from .base import ConvexSet
from .nearest import nearest
from .tolerances import ROUNDING, ROUNDOFF

# Up to this dimension x0 is rebuilt from vertices, which takes about a call of lmo for each.
MOST_SEARCHED = 30
SPARE_PASSES = 20  # for vertices that the search takes up and drops again
ORACLE_ERROR = 1e-6  # an lmo that runs a solver can seem to rule out a point this near to the set


class Oracle(ConvexSet):
    """A compact convex set of your own, given by its linear minimisation oracle.

        lmo(c) = a point s of the set with the least c·s

    It has no ``project``, takes no penalty, and cannot be listed with other sets.

    Parameters
    ----------
    lmo : callable
        ``lmo(c)`` returns that point, in the shape of c. The gap is a true bound only if it is
        exact.
    lloo : callable, optional
        ``lloo(x, r, c)`` is a local oracle, for method "lloo". It returns a point of the set near x
        that costs no more than any within distance r of x.

    See Also
    --------
    Function : An objective of your own.

    Examples
    --------
    The point of the unit disc that is nearest to (3, 4):

    >>> import numpy as np, scfw
    >>> disc = scfw.Oracle(lambda c: -c / np.linalg.norm(c))
    >>> scfw.minimize(scfw.LeastSquares(np.eye(2), [3, 4]), disc).x.round(2)
    array([0.6, 0.8])
    """

    _allows_complex = True

    def __init__(
        self,
        lmo: Callable[[Array], ArrayLike],
        lloo: Callable[[Array, float, Array], ArrayLike] | None = None,
    ) -> None:
        self._lmo = scalars.function("lmo", lmo)
        self._lloo = scalars.function("lloo", lloo, optional=True)

    def _arguments(self) -> dict[str, Any]:
        return {"lmo": self._lmo, "lloo": self._lloo}

    def _minimise(self, c: Array) -> tuple[Array, float]:
        vertex = arrays.returned(
            "lmo", self._lmo(c.copy()), c.shape, complex_ok=c.dtype.kind == "c"
        )
        return vertex, float(np.vdot(c, vertex).real)

    def lloo(self, x: ArrayLike, r: Real, c: ArrayLike) -> Array:
        """Call the local oracle that was given, and check the shape and entries of its answer.

        Parameters
        ----------
        x : array
            A point of the set.
        r : float
            A distance.
        c : array
            The cost of each entry.

        Returns
        -------
        ndarray
            The oracle's point, in the shape of x.

        Examples
        --------
        >>> import numpy as np, scfw
        >>> cube = scfw.Oracle(
        ...     lmo=lambda c: -np.sign(c), lloo=lambda x, r, c: np.clip(x - r * np.sign(c), -1, 1)
        ... )
        >>> cube.lloo([0, 1], 0.5, [1, -1])
        array([-0.5,  1. ])
        """
        if self._lloo is None:
            raise ValueError("this Oracle has no local oracle; pass lloo= when building it")
        labels.match(labels.read("x", x), labels.read("c", c))
        point = self._read("x", x)
        answer = self._lloo(point, r, self._read("c", c))
        return arrays.returned("lloo", answer, point.shape, complex_ok=point.dtype.kind == "c")

    def _local_oracle(
        self, layout: Layout, region: Region, deadline: float = np.inf
    ) -> LocalOracle:
        if self._lloo is None:
            return super()._local_oracle(layout, region, deadline)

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
        """Deciding membership can take very many calls, so refuse only what the move disproves."""
        return self._move_onto(layout.pack(x0), layout, region)

    def _move_onto(self, flat: Floats, layout: Layout, region: Region) -> Floats:
        ones, negatives = np.ones(layout.size), (flat < 0).astype(float)
        for normal in (negatives, -negatives, ones, -ones, flat, -flat):
            if normal.any():
                flat = _onto_plane(flat, normal, region)
        if layout.size > MOST_SEARCHED:
            return flat
        found = nearest(region, flat, ROUNDOFF, 2 * layout.size + SPARE_PASSES)
        if found.least_distance > ORACLE_ERROR:
            raise _separated()
        is_conclusive = found.distance <= 2 * ROUNDING or found.least_distance > ROUNDOFF
        return found.point if is_conclusive and found.distance > ROUNDOFF else flat

    def _violation(self, x: Array, tol: float) -> str | None:
        layout = (Complex if x.dtype.kind == "c" else Layout)(x.shape)
        flat = layout.pack(x)
        found = nearest(self._region(layout), flat, tol, 100 * layout.size + 1000)
        if found.distance <= tol:
            return None
        return f"it is about {np.linalg.norm(found.point - flat):.3g} from the set"


def _onto_plane(x: Floats, normal: Floats, region: Region) -> Floats:
    """Bring x to the set's side of its supporting plane, moving each entry in proportion to it."""
    vertex, bound = region.py_lmo(normal)
    miss = bound - normal @ x
    size = np.linalg.norm(normal) * (np.linalg.norm(x) + np.linalg.norm(vertex))
    if miss > ROUNDING * size:
        raise _separated()
    if miss <= ROUNDOFF * size:
        return x
    direction = normal * np.abs(x) if (normal * x).any() else normal
    return np.asarray(x + direction / (normal @ direction) * miss)


def _separated() -> ValueError:
    return ValueError("x0 is outside the constraint Oracle: lmo separates them")
