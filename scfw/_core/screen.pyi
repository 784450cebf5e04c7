from .budget import Budget
from .linear_model import LinearModel

class Screen:
    def __init__(self, model: LinearModel, region: Budget, centred: bool) -> None: ...
