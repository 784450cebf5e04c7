from .budget import Budget
from .model import Model
from .progress import Progress

class FaceCG:
    def __init__(self, progress: Progress, model: Model, region: Budget) -> None: ...
