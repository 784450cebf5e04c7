from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

_Floats = NDArray[np.float64]

class Atom:
    def __init__(self, n: int) -> None: ...
    def toarray(self) -> _Floats: ...

class Basis:
    n: int
    size: int
    columns: NDArray[np.intp]
    vectors: list[_Floats]
    orthonormal: bool
    def __init__(
        self, n: int, columns: NDArray[np.intp], vectors: list[_Floats], orthonormal: bool
    ) -> None: ...

class Matrix:
    m: int
    n: int
    squares: Matrix | None
    def column_norms(self) -> _Floats: ...
    def matvec(self, x: _Floats) -> _Floats: ...
    def rmatvec(self, u: _Floats) -> _Floats: ...

class Bordered(Matrix):
    def __init__(self, left: Matrix, column: _Floats) -> None: ...

class Dense(Matrix):
    def __init__(self, array: NDArray[Any], threads: int) -> None: ...
    def gather(self, columns: NDArray[np.intp], out: _Floats) -> None: ...

class Sparse(Matrix):
    def __init__(
        self,
        starts: NDArray[np.intp],
        indices: NDArray[Any],
        values: _Floats | None,
        shape: tuple[int, int],
        by_rows: bool,
        threads: int,
    ) -> None: ...

class Selection(Sparse): ...

class Identity(Matrix):
    def __init__(self, n: int) -> None: ...

class Implicit(Matrix):
    def __init__(
        self,
        forward: Callable[[_Floats], _Floats],
        adjoint: Callable[[_Floats], _Floats],
        shape: tuple[int, int],
        threads: int,
        cost: float | None = None,
        rounding: tuple[float, float] = (0, 0),
    ) -> None: ...

class Passes(Implicit):
    def __init__(
        self,
        shape: tuple[int, ...],
        mode: str,
        planes: _Floats,
        terms: NDArray[np.intp],
        rows: _Floats,
        columns: _Floats,
        symmetric: bool,
        cost: float,
        threads: int,
    ) -> None: ...

class Kronecker(Matrix):
    def __init__(
        self, left: _Floats, right: _Floats, pairs: NDArray[np.intp], sizes: _Floats
    ) -> None: ...

def inspect_indices(
    starts: NDArray[np.intp], indices: NDArray[Any], length: int
) -> tuple[bool, bool]: ...
def is_symmetric(matrix: _Floats, tolerance: float) -> bool: ...
def pack_blocks(
    matrix: _Floats, mirror: _Floats, members: Any, starts: Any, size: int
) -> _Floats: ...
def unpack_blocks(flat: _Floats, members: Any, starts: Any) -> _Floats: ...
