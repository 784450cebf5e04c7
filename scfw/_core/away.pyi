from .directions import Direction
from .progress import Progress
from .screen import Screen

class Away(Direction):
    def __init__(self, progress: Progress, screen: Screen | None, pairwise: bool) -> None: ...

class AxialAway(Away): ...

class ListedAway(Away):
    def __init__(self, progress: Progress, pairwise: bool) -> None: ...
