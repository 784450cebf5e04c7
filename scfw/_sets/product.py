"""Cartesian products of sets."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
from scipy import linalg

from .._core.sets import CurvedRegion, Region
from .._validation import labels, scalars
from .._validation.labels import Axes
from .._validation.layout import Layout
from .._validation.types import Array, Floats, Shape, ShapeLike
from .base import ConvexSet, Optimum, Projectable
from .geometry import Geometry
from .polyhedra.constraints import Constraints, gather, product
from .polyhedral import prepare


class _Blocks(Geometry):
    """Projects each piece by its own set's region."""

    def __init__(self, source: Product, layout: Layout, regions: list[Region]) -> None:
        super().__init__(source, layout)
        self.sizes, ends = source.sizes, np.cumsum(source.sizes)
        self.blocks = [(r, slice(end - r.n, end)) for r, end in zip(regions, ends, strict=True)]
        self.can_project = all(region.can_project for region in regions)
        self.takes_metric = all(region.takes_metric for region in regions)

    def _minimise(self, c: Floats, incumbent: float) -> tuple[Floats, float]:
        found = [region.py_lmo(c[piece]) for region, piece in self.blocks]
        return np.concatenate([vertex for vertex, _ in found]), math.fsum(b for _, b in found)

    def _project(self, x: Floats, inverse_metric: Floats | None) -> Floats:
        nearest = np.empty(self.size)
        for region, piece in self.blocks:
            step_sizes = None if inverse_metric is None else inverse_metric[piece]
            nearest[piece] = region.py_project(x[piece], step_sizes)
            if not region.py_holds(nearest[piece]):  # a polyhedron's multipliers have stalled
                return super()._project(x, None)
        return nearest

    def repair(self, x: Floats) -> Floats:
        return np.concatenate([region.py_repair(x[piece]) for region, piece in self.blocks])

    def differential(self, x: Floats, projection: Floats) -> Floats:
        parts = [own.py_differential(x[piece], projection[piece]) for own, piece in self.blocks]
        return np.asarray(linalg.block_diag(*parts))


class Product(Projectable):
    """The Cartesian product of sets.

        x = (x₁, …, xₖ),  each piece xᵢ in its own set

    It is a polyhedron if all its sets are, and ``project`` works if it does for all of them.

    Parameters
    ----------
    *sets : set
        One of scfw's sets for each piece.
    sizes : sequence of int
        The lengths of the consecutive pieces.

    See Also
    --------
    minimize : Takes a list of sets for their intersection.

    Examples
    --------
    >>> import scfw
    >>> both = scfw.Product(scfw.Simplex(), scfw.Box(0, 5), sizes=[2, 1])
    >>> both.project([1, 1, 9]).round(6)
    array([0.5, 0.5, 5. ])
    """

    def __init__(self, *sets: ConvexSet, sizes: ShapeLike) -> None:
        if np.asarray(sizes).ndim != 1 or len(sizes) != len(sets) or not sets:
            raise ValueError(f"sizes must list a size for each of the {len(sets)} sets: {sizes!r}")
        self.sets, self.sizes = sets, tuple(scalars.integer("sizes", size, 1) for size in sizes)
        for k, (part, size) in enumerate(zip(sets, self.sizes, strict=True)):
            if not isinstance(part, ConvexSet):
                raise TypeError(f"sets[{k}] must be one of scfw's sets, not {type(part).__name__}")
            part._check_shape((size,))
        self._shape = (sum(self.sizes),)

    def _check_labels(self, axes: Axes) -> None:
        for part, piece in zip(self.sets, labels.split(axes, self.sizes), strict=True):
            part._check_labels(piece)

    def _pieces(self, x: Array) -> Iterator[tuple[ConvexSet, Array]]:
        return zip(self.sets, np.split(x.reshape(-1), np.cumsum(self.sizes)[:-1]), strict=True)

    def _arguments(self) -> dict[str, Any]:
        return {"*": self.sets, "sizes": self.sizes}

    def _constraints(self, size: int) -> Constraints | None:
        pairs = zip(self.sets, self.sizes, strict=True)
        parts = list(filter(None, (part._constraints(size) for part, size in pairs)))
        return product(parts) if len(parts) == len(self.sets) else None

    def _prepared_pieces(self, flat: Floats) -> Iterator[tuple[ConvexSet, Floats, Layout, Region]]:
        for part, piece in self._pieces(flat):
            layout = Layout(piece.shape)
            prepared = prepare(part, layout)
            yield prepared, piece, layout, prepared._region(layout)

    def _region(self, layout: Layout) -> Region:
        """Where some set is curved, so that the whole is no polyhedron."""
        if layout.is_symmetric:
            raise ValueError("this Product has no oracle for symmetric matrices; use Polytope")
        regions = [region for *_, region in self._prepared_pieces(np.zeros(layout.size))]
        if any(region.unbounded for region in regions):
            raise ValueError(
                "a Product with a free entry has a dual bound only if its other sets are "
                "polyhedra; give every weight a positive value, and every entry bounds"
            )
        return CurvedRegion(_Blocks(self, layout, regions))

    def _move_onto(self, flat: Floats, layout: Layout, region: Region) -> Floats:
        pieces = self._prepared_pieces(flat)
        return np.concatenate(
            [part._move_onto(own.py_repair(x), shape, own) for part, x, shape, own in pieces]
        )

    def _marginal(self, at: Optimum) -> Any:
        pieces = zip(self._prepared_pieces(at.x), self._pieces(at.gradient), strict=True)
        return gather(
            [
                part._marginal(Optimum(x, gradient, layout, region, None))
                for (part, x, layout, region), (_, gradient) in pieces
            ]
        )

    def _can_project(self) -> bool:
        return all(part._can_project() for part in self.sets)

    def _minimise(self, c: Array) -> tuple[Array, float]:
        vertices, bounds = zip(*(part._minimise(cut) for part, cut in self._pieces(c)), strict=True)
        return np.concatenate(vertices).reshape(c.shape), math.fsum(bounds)

    def _project(self, x: Array) -> Array:
        pieces = [part._project(piece) for part, piece in self._pieces(x)]
        return np.concatenate(pieces).reshape(x.shape)

    def _violation(self, x: Array, tol: float) -> str | None:
        for k, (part, piece) in enumerate(self._pieces(x)):
            violation = part._violation(piece, tol)
            if violation is not None:
                return f"in piece {k} ({type(part).__name__}), {violation}"
        return None

    def _centres(self, shape: Shape) -> Iterable[Array]:
        pairs = zip(self.sets, self.sizes, strict=True)
        options = [list(part._centres((size,))) for part, size in pairs]
        for end in (0, -1):
            yield np.concatenate([centres[end] for centres in options]).reshape(shape)
