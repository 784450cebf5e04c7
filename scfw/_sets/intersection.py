"""What ``constraint`` may be: nothing, a set, one of SciPy's two, or a list of them."""

from collections.abc import Sequence
from typing import Any, TypeAlias

from scipy import optimize

from .._validation import labels
from .._validation.labels import Axes
from .._validation.layout import Layout
from .._validation.types import Array
from .base import ConvexSet
from .boxes import EntryBounds, Everywhere
from .penalty import L1
from .polyhedra.constraints import Constraints, intersection
from .polyhedra.refinement import EmptyError
from .polyhedral import PolyhedralSet
from .polytope import LinearRows

# Type checkers take a list of different kinds for a list of objects, so its entries are left open.
Constraint: TypeAlias = (
    ConvexSet | optimize.Bounds | optimize.LinearConstraint | list[Any] | tuple[Any, ...]
)


def read_constraints(constraint: Any) -> list[ConvexSet]:
    if isinstance(constraint, (list, tuple)):
        return [_read(f"constraint[{k}]", part) for k, part in enumerate(constraint)]
    return [] if constraint is None else [_read("constraint", constraint)]


def intersect(parts: Sequence[ConvexSet]) -> ConvexSet:
    return Intersection(parts) if len(parts) > 1 else parts[0] if parts else Everywhere()


def _read(name: str, constraint: Any) -> ConvexSet:
    if isinstance(constraint, ConvexSet):
        return constraint
    if isinstance(constraint, optimize.LinearConstraint):
        return LinearRows(constraint.A, constraint.lb, constraint.ub, name)
    if isinstance(constraint, optimize.Bounds):
        return EntryBounds(constraint.lb, constraint.ub, name)
    if isinstance(constraint, L1):
        raise TypeError("an L1 is no constraint: pass it as penalty=, or use L1Ball(radius)")
    raise TypeError(
        f"{name} must be one of scfw's sets, such as Simplex() or Oracle(lmo), or SciPy's Bounds "
        f"or LinearConstraint, not {describe(constraint)}"
    )


def describe(value: Any) -> str:
    return f"the class {value.__name__} itself" if isinstance(value, type) else type(value).__name__


class Intersection(PolyhedralSet):
    _name = "list"

    def __init__(self, parts: Sequence[ConvexSet]) -> None:
        self._parts = parts
        shapes = [part._shape for part in parts if part._shape is not None]
        self._shape = max(shapes, key=len, default=None)
        self._axes = labels.match(*(part._axes for part in parts))

    def _check_shape(self, shape: tuple[int, ...]) -> None:
        for part in self._parts:
            part._check_shape(shape)

    def _check_labels(self, axes: Axes) -> None:
        for part in self._parts:
            part._check_labels(axes)

    def _check_layout(self, layout: Layout) -> None:
        for part in self._parts:
            part._check_layout(layout)
        super()._check_layout(layout)

    def _constraints(self, size: int) -> Constraints:
        listed = []
        for k, part in enumerate(self._parts):
            constraints = part._constraints(size)
            if constraints is None:
                raise ValueError(
                    f"{self._called(k)} cannot be intersected with other sets; a list may hold "
                    "simplices, boxes, l1 balls, KSparse, Polytope, Birkhoff, products of those, "
                    "and SciPy's Bounds and LinearConstraint"
                )
            listed.append(constraints)
        return intersection(listed)

    def _why_empty(self, layout: Layout) -> str:
        *others, last = map(self._called, self._conflict(layout))
        conflict = f"{', '.join(others)} and {last} conflict, so that no point meets them"
        fault = conflict if others else f"no point meets {last}"
        return f"the constraints' intersection is empty: {fault}"

    def _conflict(self, layout: Layout) -> list[int]:
        """Constraints that no point meets, though one does if any of them is left out."""
        needed = list(range(len(self._parts)))
        for k in needed[::-1]:
            others = [other for other in needed if other != k]
            try:
                if others:
                    ConvexSet._feasible(Intersection([self._parts[j] for j in others]), layout)
            except EmptyError:
                needed = others
        return needed

    def _called(self, k: int) -> str:
        return f"constraint[{k}] ({self._parts[k]._name})"

    def _violation(self, x: Array, tol: float) -> str | None:
        for k, part in enumerate(self._parts):
            violation = part._violation(x, tol)
            if violation is not None:
                return f"in {self._called(k)}, {violation}"
        return None
