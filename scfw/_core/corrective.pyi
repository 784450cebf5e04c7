from collections.abc import Callable

from .corrector import Corrector
from .working_set import WorkingSet

class Corrective:
    @property
    def corrector(self) -> Corrector: ...
    def __init__(
        self,
        working: WorkingSet,
        corrector: Corrector,
        rethink: Callable[[Corrector, int, bool], tuple[WorkingSet, Corrector] | None]
        | None = None,
    ) -> None: ...
    def run(self) -> int: ...
