"""A custom method for scipy.optimize.minimize."""

import inspect
import math
import time
import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse
from scipy.optimize import (
    Bounds,
    LinearConstraint,
    NonlinearConstraint,
    OptimizeResult,
    OptimizeWarning,
)

from ._minimize import minimize
from ._objectives.function import Function
from ._result import ConvergenceWarning, Result, Status
from ._sets.base import ConvexSet, Projectable
from ._sets.boxes import Box, CappedSimplex
from ._sets.polytope import Polytope
from ._sets.simplices import NonnegativeL1Ball, Simplex
from ._settings import OPTIONS
from ._types import Floats
from ._validation import arrays, scalars

EPSILON = float(np.finfo(float).eps)
ROUNDING = 1e-12  # coefficients this close count as equal
PASSED_ON = ("method", "step", "time_limit", "trace")
KNOWN = ("tol", "ftol", "rtol", "atol", "maxiter", "disp", "M", "nu", *PASSED_ON, *OPTIONS)


def scipy_method(
    fun: Callable[..., Any],
    x0: Any,
    args: tuple[Any, ...] = (),
    jac: Any = None,
    hess: Any = None,
    hessp: Any = None,
    bounds: Any = None,
    constraints: Any = (),
    callback: Callable[..., Any] | None = None,
    **options: Any,
) -> Result:
    """Pass this as ``method=`` to ``scipy.optimize.minimize``.

    fun must be convex, and the bounds and linear constraints must enclose a bounded set.
    Constraints given as functions are accepted if probing shows them to be affine. x0 may be
    infeasible.

    Options
    -------
    tol, ftol : float
        Success means ``gap <= tol * max(1, abs(fun))``. By default 1e-8, or 1e-6 without jac.
    maxiter, disp
        As in SciPy.
    rtol, atol, method, step, time_limit, trace
        As in ``scfw.minimize``, whose own ``options`` are accepted here too.
    M, nu
        As in ``scfw.Function``.

    Returns
    -------
    Result
        With jac, nfev, njev and nhev added. Without jac, the gap includes an estimate of the
        error of finite differences. If fun is seen not to be convex, the gap is inf.
    """
    started = time.perf_counter()
    unknown = ", ".join(key for key in options if key not in KNOWN)
    if unknown:
        warnings.warn(f"Unknown solver options: {unknown}", OptimizeWarning, stacklevel=3)
    tol = options.get("ftol", options.get("tol", 1e-8 if callable(jac) else 1e-6))
    tol = scalars.nonnegative("tol", tol)
    rtol, atol = (scalars.nonnegative(key, options.get(key, tol)) for key in ("rtol", "atol"))
    x0 = arrays.finite("x0", x0).reshape(-1)
    lower, upper = _read_bounds(bounds, len(x0))
    rows = list(_read_constraints(constraints, x0, lower, upper))
    region = _recognise(rows, lower, upper)
    calls = _Calls(fun, jac, hess, hessp, args, region)
    share = 1 if callable(jac) else 0.1  # the rest is left for the error of differences
    result = _solve(calls, x0, _adapt(callback, region), rtol * share, atol * share, options)

    point, result.x = result.x, region.place(result.x)
    probes = list(_probes(region.shape, point))
    for block in rows:
        if isinstance(block, _ProbedRows):
            block.confirm([result.x, *map(region.place, probes)])
    result.jac = calls.gradient(point).copy()
    _judge(result, calls, point, probes, max(atol, rtol * abs(result.fun)))
    result.update(nfev=calls.nfev, njev=calls.njev, nhev=calls.nhev)
    result.time = time.perf_counter() - started
    return result


@dataclass
class _Rows:
    """low <= A @ x <= high."""

    A: Any
    low: Floats
    high: Floats


class _ProbedRows(_Rows):
    """The rows of a constraint function, read from its values within the bounds."""

    def __init__(
        self,
        name: str,
        function: Callable[[Floats], Any],
        sides: tuple[Any, Any],
        x0: Floats,
        lower: Floats,
        upper: Floats,
    ) -> None:
        self.name, self.function = name, function
        base = np.clip(0.0, lower, upper)
        at_base = self._evaluate(base)
        # Long steps keep rounding out of the slopes, and a power of two keeps whole ones exact.
        reach = 2.0 ** math.ceil(math.log2(max(1, *np.abs(x0), *np.abs(at_base))))
        near, far = np.maximum(lower, base - reach), np.minimum(upper, base + reach)
        ends = np.where(far - base >= base - near, far, near)
        slopes = np.zeros((len(at_base), len(base)))
        for j in np.flatnonzero(ends != base):
            moved = base.copy()
            moved[j] = ends[j]
            slopes[:, j] = (self._evaluate(moved) - at_base) / (ends[j] - base[j])
        self.constant = at_base - slopes @ base
        self.size = np.abs(at_base) + np.abs(slopes) @ np.abs(base)
        low, high = (np.broadcast_to(side, at_base.shape) - self.constant for side in sides)
        super().__init__(sparse.csr_array(slopes), low, high)
        random = np.random.default_rng(0)
        shrinks = (1, 1, 1, 1, 0.1, 0.1, 1e-3, 1e-3)
        inside = (base + shrink * (random.uniform(near, far) - base) for shrink in shrinks)
        self.confirm([np.clip(x0, lower, upper), *inside])

    def confirm(self, points: list[Floats]) -> None:
        magnitudes = abs(self.A)
        for x in points:
            error = np.abs(self._evaluate(x) - self.A @ x - self.constant)
            if (error > 1e-10 * (self.size + magnitudes @ np.abs(x))).any():
                raise self._refusal()

    def _evaluate(self, x: Floats) -> Floats:
        with np.errstate(all="ignore"):
            values = np.array(self.function(x.copy()), dtype=float).reshape(-1)
        if not np.isfinite(values).all():
            raise self._refusal()
        return values

    def _refusal(self) -> ValueError:
        return ValueError(
            f"{self.name} is nonlinear, and scipy_method takes only bounds and linear constraints; "
            "for a norm ball, call scfw.minimize with L1Ball or LpBall"
        )


def _read_bounds(bounds: Any, n: int) -> tuple[Floats, Floats]:
    if bounds is None:
        bounds = Bounds()
    try:
        if isinstance(bounds, Bounds):
            bounds = zip(*np.broadcast_arrays(bounds.lb, bounds.ub), strict=True)
        pairs = [(-np.inf if a is None else a, np.inf if b is None else b) for a, b in bounds]
        numbers = np.array([[np.asarray(end).item() for end in pair] for pair in pairs], float)
        lower, upper = np.broadcast_to(numbers, (n, 2)).T.copy()
    except (TypeError, ValueError) as error:
        raise ValueError(
            f"bounds must be a Bounds, or a (min, max) pair for each of the {n} entries of x0"
        ) from error
    empty = ~(lower <= upper) | (lower == np.inf) | (upper == -np.inf)
    if empty.any():
        j = np.argmax(empty)
        raise ValueError(f"no number is within bounds[{j}], which is ({lower[j]}, {upper[j]})")
    return lower, upper


def _read_constraints(
    constraints: Any, x0: Floats, lower: Floats, upper: Floats
) -> Iterator[_Rows]:
    if isinstance(constraints, (dict, LinearConstraint, NonlinearConstraint)):
        constraints = [constraints]
    for k, given in enumerate(() if constraints is None else constraints):
        name = f"constraints[{k}]"
        if isinstance(given, LinearConstraint):
            A = sparse.csr_array(given.A, dtype=float)
            if A.shape[1] != len(x0):
                raise ValueError(f"{name} has {A.shape[1]} columns, but x0 has {len(x0)} entries")
            rows = _Rows(A, *(np.broadcast_to(side, A.shape[:1]) for side in (given.lb, given.ub)))
        elif isinstance(given, NonlinearConstraint):
            rows = _ProbedRows(name, given.fun, (given.lb, given.ub), x0, lower, upper)
        elif isinstance(given, dict):
            rows = _ProbedRows(name, *_read_dict(name, given), x0, lower, upper)
        else:
            raise TypeError(
                f"{name} must be a LinearConstraint, a NonlinearConstraint or a dict, not "
                f"{type(given).__name__}"
            )
        if not np.isfinite(rows.A.data).all() or np.isnan([rows.low, rows.high]).any():
            raise ValueError(f"{name} holds NaN, or an infinite coefficient")
        yield rows


def _read_dict(name: str, given: dict[str, Any]) -> tuple[Callable[..., Any], tuple[float, float]]:
    kind = scalars.choice(f"{name}['type']", str(given.get("type")).lower(), ("eq", "ineq"))
    function, args = scalars.function(f"{name}['fun']", given.get("fun")), given.get("args", ())
    return lambda x: function(x, *args), (0.0, 0.0 if kind == "eq" else np.inf)


@dataclass
class _Region:
    """The feasible set is origin + shape, and lies within lower and upper."""

    shape: ConvexSet
    lower: Floats
    upper: Floats
    origin: Floats | float = 0.0

    def place(self, point: Floats) -> Floats:
        return np.clip(self.origin + point, self.lower, self.upper)


def _recognise(blocks: list[_Rows], lower: Floats, upper: Floats) -> _Region:
    rows, lower, upper = _simplify(blocks, lower, upper)
    if not len(rows.low):
        open_ended = np.isinf(lower) | np.isinf(upper)
        if open_ended.any():
            raise ValueError(
                f"the feasible set is unbounded in x[{np.argmax(open_ended)}]; scipy_method needs "
                "bounds or linear constraints that enclose it"
            )
        return _Region(Box(lower, upper), lower, upper)
    return _as_simplex(rows, lower, upper) or _Region(_polytope(rows, lower, upper), lower, upper)


def _simplify(blocks: list[_Rows], lower: Floats, upper: Floats) -> tuple[_Rows, Floats, Floats]:
    """Take fixed variables out of the rows, and turn rows of one variable into bounds."""
    blocks = [_Rows(sparse.csr_array((0, len(lower))), np.zeros(0), np.zeros(0)), *blocks]
    A = sparse.csr_array(sparse.vstack([block.A for block in blocks], format="csr"))
    A.sum_duplicates()
    fixed = lower == upper
    settled = A @ np.where(fixed, lower, 0)
    low = np.concatenate([block.low for block in blocks]) - settled
    high = np.concatenate([block.high for block in blocks]) - settled
    A.data[fixed[A.indices]] = 0
    A.eliminate_zeros()
    counts, slack = np.diff(A.indptr), ROUNDING * np.maximum(1, np.abs(settled))
    broken = (counts == 0) & ((low > slack) | (high < -slack))
    if (broken | (low > high) | (low == np.inf) | (high == -np.inf)).any():
        raise _infeasible()
    single = counts == 1
    columns, slopes = A.indices[A.indptr[:-1][single]], A.data[A.indptr[:-1][single]]
    ends = np.sort([low[single] / slopes, high[single] / slopes], axis=0)
    lower, upper = lower.copy(), upper.copy()
    np.maximum.at(lower, columns, ends[0])
    np.minimum.at(upper, columns, ends[1])
    if (lower - upper > ROUNDING * np.abs(upper)).any():
        raise _infeasible()
    kept = np.flatnonzero((counts > 1) & (np.isfinite(low) | np.isfinite(high)))
    return _Rows(A[kept], low[kept], high[kept]), np.minimum(lower, upper), upper


def _as_simplex(rows: _Rows, lower: Floats, upper: Floats) -> _Region | None:
    """The set, if the rows bound only the sum and one of the fast sets expresses that."""
    moving = np.flatnonzero(lower < upper)
    if np.isinf(lower).any() or not len(moving) or (np.diff(rows.A.indptr) < len(moving)).any():
        return None
    A = rows.A[:, moving].toarray()
    slopes = A[:, 0]
    if not slopes.all() or (np.abs(A / slopes[:, None] - 1) > ROUNDING).any():
        return None
    spent = rows.A @ lower
    ends = np.sort([(rows.low - spent) / slopes, (rows.high - spent) / slopes], axis=0)
    least, radius, room = ends[0].max(), ends[1].min(), upper - lower
    if radius == np.inf:
        return None
    slack = 8 * EPSILON * (abs(radius) + np.abs(lower).sum())
    if max(least, 0) > min(radius, room.sum()) + slack:
        raise _infeasible()
    if radius <= slack:
        return _Region(Box(lower, lower), lower, lower)
    capped = (room < radius - slack).any()
    shape: ConvexSet
    if least >= radius - slack:
        shape = CappedSimplex(room, radius) if capped else Simplex(radius)
    elif least <= 0 and not capped:
        shape = NonnegativeL1Ball(radius)
    else:
        return None
    return _Region(shape, lower, np.minimum(upper, lower + radius), lower)


def _polytope(rows: _Rows, lower: Floats, upper: Floats) -> Polytope:
    equal = rows.low == rows.high
    above, below = (np.flatnonzero(np.isfinite(side) & ~equal) for side in (rows.high, rows.low))
    return Polytope(
        sparse.vstack([rows.A[above], -rows.A[below]], format="csr"),
        np.concatenate([rows.high[above], -rows.low[below]]),
        rows.A[np.flatnonzero(equal)],
        rows.low[equal],
        np.column_stack([lower, upper]),
    )


def _infeasible() -> ValueError:
    return ValueError("the feasible set is empty: no point meets all the bounds and constraints")


class _InfiniteSlope(ValueError):
    """fun is finite at a point where its gradient is not."""


class _Calls:
    """SciPy's callables on points of the region's shape: counted, and called within bounds."""

    def __init__(
        self, fun: Any, jac: Any, hess: Any, hessp: Any, args: tuple[Any, ...], region: _Region
    ) -> None:
        self.fun, self.args, self.region = scalars.function("fun", fun), args, region
        # SciPy's names for difference schemes and quasi-Newton updates all mean "not given".
        self.jac, self.hess, self.hessp = (f if callable(f) else None for f in (jac, hess, hessp))
        self.nfev = self.njev = self.nhev = 0
        self.steep = False  # whether points of infinite slope are kept out of the domain
        self.latest: dict[str, tuple[bytes, Any]] = {}

    def value(self, point: Floats) -> float:
        x = self.region.place(point)
        value: float = self._remember("value", self._value, x)
        if self.steep and value < math.inf:
            if not np.isfinite(self._remember("gradient", self._gradient, x)).all():
                return math.inf
        return value

    def gradient(self, point: Floats) -> Floats:
        gradient: Floats = self._remember("gradient", self._gradient, self.region.place(point))
        if not np.isfinite(gradient).all():
            raise _InfiniteSlope("the gradient of fun is not finite at a point where fun is")
        return gradient

    def hessian_product(self, point: Floats, v: Floats) -> Any:
        x = self.region.place(point)
        if self.hess is not None:
            return np.asarray(self._remember("hessian", self._hessian, x) @ v).reshape(-1)
        if self.hessp is not None:
            self.nhev += 1
            return self.hessp(x, v, *self.args)
        return self._gradient_difference(x, v)

    def gradient_error(self, point: Floats) -> Floats:
        """An estimate for each entry of the finite differences: truncation, then rounding."""
        x, gradient = self.region.place(point), self.gradient(point)
        steps = self._steps(x)
        truncation = 2 * np.abs(gradient - self._differences(x, steps / 2))
        return np.asarray(
            truncation + 4 * EPSILON * abs(self.value(point)) / np.where(steps, steps, np.inf)
        )

    def _remember(self, name: str, function: Callable[[Floats], Any], x: Floats) -> Any:
        key = x.tobytes()
        if name not in self.latest or self.latest[name][0] != key:
            self.latest[name] = key, function(x)
        return self.latest[name][1]

    def _value(self, x: Floats) -> float:
        self.nfev += 1
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            answer = np.asarray(self.fun(x.copy(), *self.args))
        if answer.size != 1 or answer.dtype.kind not in "fiub":
            raise ValueError(f"fun must return one real number, not {answer!r}")
        value = float(answer.item())
        return math.inf if math.isnan(value) else value

    def _gradient(self, x: Floats) -> Floats:
        self.njev += 1
        if self.jac is None:
            return self._differences(x, self._steps(x))
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            gradient = np.array(self.jac(x.copy(), *self.args), dtype=float).reshape(-1)
        if gradient.shape != x.shape:
            raise ValueError(f"jac returned {gradient.size} entries, but x0 has {x.size}")
        return gradient

    def _hessian(self, x: Floats) -> Any:
        assert self.hess is not None
        self.nhev += 1
        matrix = self.hess(x.copy(), *self.args)
        return matrix if np.ndim(matrix) == 2 else np.atleast_2d(matrix)

    def _scales(self, x: Floats) -> Floats:
        sizes = np.maximum(np.abs(x), max(1, np.abs(x).mean()))
        return np.asarray(np.minimum(self.region.upper - self.region.lower, sizes))

    def _steps(self, x: Floats) -> Floats:
        steps = EPSILON ** (1 / 3) * self._scales(x)
        return np.asarray((x + steps) - x)

    def _differences(self, x: Floats, steps: Floats) -> Floats:
        """Second-order differences: central where the bounds and the domain allow it."""
        gradient, centre = np.zeros(len(x)), self._remember("value", self._value, x)

        def rise(j: int, step: float) -> float:
            moved = x.copy()
            moved[j] += step
            inside = self.region.lower[j] <= moved[j] <= self.region.upper[j]
            return self._value(moved) - centre if inside else math.inf

        for j in map(int, np.flatnonzero(steps)):
            step = float(steps[j])
            ahead, behind = rise(j, step), rise(j, -step)
            if max(ahead, behind) < math.inf:
                gradient[j] = (ahead - behind) / (2 * step)
            else:
                step = step if ahead < math.inf else -step
                gradient[j] = (4 * min(ahead, behind) - rise(j, 2 * step)) / (2 * step)
        return gradient

    def _gradient_difference(self, x: Floats, v: Floats) -> Floats:
        """Entries of v that would cross a bound are differenced backward."""
        scales, region = self._scales(x), self.region
        v = np.where(scales > 0, v, 0)
        if not v.any():
            return v
        step = (1e-8 if self.jac else 1e-5) / np.max(np.abs(v[scales > 0]) / scales[scales > 0])

        def gradient_at(move: Floats) -> Any:
            if not move.any():
                return self._remember("gradient", self._gradient, x)
            moved = np.clip(x + move, region.lower, region.upper)
            inside = self._remember("value", self._value, moved) < math.inf
            return self._gradient(moved) if inside else np.full(len(x), np.nan)

        for _ in range(20):
            move = step * v
            forward = (region.lower < x + move) & (x + move < region.upper)
            product = (gradient_at(move * forward) - gradient_at(-move * ~forward)) / step
            if np.isfinite(product).all():
                return np.asarray(product)
            step /= -4
        return np.zeros(len(x))


def _adapt(callback: Any, region: _Region) -> Callable[[OptimizeResult], None] | None:
    """SciPy tells its two kinds of callback apart by the parameter's name."""
    if scalars.function("callback", callback, optional=True) is None:
        return None
    try:
        wants_result = set(inspect.signature(callback).parameters) == {"intermediate_result"}
    except ValueError:  # some built-in functions have no signature
        wants_result = False

    def adapted(state: OptimizeResult) -> None:
        state.x = region.place(state.x)
        if wants_result:
            callback(intermediate_result=state)
        else:
            callback(state.x)

    return adapted


def _start(calls: _Calls, x0: Floats) -> Floats:
    """The feasible point nearest x0 if it is in the domain, or else a central one."""
    shape, point = calls.region.shape, x0 - calls.region.origin
    if isinstance(shape, Projectable):
        point = shape.project(point)
    if shape.contains(point) and calls.value(point) < math.inf:
        return point
    for centre in reversed(list(shape._centres(x0.shape))):
        if calls.value(centre) < math.inf:
            return centre
    raise ValueError(
        "fun or its gradient is not finite at x0, nor at the centre of the feasible set; pass a "
        "feasible x0 where both are"
    )


def _solve(
    calls: _Calls, x0: Floats, callback: Any, rtol: float, atol: float, options: dict[str, Any]
) -> Result:
    constants = {key: options[key] for key in ("M", "nu") if key in options}
    objective = Function(calls.value, calls.gradient, calls.hessian_product, **constants)
    try:
        with warnings.catch_warnings():  # SciPy's methods report through the result alone
            warnings.filterwarnings("ignore", "[A-Z_]+: ", ConvergenceWarning)
            return minimize(
                objective,
                calls.region.shape,
                _start(calls, x0),
                rtol=rtol,
                atol=atol,
                max_iter=options.get("maxiter"),
                callback=callback,
                verbose=bool(options.get("disp")),
                options={key: options[key] for key in OPTIONS if key in options},
                **{key: options[key] for key in PASSED_ON if key in options},
            )
    except _InfiniteSlope:
        if calls.steep:
            raise
    # As with an entropy at 0. Avoiding such points costs a gradient for each value.
    calls.steep = True
    return _solve(calls, x0, callback, rtol, atol, options)


def _probes(shape: ConvexSet, point: Floats) -> Iterator[Floats]:
    """Feasible points near the solution and far from it."""
    for cost in np.random.default_rng(0).standard_normal((3, len(point))):
        for vertex in (shape.lmo(cost), shape.lmo(-cost)):
            yield from (point + t * (vertex - point) for t in (0.99, 0.3, 0.01))


def _widest_effect(region: _Region, point: Floats, error: Floats) -> float:
    """A bound on error @ abs(s - point) over the s of the shape."""
    if not np.isfinite(error).all():
        return math.inf
    floor = region.lower - region.origin
    for j in np.flatnonzero(np.isinf(floor)):
        floor[j] = region.shape.lmo(np.eye(1, len(floor), j)[0])[j]
    return float(error @ (point + region.shape.lmo(-error) - 2 * floor))


def _judge(
    result: Result, calls: _Calls, point: Floats, probes: list[Floats], tolerance: float
) -> None:
    """The solver trusts fun to be convex and its gradient exact. Correct it where they are not."""
    doubt = 0.0
    if calls.jac is None:
        doubt = _widest_effect(calls.region, point, calls.gradient_error(point))
        result.gap += doubt
        if result.gap <= tolerance:
            reason = "The duality gap, estimated by finite differences, meets the tolerance"
            _overrule(result, Status.CONVERGED, reason)
        elif result.status in (Status.CONVERGED, Status.STALLED):
            reason = "Finite differences are too coarse for this tolerance; pass jac, or raise tol"
            _overrule(result, Status.STALLED, reason)
    for probe in probes:
        tangent = result.fun + result.jac @ (probe - point)
        size = abs(result.fun) + np.abs(result.jac) @ (np.abs(probe) + np.abs(result.x))
        if calls.value(probe) < tangent - doubt - max(tolerance, ROUNDING * size):
            result.gap = math.inf
            reason = "fun is not convex, or jac is not its gradient, so x may not be the minimum"
            _overrule(result, Status.STALLED if result.success else result.status, reason)
            return


def _overrule(result: Result, status: Status, reason: str) -> None:
    result.status, result.success = status, status is Status.CONVERGED
    result.message = f"{reason} (gap {result.gap:.3g})."
