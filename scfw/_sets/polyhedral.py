"""Sets that are given by constraints, and the form in which a solve holds one."""

import math
from abc import abstractmethod
from collections.abc import Iterable
from functools import cached_property
from typing import Any

import numpy as np

from .._core.sets import LocalOracle, Region
from .._validation.layout import Layout
from .._validation.types import Array, Floats, Shape
from .base import ConvexSet, Optimum, Projectable
from .decomposition import local_oracle
from .polyhedra.constraints import Constraints, Norm
from .polyhedra.feasible import Feasible, ProgramOracle
from .polyhedra.refinement import EmptyError, UnboundedError


class PolyhedralSet(Projectable):
    """Keeps what it has presolved, since nothing public can change it."""

    @cached_property
    def _known(self) -> dict[tuple[int, bool], Feasible | None]:
        return {}

    @abstractmethod
    def _constraints(self, size: int) -> Constraints: ...

    def _why_empty(self, layout: Layout) -> str:
        kind = "symmetric matrix" if layout.is_symmetric else "point"
        return f"the {self._name} is empty: no {kind} meets all of its constraints"

    def _feasible(self, layout: Layout) -> Feasible | None:
        key = math.prod(layout.shape), layout.is_symmetric
        if key not in self._known:
            try:
                self._known[key] = super()._feasible(layout)
            except EmptyError as error:
                raise EmptyError(self._why_empty(layout)) from error
        return self._known[key]

    def _flat(self, size: int) -> Feasible:
        feasible = self._feasible(Layout((size,)))
        assert feasible is not None
        return feasible

    def _minimise(self, c: Array) -> tuple[Array, float]:
        try:
            vertex, bound = ProgramOracle(self._flat(c.size).constraints)(c.reshape(-1))
        except UnboundedError:
            raise ValueError(
                f"the {self._name} is unbounded, and c has no minimum over it"
            ) from None
        return vertex.reshape(c.shape), bound

    def _project(self, x: Array) -> Array:
        region = self._flat(x.size).region()
        nearest = region.py_project(x.reshape(-1))
        if not region.py_holds(nearest):
            raise ValueError(
                f"could not project x onto the {self._name}: too many of its rows bind, or they "
                "are too nearly dependent"
            )
        return nearest.reshape(x.shape)

    def _centres(self, shape: Shape) -> Iterable[Array]:
        feasible = self._flat(math.prod(shape))
        return (start.reshape(shape) for start in feasible.starts(feasible.region()))


def prepare(constraint: ConvexSet, layout: Layout) -> ConvexSet:
    """The set for one solve, which goes by its constraints wherever it has no faster way."""
    feasible = constraint._feasible(layout)
    return constraint if feasible is None else Assembled(constraint, feasible)


class Assembled(ConvexSet):
    """A polyhedral set in the layout of one solve."""

    def __init__(self, source: ConvexSet, feasible: Feasible) -> None:
        self._source, self._solid = source, feasible

    @property
    def _name(self) -> str:
        return self._source._name

    def _minimise(self, c: Array) -> tuple[Array, float]:
        return self._source._minimise(c)

    def _violation(self, x: Array, tol: float) -> str | None:
        return self._source._violation(x, tol)

    def _centres(self, shape: Shape) -> Iterable[Array]:
        return self._source._centres(shape)

    def _region(self, layout: Layout) -> Region:
        def minimise(c: Floats) -> tuple[Floats, float]:
            """As a Budget does, it answers even where there is no minimum."""
            if not np.isfinite(c).all():
                return minimise(np.where(np.isinf(c), np.sign(c), 0.0))[0], -np.inf
            if layout.is_symmetric or region.unbounded:
                try:
                    return program(c)
                except UnboundedError:
                    return self._solid.first, -np.inf
            vertex, bound = self._minimise(layout.unpack(c))
            return layout.pack(vertex), bound

        program, region = ProgramOracle(self._solid.constraints), self._solid.region(None, minimise)
        return region

    def _penalised(self, layout: Layout, bare: Region, penalty: Norm) -> Region:
        return self._solid.region(penalty)

    def _starts(self, layout: Layout, region: Region) -> Iterable[Floats]:
        return self._solid.starts(region)

    def _move_onto(self, flat: Floats, layout: Layout, region: Region) -> Floats:
        if region.py_holds(flat):
            return flat
        constraints = self._solid.constraints
        return constraints.program.nearest(constraints.lift(flat))[: len(flat)]

    def _local_oracle(
        self, layout: Layout, region: Region, deadline: float = np.inf
    ) -> LocalOracle:
        return local_oracle(self._solid.constraints, region, deadline)

    def _marginal(self, at: Optimum) -> Any:
        return self._solid.marginal(at.region, at.gradient, at.x, at.penalty)
