"""The entry point: reads SciPy's arguments, runs the solve and judges its result."""

from __future__ import annotations

import math
import time
import warnings
from collections.abc import Callable, Iterable, Mapping
from typing import Any, TypeAlias

from scipy.optimize import (
    Bounds,
    HessianUpdateStrategy,
    LinearConstraint,
    NonlinearConstraint,
    OptimizeWarning,
)

from ..._core.certificate import last_word
from ..._solve.result import Result, Status, conclude
from ..._solve.settings import OPTIONS, Settings, read_settings
from ..._validation import arrays, labels, scalars
from ..._validation.types import ArrayLike, MatrixLike
from .callback import adapt_callback
from .calls import Calls
from .constraints import read_bounds, read_constraints
from .doubts import disproves_convexity, doubt, probe_points
from .feasible_set import simplify
from .run import Run, tolerance
from .windows import Windows

BoundsLike: TypeAlias = Bounds | ArrayLike | Iterable[object]
SciPyConstraint: TypeAlias = LinearConstraint | NonlinearConstraint | Mapping[str, object]

TOL, TOL_WITHOUT_JAC = 1e-8, 1e-6  # differences lose a third of the digits
PASSED_ON = ("method", "step", "time_limit", "trace")
KNOWN = ("tol", "ftol", "rtol", "atol", "maxiter", "disp", "M", "nu", *PASSED_ON, *OPTIONS)
NOT_CONVEX = "fun is not convex, or jac is not its gradient, so x may not be the minimum"
TOO_COARSE = "Finite differences are too coarse for this tolerance; pass jac, or raise tol"
WITHIN = " The set is unbounded, so the gap holds within a distance of {distance:.3g} of x."
UNBOUNDED = (
    "The problem is unbounded below, or its minimum is too far from x0: fun had fallen to "
    "{fun:.3g} and was still falling when x reached {size:.3g} (gap inf)."
)


def scipy_method(
    fun: Callable[..., ArrayLike],
    x0: ArrayLike,
    args: tuple[object, ...] = (),
    jac: Callable[..., ArrayLike] | str | bool | None = None,
    hess: Callable[..., MatrixLike] | str | HessianUpdateStrategy | None = None,
    hessp: Callable[..., ArrayLike] | None = None,
    bounds: BoundsLike | None = None,
    constraints: SciPyConstraint | Iterable[object] | None = (),
    callback: Callable[..., object] | None = None,
    **options: object,
) -> Result:
    """Solve a call of ``scipy.optimize.minimize``, to which this is passed as ``method``.

        minimise fun(x) over the x that meet the bounds and the linear constraints

    Parameters
    ----------
    fun : callable
        ``fun(x, *args)``, which must be convex.
    x0 : (n,) array
        The start. It may be infeasible.
    args : tuple, optional
        Further arguments of fun, jac, hess and hessp.
    jac : callable, optional
        ``jac(x, *args)`` is the gradient. Without it, each gradient takes about 3n calls of fun.
    hess : callable, optional
        ``hess(x, *args)`` is the Hessian.
    hessp : callable, optional
        ``hessp(x, v, *args)`` is its product with v. Without either, gradients are differenced.
    bounds : Bounds or sequence of pairs, optional
        None, NaN and infinity mean no bound.
    constraints : LinearConstraint, NonlinearConstraint, dict or a list of them, optional
        Those given as functions are accepted if probing shows them to be affine.
    callback : callable, optional
        As in SciPy, it takes ``xk`` or ``intermediate_result``, and may raise StopIteration.
    **options
        With ``tol`` or ``ftol``, success means ``gap <= tol * max(1, abs(fun))``; the default is
        1e-8, or 1e-6 without jac. ``maxiter`` and ``disp`` are as in SciPy, and ``M`` and ``nu`` as
        in `Function`. ``rtol``, ``atol``, ``method``, ``step``, ``time_limit`` and ``trace`` are as
        in `minimize`, the keys of whose ``options`` are accepted too.

    Returns
    -------
    Result
        With jac, nfev, njev, nhev and distance added. No feasible point whose entries are all
        within ``distance`` of x's is lower than ``fun - gap``. That distance is inf over a bounded
        set, and otherwise ``10 * max(1, abs(x).max())``. Without jac, the gap includes an estimate
        of the error of finite differences. If fun is seen not to be convex, or to be unbounded
        below, the gap is inf and the message says so.

    See Also
    --------
    minimize : Is faster with a built-in objective, and its gap holds at any distance.

    Examples
    --------
    >>> import scfw
    >>> from scipy.optimize import minimize
    >>> result = minimize(lambda x: (x[0] - 2) ** 2, [0], method=scfw.scipy_method)
    >>> result.success, result.x.round(2), round(result.distance)
    (True, array([2.]), 20)
    """
    started = time.perf_counter()
    unknown = ", ".join(key for key in options if key not in KNOWN)
    if unknown:
        warnings.warn(f"Unknown solver options: {unknown}", OptimizeWarning, stacklevel=3)
    settings = _read_options(options, TOL if callable(jac) else TOL_WITHOUT_JAC, callback)
    axes = labels.read("x0", x0)
    x0 = arrays.finite("x0", x0).reshape(-1)
    lower, upper, bound_axes = read_bounds(bounds, len(x0))
    blocks = list(read_constraints(constraints, x0, lower, upper))
    whole = simplify(blocks, lower, upper)
    bounded, windows = whole.recognise(), Windows(whole)
    feasible = bounded or windows.first(x0)
    calls = Calls(fun, jac, hess, hessp, args, feasible, labels.match(axes, bound_axes))
    constants: dict[str, Any] = {key: options[key] for key in ("M", "nu") if key in options}
    run = Run(calls, settings, constants)
    result = run.minimise(x0) if bounded else windows.minimise(run)
    result.distance, feasible = windows.distance, calls.feasible

    point, result.x = result.x, feasible.to_x(result.x)
    for block in blocks:
        block.confirm([result.x, *map(feasible.to_x, probe_points(feasible, point))])
    allowed = tolerance(settings, result.fun)
    result.jac = calls.gradient(point).copy()
    if windows.ran_off:
        result.update(conclude(Status.STALLED, gap=math.inf), distance=math.inf)
        result.message = UNBOUNDED.format(fun=result.fun, size=abs(result.x).max())
    else:
        _judge(result, doubt(calls, point), disproves_convexity(calls, point, allowed), settings)
    result.update(nfev=calls.nfev, njev=calls.njev, nhev=calls.nhev)
    result.time = time.perf_counter() - started
    return result


def _read_options(options: dict[str, Any], default_tol: float, callback: Any) -> Settings:
    tol = scalars.nonnegative("tol", options.get("ftol", options.get("tol", default_tol)))
    return read_settings(
        rtol=options.get("rtol", tol),
        atol=options.get("atol", tol),
        max_iter=options.get("maxiter"),
        callback=adapt_callback(callback),
        verbose=bool(options.get("disp")),
        options={key: options[key] for key in OPTIONS if key in options},
        **{key: options[key] for key in PASSED_ON if key in options},
    )


def _judge(result: Result, doubt: float, disproved: bool, settings: Settings) -> None:
    """The solver trusted fun and its gradient. Ask the core again, with what is known of them."""
    gap = math.inf if disproved else result.gap + doubt
    verdict = last_word(Status.STALLED, result.fun, gap, settings.rtol, settings.atol)
    status = Status(verdict) if result.success or verdict == Status.CONVERGED else result.status
    result.update(conclude(status, gap=gap))
    if disproved:
        result.message = f"{NOT_CONVEX} (gap {gap:.3g})."
    elif doubt and status is Status.STALLED:
        result.message = f"{TOO_COARSE} (gap {gap:.3g})."
    if max(result.distance, gap) < math.inf:
        result.message += WITHIN.format(distance=result.distance)
