from typing import Final

NAME: Final[str]
