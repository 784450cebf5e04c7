"""The arguments of minimize that say how to solve, validated."""

import math
import sys
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, get_args

from .._validation import scalars
from .._validation.types import Method, Step

FIRST_ORDER = ("fw", "lloo", "away", "pairwise")
METHODS = get_args(Method)
STEPS = get_args(Step)
OPTIONS = ("gamma_up", "gamma_down", "lipschitz", "guided", "offset", "sigma", "screening")


@dataclass
class Settings:
    method: str
    step: str
    rtol: float
    atol: float
    max_iter: int
    time_limit: float
    callback: Callable[..., Any] | None
    trace: bool
    verbose: bool
    threads: int
    gamma_up: float = 2.0
    gamma_down: float = 0.9
    lipschitz: float | None = None
    guided: bool = True
    offset: float = 2.0
    sigma: float | None = None
    screening: bool = True
    by_columns: bool = True  # a first-order method may copy the data in that order
    started: float = field(default_factory=time.perf_counter)

    @property
    def first_order(self) -> bool:
        return self.method in FIRST_ORDER

    @property
    def deadline(self) -> float:
        return self.started + self.time_limit


def _option(key: str, value: Any) -> Any:
    name = f"options[{key!r}]"
    if key in ("guided", "screening"):
        return scalars.flag(name, value)
    if value is None and key in ("lipschitz", "sigma"):
        return None
    number = scalars.positive(name, value)
    if key == "gamma_up" and number <= 1:
        raise ValueError(f"{name} must be greater than 1, not {value}")
    if key == "gamma_down" and number > 1:
        raise ValueError(f"{name} must be at most 1, not {value}")
    if key == "offset" and number < 2:
        raise ValueError(f"{name} must be at least 2, or the first step passes the vertex")
    return number


def read_settings(
    method: Any = "auto",
    step: Any = None,
    rtol: Any = 1e-8,
    atol: Any = 1e-8,
    max_iter: Any = None,
    time_limit: Any = None,
    callback: Any = None,
    trace: Any = False,
    verbose: Any = False,
    n_threads: Any = None,
    options: Any = None,
) -> Settings:
    method = scalars.choice("method", method, METHODS)
    if step is not None:
        scalars.choice("step", step, STEPS)
        method = "fw" if method == "auto" else method
        if method not in ("fw", "away", "pairwise"):
            raise ValueError(f"step is for methods 'fw', 'away' and 'pairwise', not {method!r}")
    if options is not None and not isinstance(options, Mapping):
        raise TypeError(f"options must be a dict, not {type(options).__name__}")
    if max_iter is None:
        max_iter = 100_000 if method in FIRST_ORDER else 10_000
    else:
        max_iter = min(scalars.integer("max_iter", max_iter, 0), sys.maxsize)
    return Settings(
        method,
        step or "v2",
        scalars.nonnegative("rtol", rtol),
        scalars.nonnegative("atol", atol),
        max_iter,
        math.inf
        if time_limit is None
        else scalars.nonnegative("time_limit", time_limit, finite=False),
        scalars.function("callback", callback, optional=True),
        scalars.flag("trace", trace),
        scalars.flag("verbose", verbose),
        scalars.thread_count(n_threads),
        **{scalars.choice("option", k, OPTIONS): _option(k, v) for k, v in (options or {}).items()},
    )
