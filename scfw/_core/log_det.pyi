from .._types import Floats
from .determinant import Determinant
from .sandwich import Pattern

class LogDet(Determinant):
    def __init__(
        self, pattern: Pattern, packed_s: Floats, threads: int, lender: LogDet | None = None
    ) -> None: ...
