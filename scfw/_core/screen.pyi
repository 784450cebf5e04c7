from .budget import Budget
from .linear_model import LinearModel

class Screen:
    @property
    def columns_read(self) -> float: ...
    def __init__(self, model: LinearModel, region: Budget, centred: bool) -> None: ...
