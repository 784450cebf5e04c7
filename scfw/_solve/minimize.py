"""The entry point."""

from __future__ import annotations

from .._objectives.base import Objective
from .._sets.intersection import Constraint
from .._sets.penalty import L1
from .._validation.types import ArrayLike, Callback, Flag, Method, Options, Real, Step, Whole
from .result import Result, warn_if_short
from .run import solve
from .settings import read_settings


def minimize(
    objective: Objective,
    constraint: Constraint | None = None,
    x0: ArrayLike | None = None,
    *,
    penalty: L1 | None = None,
    method: Method = "auto",
    step: Step | None = None,
    rtol: Real = 1e-8,
    atol: Real = 1e-8,
    max_iter: Whole | None = None,
    time_limit: Real | None = None,
    callback: Callback | None = None,
    trace: Flag = False,
    verbose: Flag = False,
    n_threads: Whole | None = None,
    options: Options | None = None,
) -> Result:
    """Minimise an objective over a convex set, and bound the error by a duality gap.

        minimise f(x) + penalty(x) over x in the set

    Parameters
    ----------
    objective : objective
        For example ``LogUtility(A)``. ``f + g`` and ``c * f``, for c > 0, are objectives too.
    constraint : set, Bounds, LinearConstraint or list, optional
        For example ``Simplex()``. A list means the intersection, and holds polyhedra: simplices,
        boxes, ℓ1 balls, KSparse, Polytope, Birkhoff, their products, and SciPy's two. Without a
        constraint, x is free.
    x0 : array, optional
        A start in both the set and the objective's domain. By default one is found.
    penalty : L1, optional
        Added to the objective, and so to ``fun``.
    method : {"auto", "fw", "lloo", "away", "pairwise", "newton", "prox_newton"}, default "auto"
        "auto" chooses between the two Newton methods. The other four are Frank-Wolfe methods, and
        need a bounded set.
    step : {"v1", "v2", "line_search", "standard", "monotone"}, optional
        For "fw", "away" and "pairwise"; "v2" by default. With "auto" it selects "fw".
    rtol, atol : float, default 1e-8
        The solve has converged when ``gap <= max(atol, rtol * abs(fun))``.
    max_iter : int, optional
        By default 100,000 Frank-Wolfe steps, or 10,000 passes of a Newton method.
    time_limit : float, optional
        In seconds. The set-up, and the pass over the data that gives the gap, are never cut short.
        If passes are slow, steps stop early to leave time for the last.
    callback : callable, optional
        Called after each iteration with an OptimizeResult of x, fun, gap and nit. It ends the
        solve by raising StopIteration.
    trace : bool, default False
        Whether to record the arrays fun, gap, step and time in ``result.trace``.
    verbose : bool, default False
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

    Raises
    ------
    ValueError
        If an argument is invalid, no point of the set is in the domain, or the problem is
        unbounded below.

    Warns
    -----
    ConvergenceWarning
        If the solve ends short of the tolerance, unless the callback stopped it.

    See Also
    --------
    l1_path : Solves for many alphas.
    scipy_method : Takes the arguments of ``scipy.optimize.minimize``.

    Examples
    --------
    Stake a fifth of the wealth on an even-money bet that wins 60% of the time.

    >>> import scfw
    >>> bet = scfw.LogUtility([[1, 2], [1, 0]], weights=[0.6, 0.4])
    >>> scfw.minimize(bet, scfw.Simplex()).x.round(3)
    array([0.8, 0.2])

    With the stake limited to a tenth, the marginal is the slope there, 0.4 / 0.9 − 0.6 / 1.1.

    >>> from scipy.optimize import LinearConstraint
    >>> limited = scfw.minimize(bet, [scfw.Simplex(), LinearConstraint([0, 1], ub=0.1)])
    >>> limited.x.round(3), limited.marginals[1].round(3)
    (array([0.9, 0.1]), array([-0.101]))
    """
    settings = read_settings(
        method, step, rtol, atol, max_iter, time_limit, callback, trace, verbose, n_threads, options
    )
    return warn_if_short(solve(objective, constraint, x0, settings, penalty))
