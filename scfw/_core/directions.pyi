from .local_oracle import LocalOracle
from .progress import Progress
from .screen import Screen
from .steps import StepRule

class Direction:
    @property
    def descent(self) -> float: ...
    def __init__(self, progress: Progress, screen: Screen | None) -> None: ...

class Local(Direction):
    def __init__(
        self, progress: Progress, screen: Screen | None, oracle: LocalOracle, sigma: float
    ) -> None: ...

class LocalStep(StepRule):
    def __init__(self, local: Local, sigma_is_guess: bool) -> None: ...
