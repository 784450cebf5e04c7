from .region import Region

class HermitianSpectraplex(Region):
    def __init__(self, plain: Region, order: int, trace: float) -> None: ...
