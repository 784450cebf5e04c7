"""Solves for a falling sequence of l1 penalties, each from the solution before it."""

from __future__ import annotations

import dataclasses
import math
import numbers
import time
from collections.abc import Iterator
from typing import Any, TypedDict, Unpack

import numpy as np
from scipy.optimize import OptimizeResult

from .._host.threads import solve_threads
from .._objectives.base import Objective
from .._sets.intersection import Constraint, read_constraints
from .._sets.penalty import L1
from .._validation import arrays, scalars
from .._validation.types import (
    Array,
    ArrayLike,
    Callback,
    DataFrame,
    Flag,
    Floats,
    Method,
    Options,
    Real,
    Step,
    Whole,
)
from .chain import Chain
from .path_screening import screened_rows
from .problem import check_types
from .result import Result, Status, conclude, warn_if_short
from .settings import Settings, read_settings
from .zeroing import least_zeroing_alpha

ROW_FIELDS = ("x", "fun", "gap", "success", "status", "nit")
HEADER = f"{'alpha':>10} {'value':>20} {'gap':>10} {'support':>8} {'time':>9} status"


class PathSettings(TypedDict, total=False):
    """The arguments of minimize that l1_path passes on."""

    x0: ArrayLike | None
    method: Method
    step: Step | None
    rtol: Real
    atol: Real
    max_iter: Whole | None
    time_limit: Real | None
    callback: Callback | None
    trace: Flag
    verbose: Flag
    n_threads: Whole | None
    options: Options | None


class PathResult(OptimizeResult):  # type: ignore[misc]
    """What `l1_path` returns: a solution and its certificate for each alpha.

        fun[k] − gap[k] ≤ the minimum for alphas[k] ≤ fun[k]

    It is a ``scipy.optimize.OptimizeResult``, so its fields are also keys.

    Attributes
    ----------
    alphas : ndarray
        Largest first. Each of the next six arrays has one row for each.
    x : ndarray
        The solutions.
    fun : ndarray
        Their values, with the penalty.
    gap : ndarray
        The bounds on their errors; inf in the rows that a stopped path did not reach.
    success : ndarray of bool
        Whether each gap meets the tolerance.
    status : ndarray of int
        Why each solve ended, as the values of `Status`.
    nit : ndarray of int
        The iterations of each solve.
    message : str
        How many solves fell short, if any did, and why the first did.
    time : float
        The seconds for the whole path.
    trace : list or None
        With ``trace=True``, each solve's trace.
    labels : pandas.Index or list
        The names of the entries of each x. Present only if the data had labels.

    See Also
    --------
    scfw.plot.path : Draws it.

    Examples
    --------
    >>> import numpy as np, scfw
    >>> path = scfw.l1_path(scfw.LeastSquares(np.eye(2), [4, 2]), alphas=[1, 3])
    >>> path.alphas, path.success
    (array([3., 1.]), array([ True,  True]))
    >>> path.x.round(3)
    array([[1., 0.],
           [3., 1.]])
    """

    alphas: Floats
    x: Floats
    fun: Floats
    gap: Floats
    success: Array
    status: Array
    nit: Array
    message: str
    time: float
    trace: list[OptimizeResult] | Any  # or None, which a caller who asked for it need not rule out
    labels: Any
    __signature__ = Result.__signature__

    def to_frame(self) -> DataFrame:
        """Give the path of a vector as a table.

        Returns
        -------
        pandas.DataFrame
            A copy of x, with the alphas for its index and any labels for its columns.

        Examples
        --------
        >>> import pandas as pd, scfw
        >>> fit = scfw.LeastSquares(pd.DataFrame({"a": [1, 0], "b": [0, 1]}), [4, 2])
        >>> scfw.l1_path(fit, alphas=[3, 1]).to_frame().round(3).to_dict("index")
        {3.0: {'a': 1.0, 'b': 0.0}, 1.0: {'a': 3.0, 'b': 1.0}}
        """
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
    constraint: Constraint | None = None,
    *,
    alphas: ArrayLike = 100,
    weights: ArrayLike | None = None,
    eps: Real = 0.01,
    **settings: Unpack[PathSettings],
) -> PathResult:
    """Solve for a falling sequence of ℓ1 penalties, each from the solution before it.

        minimise f(x) + alpha · Σⱼ wⱼ |xⱼ| over x in the set, for each alpha

    Parameters
    ----------
    objective : objective
        As in `minimize`.
    constraint : set, Bounds, LinearConstraint or list, optional
        As in `minimize`. It must be a polyhedron.
    alphas : int or array, default 100
        The alphas, in any order, or how many to take. They are then spaced geometrically from the
        least alpha that zeroes every penalised entry down to ``eps`` times it. Where there is no
        such alpha, as on a simplex, list them.
    weights : float or array, optional
        The w, as in `L1`. A weight of 0 spares its entry, such as an intercept.
    eps : float, default 0.01
        Above 0, and at most 1.
    **settings
        The other arguments of `minimize`, but for ``penalty``. ``x0`` starts the first solve,
        ``verbose`` prints a line for each alpha, and a callback also gets ``alpha``. Its
        StopIteration, or ``time_limit``, ends the whole path: the rows that are left keep the last
        x, with an infinite gap.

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
    >>> path = scfw.l1_path(scfw.LeastSquares(np.eye(2), [4, 2]), alphas=3, eps=0.25)
    >>> path.alphas.round(3)
    array([4., 2., 1.])
    >>> path.x[-1].round(3)
    array([3., 1.])
    """
    for name in settings.keys() - PathSettings.__optional_keys__:
        hint = "; it makes the penalty from alphas and weights" * (name == "penalty")
        raise TypeError(f"l1_path() got an unexpected keyword argument {name!r}{hint}")
    x = settings.get("x0")
    shared = read_settings(**{name: value for name, value in settings.items() if name != "x0"})
    quiet = dataclasses.replace(shared, verbose=False)
    check_types(objective)
    if scalars.positive("eps", eps) > 1:
        raise ValueError(f"eps must be at most 1, not {eps}")
    if isinstance(alphas, numbers.Integral):
        fractions = np.geomspace(1, float(eps), scalars.integer("alphas", alphas, 1))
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
