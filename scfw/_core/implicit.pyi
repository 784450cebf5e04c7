from collections.abc import Callable

from .._types import Floats, Shape
from .matrix import Matrix

class Implicit(Matrix):
    def __init__(
        self,
        forward: Callable[[Floats], Floats],
        adjoint: Callable[[Floats], Floats],
        shape: Shape,
        threads: int,
    ) -> None: ...
