"""The entry point."""

from collections.abc import Callable, Mapping
from typing import Any

from .._objectives.base import Objective
from .._sets.penalty import L1
from .result import Result, warn_if_short
from .run import solve
from .settings import read_settings


def minimize(
    objective: Objective,
    constraint: Any = None,
    x0: Any = None,
    *,
    penalty: L1 | None = None,
    method: str = "auto",
    step: str | None = None,
    rtol: float = 1e-8,
    atol: float = 1e-8,
    max_iter: int | None = None,
    time_limit: float | None = None,
    callback: Callable[..., Any] | None = None,
    trace: bool = False,
    verbose: bool = False,
    n_threads: int | None = None,
    options: Mapping[str, Any] | None = None,
) -> Result:
    """Minimise an objective over a convex set, and bound the error by a duality gap.

    Parameters
    ----------
    objective
        For example ``LogUtility(A)``, or a sum of such.
    constraint : set, Bounds, LinearConstraint or list, optional
        For example ``Simplex()``. A list means the intersection, and holds polyhedra: simplices,
        boxes, l1 balls, KSparse, Polytope, Birkhoff, their products, and SciPy's two. Without a
        constraint, x is free.
    x0 : array, optional
        A start in both the set and the objective's domain. By default one is found.
    penalty : L1, optional
        Added to the objective, and so to ``fun``.
    method : {"auto", "fw", "lloo", "away", "pairwise", "newton", "prox_newton"}
        "fw", "lloo", "away" and "pairwise" need a bounded set.
    step : {"v1", "v2", "line_search", "standard", "monotone"}, optional
        For "fw", "away" and "pairwise"; "v2" by default. With "auto" it selects "fw".
    rtol, atol : float
        The solve has converged when ``gap <= max(atol, rtol * abs(fun))``.
    max_iter : int, optional
        By default 100,000 Frank-Wolfe steps, or 10,000 passes of a Newton method.
    time_limit : float, optional
        In seconds.
    callback : callable, optional
        Called after each iteration with an OptimizeResult of x, fun, gap and nit. It ends the
        solve by raising StopIteration.
    trace : bool
        Whether to record the arrays fun, gap, step and time in ``result.trace``.
    verbose : bool
        Whether to show progress.
    n_threads : int, optional
        The most threads to use, those of BLAS and of Dask's local scheduler included. By default
        the cores that the process may use, up to 16, or OMP_NUM_THREADS; in a Dask task, one.
    options : dict, optional
        gamma_up, gamma_down, lipschitz and guided for "v2"; offset for "standard" and "monotone";
        sigma for "lloo"; screening for all Frank-Wolfe methods.

    Returns
    -------
    Result
        Whatever its status, x is feasible and in the domain, and ``fun - gap <= min f <= fun``.
        Its ``marginals`` say how the minimum changes with each constraint's limit.

    See Also
    --------
    l1_path : Solves for many alphas.
    scipy_method : Takes the arguments of ``scipy.optimize.minimize``.

    Examples
    --------
    >>> import numpy as np, scfw
    >>> bet = scfw.LogUtility([[1, 2], [1, 0]], weights=[0.6, 0.4])
    >>> scfw.minimize(bet, scfw.Simplex()).x.round(6).tolist()
    [0.8, 0.2]
    >>> from scipy.optimize import LinearConstraint
    >>> limited = scfw.minimize(bet, [scfw.Simplex(), LinearConstraint([0, 1], ub=0.1)])
    >>> limited.x.round(6).tolist(), limited.marginals[1].round(3).tolist()
    ([0.9, 0.1], [-0.101])
    >>> fit = scfw.LeastSquares(np.eye(2), [3, 0.5])
    >>> scfw.minimize(fit, penalty=scfw.L1(1)).x.round(6).tolist()
    [2.0, 0.0]
    """
    settings = read_settings(
        method, step, rtol, atol, max_iter, time_limit, callback, trace, verbose, n_threads, options
    )
    return warn_if_short(solve(objective, constraint, x0, settings, penalty))
