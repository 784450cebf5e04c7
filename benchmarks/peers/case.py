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
    thread_limits: Sequence[int | None] = (1, None)  # it gets the best; None is no limit
    self_timed: bool = False  # it returns a SelfTimed, and repeats a short solve by itself


class Target(NamedTuple):
    """`speedup` counts our time to a certificate, `early_speedup` our time to the peers' error.

    `slowdown` limits our time over the baseline's.
    """

    kind: Literal["certified", "passes", "speedup", "early_speedup", "slowdown"]
    amount: float = 0.0
    against: str = ""  # only the peers whose name contains this count


# Takes the scfw module and returns the objective and the set, so that building them is timed.
Build = Callable[[Any], tuple[Any, Any]]


class Baseline(NamedTuple):
    """Another call of scfw, to compare with. Its problem may differ, so it is not audited."""

    name: str
    build: Build


@dataclass(frozen=True)
class Case:
    build: Build
    # Returns a point's objective value and its duality gap, without using scfw.
    audit: Callable[[np.ndarray], tuple[float, float]]
    targets: Sequence[Target]
    peers: Sequence[Peer] = ()
    matrix: Any = None  # defines a pass
    yardstick: Callable[[], object] | None = None  # takes a pass's place; the note says what it is
    error: float = 1e-8  # the relative error that peers must reach: what scfw certifies
    note: str = ""
    penalty: Callable[[Any], Any] = lambda scfw: None
    baseline: Baseline | None = None
    call: Callable[..., Any] | None = None  # takes the place of scfw.minimize
    # By how much a point breaks the constraints, where the audit cannot make it feasible.
    violation: Callable[[np.ndarray], float] = lambda x: 0.0


def decades(loosest: int, tightest: int, step: int = 1) -> list[float]:
    """The ladder from 10^-loosest to 10^-tightest."""
    return [10.0**-exponent for exponent in range(loosest, tightest + 1, step)]
