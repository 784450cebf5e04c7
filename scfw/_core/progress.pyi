from collections.abc import Callable

from .._types import Floats
from .model import Model
from .region import Region

class Progress:
    @property
    def model(self) -> Model: ...
    @property
    def region(self) -> Region: ...
    @property
    def fun(self) -> float: ...
    @property
    def gap(self) -> float: ...
    @property
    def baseline(self) -> float: ...
    @property
    def nit(self) -> int: ...
    def __init__(
        self,
        model: Model,
        region: Region,
        rtol: float,
        atol: float,
        max_iter: int,
        baseline: float = 0,
        elapsed: float = 0,
        time_limit: float = ...,
        tracing: bool = False,
        observer: Callable[[Progress], bool] | None = None,
        display: Callable[[Progress], None] | None = None,
        dual_gap: Callable[..., float] | None = None,
    ) -> None: ...
    def trace(self) -> Floats: ...
