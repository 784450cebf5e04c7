"""Finds a start in both the set and the objective's domain."""

from . import precision
from .centre import start_at_centre
from .domain_search import search_domain
from .graphical_lasso import Sweeps, screen
from .mixture import settle_groups
from .suggestions import Ground, known_image, rescale, suggest

__all__ = [
    "Ground",
    "Sweeps",
    "known_image",
    "precision",
    "rescale",
    "screen",
    "search_domain",
    "settle_groups",
    "start_at_centre",
    "suggest",
]
