from .corrector import Corrector
from .working_set import WorkingSet

class Corrective:
    @property
    def corrector(self) -> Corrector: ...
    @property
    def newton_steps(self) -> int: ...
    def __init__(
        self,
        working: WorkingSet,
        corrector: Corrector,
        successor: Corrector | None = None,
        widest: int = 0,
    ) -> None: ...
    def run(self) -> int: ...
