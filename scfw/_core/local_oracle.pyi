from collections.abc import Callable

from .._types import Floats
from .budget import Budget

class LocalOracle:
    def __init__(self, n: int) -> None: ...
    def py_query(self, x: Floats, r: float, c: Floats) -> Floats: ...

class PythonOracle(LocalOracle):
    def __init__(self, n: int, function: Callable[[Floats, float, Floats], Floats]) -> None: ...

class AxialOracle(LocalOracle):
    def __init__(self, region: Budget) -> None: ...
