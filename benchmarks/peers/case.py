"""What a row of the peer table is made of."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

import numpy as np


class Stop(NamedTuple):
    """When a peer should stop. Each peer uses the fields that it can."""

    tolerance: float  # a rung of the peer's own ladder
    value: float  # an objective value that is accurate enough
    seconds: float


class SelfTimed(NamedTuple):
    """The answer of a peer that runs in another process, with the time that it measured."""

    seconds: float
    x: np.ndarray


@dataclass(frozen=True)
class Peer:
    name: str
    solve: Callable[[Stop], np.ndarray | SelfTimed]
    # Loosest first. A peer without a ladder stops at its first iterate below `Stop.value`.
    ladder: Sequence[float] = ()
    warm_up: Callable[[], object] | None = None
    cap_seconds: float = 12.0


class Target(NamedTuple):
    """`speedup` counts our time to a certificate, `early_speedup` our time to the peers' error."""

    kind: Literal["certified", "passes", "speedup", "early_speedup"]
    amount: float = 0.0


@dataclass(frozen=True)
class Case:
    # Takes the scfw module and returns the objective and the set, so that building them is timed.
    build: Callable[[Any], tuple[Any, Any]]
    # Returns a point's objective value and its Frank-Wolfe gap, without using scfw.
    audit: Callable[[np.ndarray], tuple[float, float]]
    targets: Sequence[Target]
    peers: Sequence[Peer] = ()
    matrix: Any = None  # defines a pass
    error: float = 1e-8  # the relative error that peers must reach: what scfw certifies
    note: str = ""


def decades(loosest: int, tightest: int, step: int = 1) -> list[float]:
    """The ladder from 10^-loosest to 10^-tightest."""
    return [10.0**-exponent for exponent in range(loosest, tightest + 1, step)]
