"""Solves for a falling sequence of l1 penalties, each from the solution before it."""

import dataclasses
import inspect
import math
import numbers
import time
from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy.optimize import OptimizeResult

from .._host.threads import solve_threads
from .._objectives.base import Objective
from .._sets.intersection import read_constraints
from .._sets.penalty import L1
from .._validation import arrays, scalars
from .._validation.types import Floats
from .chain import Chain
from .path_screening import screened_rows
from .problem import check_types
from .result import Result, Status, conclude, warn_if_short
from .settings import Settings, read_settings
from .zeroing import least_zeroing_alpha

SETTINGS = ("x0", *inspect.signature(read_settings).parameters)
ROW_FIELDS = ("x", "fun", "gap", "success", "status", "nit")
HEADER = f"{'alpha':>10} {'value':>20} {'gap':>10} {'support':>8} {'time':>9} status"


class PathResult(OptimizeResult):  # type: ignore[misc]
    """What `l1_path` returns. In each row, ``fun - gap <= min <= fun`` for that row's alpha.

    The arrays alphas, x, fun, gap, success, status and nit have one row for each alpha, largest
    first. The other fields are message, time, trace (None, or a list with each solve's), and
    ``labels`` if the data had column labels.
    """

    def to_frame(self) -> Any:
        """The path of a vector as a pandas DataFrame: alphas by the data's column labels."""
        import pandas

        if self.x.ndim != 2:
            raise ValueError(f"each x has shape {self.x.shape[1:]}, but a table's row is a vector")
        index = pandas.Index(self.alphas, name="alpha")
        return pandas.DataFrame(self.x, index=index, columns=self.get("labels"), copy=True)

    def __repr__(self) -> str:
        return (
            f"PathResult: {self.success.sum()} of {len(self.alphas)} solves converged, "
            f"{self.time:.3g} s\n  alphas: {self.alphas[0]:.4g} to {self.alphas[-1]:.4g}\n"
            f"     gap: at most {self.gap.max():.3g}\n       x: shape {self.x.shape}, "
            f"{np.count_nonzero(self.x[0])} to {np.count_nonzero(self.x[-1])} non-zero"
        )

    _repr_pretty_ = Result._repr_pretty_


def l1_path(
    objective: Objective,
    constraint: Any = None,
    *,
    alphas: Any = 100,
    weights: Any = None,
    eps: float = 0.01,
    **settings: Any,
) -> PathResult:
    """Minimise an objective plus ``L1(alpha, weights)`` for each alpha, largest first.

    Parameters
    ----------
    objective, constraint
        As in `minimize`.
    alphas : int or array
        The alphas, in any order, or how many to take. They are then spaced geometrically from the
        least alpha that zeroes every penalised entry down to ``eps`` times it.
    weights : float or array, optional
        As in `L1`. A weight of 0 spares its entry, such as an intercept.
    eps : float
        Above 0, and at most 1.
    **settings
        The other arguments of `minimize`. ``x0`` starts the first solve, ``verbose`` prints a line
        for each alpha, and a callback also gets ``alpha``. Its StopIteration, or ``time_limit``,
        ends the whole path: the rows that are left keep the last x, with an infinite gap.

    Returns
    -------
    PathResult
        With the arrays alphas, x, fun, gap and success, which have one row for each alpha.

    See Also
    --------
    minimize : Solves for one alpha.
    scfw.plot.path : Draws the result.

    Examples
    --------
    >>> import numpy as np, scfw
    >>> path = scfw.l1_path(scfw.LeastSquares(np.eye(2), [4, -2]), alphas=3, eps=0.25)
    >>> path.alphas.round(6).tolist()
    [4.0, 2.0, 1.0]
    >>> path.x[-1].round(6).tolist()
    [3.0, -1.0]
    """
    for name in settings.keys() - SETTINGS:
        hint = "; it makes the penalty from alphas and weights" * (name == "penalty")
        raise TypeError(f"l1_path() got an unexpected keyword argument {name!r}{hint}")
    x = settings.pop("x0", None)
    shared = read_settings(**settings)
    quiet = dataclasses.replace(shared, verbose=False)
    check_types(objective)
    if scalars.positive("eps", eps) > 1:
        raise ValueError(f"eps must be at most 1, not {eps}")
    if isinstance(alphas, numbers.Integral):
        fractions = np.geomspace(1, eps, scalars.integer("alphas", alphas, 1))
        largest, x = least_zeroing_alpha(objective, constraint, x, quiet, L1(1, weights))
        alphas = largest * fractions
    else:
        alphas = _read_alphas(alphas)
    rows, solves = [], _solve_each(objective, constraint, x, quiet, alphas, weights)
    with solve_threads(shared.threads, objective._traits.blas_shares_threads):
        for alpha, row in zip(alphas, solves, strict=True):
            rows.append(row)
            if shared.verbose:
                _show(alpha, row, time.perf_counter() - shared.started, first=len(rows) == 1)
    return _gather(alphas, rows, shared)


def _read_alphas(given: Any) -> Floats:
    alphas = arrays.finite("alphas", given)
    if alphas.ndim != 1 or not alphas.size:
        raise ValueError(
            "alphas must be an int, which says how many to take, or a list of at least one alpha, "
            f"but it has shape {alphas.shape}"
        )
    arrays.check_nonnegative("alphas", alphas)
    return np.sort(alphas)[::-1].copy()


def _solve_each(
    objective: Objective,
    constraint: Any,
    x: Any,
    settings: Settings,
    alphas: Floats,
    weights: Any,
) -> Iterator[Result]:
    stopped, alpha = False, math.nan

    def call_back(state: OptimizeResult) -> None:
        """The status cannot tell, as a solve that is stopped may have converged too."""
        nonlocal stopped
        assert settings.callback is not None
        stopped = True
        settings.callback(OptimizeResult(state, alpha=alpha))
        stopped = False

    own = dataclasses.replace(settings, callback=settings.callback and call_back)
    chain = Chain(objective, read_constraints(constraint), own, weights)
    screened: Iterator[Result] = iter(())
    for done, alpha in enumerate(alphas, 1):
        last = next(screened, None) or chain.solve(alpha, x)
        yield last
        x = last.x
        if stopped or time.perf_counter() >= settings.deadline:
            break
        if done == 1:
            screened = screened_rows(chain, alphas[1:], x)
    # Even a gap would cost a pass over the data for each alpha that is left.
    status, norm = Status.CALLBACK if stopped else Status.TIME_LIMIT, L1(1, weights).value(x)
    for later in alphas[done:]:
        fun = last.fun + (later - alpha) * norm
        yield conclude(status, x=x, fun=fun, gap=math.inf, nit=0, trace=None)


def _show(alpha: float, row: Result, seconds: float, first: bool) -> None:
    line = (
        f"{alpha:>10.4g} {row.fun:>20.12g} {row.gap:>10.2e} {np.count_nonzero(row.x):>8} "
        f"{seconds:>8.3f}s {row.status.name}"
    )
    print(f"{HEADER}\n{line}" if first else line, flush=True)


def _gather(alphas: Floats, rows: list[Result], settings: Settings) -> PathResult:
    """Warns once, of the first solve that fell short."""
    path = PathResult(
        alphas=alphas,
        **{name: np.array([row[name] for row in rows]) for name in ROW_FIELDS},
        message="Every duality gap meets the tolerance.",
        trace=[row.trace for row in rows] if settings.trace else None,
        time=time.perf_counter() - settings.started,
    )
    if "labels" in rows[0]:
        path.labels = rows[0].labels
    short = np.flatnonzero(~path.success)
    if len(short):
        first = rows[short[0]]
        path.message = (
            f"{len(short)} of {len(rows)} solves fell short, the first at "
            f"alpha={alphas[short[0]]:g}. {first.message}"
        )
        warn_if_short(Result(status=first.status, message=path.message))
    return path
