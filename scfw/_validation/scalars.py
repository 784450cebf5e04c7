"""Checks of numbers, names and functions."""

import difflib
import math
import numbers
from collections.abc import Collection
from typing import Any

import numpy as np

from .._host.threads import MAX_THREADS, default_threads


def real(name: str, value: Any, *, finite: bool = True) -> float:
    if type(value) not in (float, int):
        value = value[()] if isinstance(value, np.ndarray) and value.ndim == 0 else value
        if not isinstance(value, numbers.Real):
            raise TypeError(f"{name} must be a real number, not {value!r}")
    try:
        number = float(value)
    except OverflowError:
        raise ValueError(f"{name} is too large for float64") from None
    if not math.isfinite(number) and (finite or math.isnan(number)):
        raise ValueError(f"{name} must be a finite number, not {value}")
    return number


def positive(name: str, value: Any) -> float:
    number = real(name, value)
    if number <= 0:
        raise ValueError(f"{name} must be positive, not {value}")
    return number


def nonnegative(name: str, value: Any, *, finite: bool = True) -> float:
    number = real(name, value, finite=finite)
    if number < 0:
        raise ValueError(f"{name} must not be negative, but it is {value}")
    return number


def integer(name: str, value: Any, least: int) -> int:
    number = real(name, value)
    if not number.is_integer() or number < least:
        raise ValueError(f"{name} must be a whole number, {least} or more, not {value}")
    return int(value)


def flag(name: str, value: Any) -> bool:
    if type(value) is not bool and not isinstance(value, (numbers.Integral, np.bool_)):
        raise TypeError(f"{name} must be True or False, not {value!r}")
    return bool(value)


def choice(name: str, value: Any, valid: Collection[str]) -> str:
    if isinstance(value, str) and value in valid:
        return value
    near = difflib.get_close_matches(str(value).lower(), valid, n=1)
    hint = f" (did you mean {near[0]!r}?)" if near else ""
    raise ValueError(f"unknown {name} {value!r}{hint}; valid: {', '.join(map(repr, valid))}")


def function(name: str, value: Any, *, optional: bool = False) -> Any:
    if not (callable(value) or (optional and value is None)):
        raise TypeError(f"{name} must be callable, not {type(value).__name__}")
    return value


def thread_count(n_threads: Any = None) -> int:
    if n_threads is None:
        return default_threads()
    return min(integer("n_threads", n_threads, 1), MAX_THREADS)
