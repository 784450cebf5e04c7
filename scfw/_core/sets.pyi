from collections.abc import Callable
from typing import Any, final

from .data import _Floats

class Axes:
    signed_axes: bool
    unit_cost: bool
    simplex: bool

class Region:
    n: int
    can_project: bool
    unbounded: bool
    has_box: bool
    nonnegative: bool
    penalised: bool
    axes: Axes | None
    def __init__(self, n: int) -> None: ...
    def polyhedron(self) -> Polyhedron | None: ...
    def terms(self) -> Any: ...
    def by_vertices(self) -> Region: ...
    def too_many_equalities(self) -> bool: ...
    def py_holds(self, x: _Floats) -> bool: ...
    def py_multipliers(self, g: _Floats, x: _Floats) -> Any: ...
    def py_lmo(self, c: _Floats) -> tuple[_Floats, float]: ...
    def py_gap(self, c: _Floats, x: _Floats) -> float: ...
    def py_project(self, x: _Floats) -> _Floats: ...
    def py_repair(self, x: _Floats) -> _Floats: ...

class Polyhedron(Region): ...

class PythonRegion(Region):
    def __init__(
        self,
        n: int,
        minimiser: Callable[[_Floats], tuple[_Floats, float]],
        projector: Callable[[_Floats], _Floats] | None,
    ) -> None: ...

@final
class Budget(Polyhedron):
    screened_slope: float
    def __init__(
        self,
        lower: _Floats,
        upper: _Floats,
        cost: _Floats,
        radius: float,
        equality: bool,
        fee: _Floats | None = None,
        centre: _Floats | None = None,
    ) -> None: ...
    def centre(self) -> _Floats: ...

@final
class RowPolyhedron(Polyhedron):
    def __init__(
        self, form: Any, minimiser: Callable[[_Floats], tuple[_Floats, float]] | None
    ) -> None: ...

class VertexView(Region):
    def __init__(self, inner: Region) -> None: ...

class HermitianSpectraplex(Region):
    def __init__(self, plain: Region, order: int, trace: float) -> None: ...

class LocalOracle:
    def __init__(self, n: int) -> None: ...
    def py_query(self, x: _Floats, r: float, c: _Floats) -> _Floats: ...

class PythonOracle(LocalOracle):
    def __init__(self, n: int, function: Callable[[_Floats, float, _Floats], _Floats]) -> None: ...

class AxialOracle(LocalOracle):
    def __init__(self, axes: Axes) -> None: ...
