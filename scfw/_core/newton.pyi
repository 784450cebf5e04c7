from collections.abc import Callable
from typing import Any, final

from .certificate import Progress
from .data import _Floats

class Corrector:
    needs_hessian: bool
    all_products: int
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

def link_variables(
    S: _Floats, weights: _Floats, start: _Floats | None
) -> tuple[Any, _Floats, float]: ...

@final
class GraphicalLasso:
    alpha: float
    norm: float
    change: float
    log_pivots: float
    def __init__(
        self, S: _Floats, weights: _Floats, members: Any, links: _Floats, alpha: float
    ) -> None: ...
    def resume(self, X: _Floats, alpha: float) -> bool: ...
    def aim(self, alpha: float) -> None: ...
    def sweep(
        self, tolerance: float, lenience: float, relaxation: float, seconds: float
    ) -> bool: ...
    def precision(self, starts: Any, size: int, stretch: float) -> _Floats: ...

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
