from collections.abc import Callable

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
