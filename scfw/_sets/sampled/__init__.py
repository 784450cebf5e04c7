"""A Spectraplex or a NuclearBall, for an objective that reads few of the matrix's entries."""

from .lifts import lift_of
from .points import SampledSet

__all__ = ["SampledSet", "lift_of"]
