from collections.abc import Callable

from .data import _Floats
from .kernels import Timer
from .objectives import Model
from .sets import Polyhedron, Region

UNBOUNDED_BELOW: int

class GradientSource:
    def __init__(self, model: Model) -> None: ...

class DualBound: ...

class NearbyGradient(DualBound):
    def __init__(self, model: Model, region: Polyhedron | None, timer: Timer) -> None: ...

class ModelGradient(DualBound):
    def __init__(self, model: Model, region: Region, timer: Timer) -> None: ...

class Certificate:
    model: Model
    region: Region
    fun: float
    gap: float
    def __init__(
        self,
        model: Model,
        region: Region,
        rtol: float,
        atol: float,
        offset: float = 0,
        dual_bound: DualBound | None = None,
    ) -> None: ...
    def inherit(self, last: Certificate) -> None: ...
    def py_gradient(self) -> _Floats: ...

class Termination(Timer):
    def __init__(self, max_iter: int, seconds: float) -> None: ...

class Recorder:
    def __init__(
        self,
        tracing: bool = False,
        observer: Callable[[Progress], bool] | None = None,
        display: Callable[[Progress], None] | None = None,
        elapsed: float = 0,
    ) -> None: ...

class Progress:
    certificate: Certificate
    nit: int
    def __init__(
        self, certificate: Certificate, termination: Termination, recorder: Recorder | None = None
    ) -> None: ...
    def trace(self) -> _Floats: ...

class Trail:
    length: float
    risen: int
    def __init__(self, model: Model) -> None: ...
    def measure(self) -> None: ...
    def follow(self) -> None: ...
    def keep_last(self) -> None: ...
    def best(self) -> _Floats: ...

def allowed_gap(size: float, rtol: float, atol: float) -> float: ...
def last_word(status: int, fun: float, gap: float, rtol: float, atol: float) -> int: ...
