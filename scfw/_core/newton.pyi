from collections.abc import Callable
from typing import Any

from .certificate import Progress
from .data import _Floats

class Corrector:
    needs_hessian: bool
    def __init__(self, progress: Progress) -> None: ...

class Corrective:
    corrector: Corrector
    def __init__(
        self,
        progress: Progress,
        method: str,
        warm: bool = True,
        wide: bool = False,
        claim_cores: Callable[[], int] | None = None,
    ) -> None: ...
    def resume(self, progress: Progress) -> None: ...
    def run(self) -> int: ...

class GraphicalLasso:
    def __init__(self, S: _Floats, weights: _Floats, covariance: _Floats) -> None: ...
    def sweep(self, alpha: float, tolerance: float, seconds: float) -> float: ...
    def precision(self) -> _Floats: ...

def column_groups(starts: Any, columns: Any, n: int) -> tuple[Any, Any]: ...

class MixtureGroups:
    def __init__(
        self,
        by_rows: Any,
        by_columns: Any,
        firsts: Any,
        weights: _Floats,
        offset: _Floats | None,
        cost: _Floats,
        x: _Floats,
    ) -> None: ...
    def solve(self, tolerance: float, seconds: float, threads: int) -> _Floats: ...
