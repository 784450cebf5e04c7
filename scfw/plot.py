"""Penalty paths, and the convergence and performance profiles of solves with ``trace=True``."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, Literal

import numpy as _np

from ._solve.path import PathResult
from ._solve.result import Result
from ._validation import arrays as _arrays
from ._validation import scalars as _scalars
from ._validation.types import Array, ArrayLike, Floats

try:
    from matplotlib import pyplot as _pyplot
    from matplotlib.axes import Axes
except ImportError as _error:
    raise ImportError(
        "scfw.plot needs matplotlib, which comes with the extra 'plot': "
        "pip install 'scfw-solver[plot]'"
    ) from _error

__all__ = ["convergence", "path", "performance_profiles"]

_LINE_STYLES = ("-", "--", "-.", ":")  # so that curves which coincide can still be told apart
_PROFILE_LABELS = ("share of problems solved", "mean iteration ratio", "mean time ratio")
_NAMED_CURVES = 10  # as many as matplotlib has colours


def convergence(
    results: Result | Iterable[Result] | Mapping[Any, Result],
    *,
    x: Literal["iteration", "time"] = "iteration",
    y: Literal["gap", "error"] = "gap",
    ax: Axes | None = None,
) -> Axes:
    """Draw one curve for each solve of one problem.

    Parameters
    ----------
    results : Result, list of Result, or dict from label to Result
        Solves with ``trace=True``. Without labels, a curve is named after its method.
    x : {"iteration", "time"}, default "iteration"
        What the horizontal axis shows.
    y : {"gap", "error"}, default "gap"
        The duality gap, or the error (fun − b) / |b|, where b is the highest lower bound that any
        of the solves certified.
    ax : matplotlib Axes, optional
        By default a new figure is made.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    See Also
    --------
    performance_profiles : Compares methods over many problems.

    Examples
    --------
    >>> import scfw.plot
    >>> f, simplex = scfw.LogBarrier([1, 2, 3]), scfw.Simplex()
    >>> solves = [scfw.minimize(f, simplex, method=m, trace=True) for m in ("away", "newton")]
    >>> [line.get_label() for line in scfw.plot.convergence(solves).lines]
    ['away', 'newton']
    """
    _scalars.choice("x", x, ("iteration", "time"))
    _scalars.choice("y", y, ("gap", "error"))
    labels, traces = _labelled_traces(results)
    heights = _relative_errors(traces) if y == "error" else [trace.gap for trace in traces]
    if ax is None:
        ax = _pyplot.subplots(layout="constrained")[1]
    for label, trace, height in zip(labels, traces, heights, strict=True):
        position = trace.time if x == "time" else _np.arange(len(height))
        ax.plot(position, height, label=label, marker="o", markersize=4, markevery=[-1])
    if any((height > 0).any() for height in heights):
        ax.set_yscale("log")
    if x == "time":
        ax.set_xscale("log")
    else:
        ax.set_xscale("symlog", linthresh=1, linscale=0.3)  # a log scale has no iteration 0
        ax.set_xlim(left=0)
    ax.set_xlabel("seconds" if x == "time" else "iteration")
    ax.set_ylabel("relative error" if y == "error" else "duality gap")
    ax.legend()
    return ax


def path(result: PathResult, *, ax: Axes | None = None) -> Axes:
    """Draw each entry of x against alpha, which falls from left to right.

    Entries that stay at 0 are left out. The first ten to leave it are coloured and named, by the
    data's labels if it had any. Of a symmetric matrix, the upper triangle is drawn. A dotted line
    marks each alpha whose solve fell short.

    Parameters
    ----------
    result : PathResult
        The path.
    ax : matplotlib Axes, optional
        By default a new figure is made.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    See Also
    --------
    scfw.l1_path : Makes the result.

    Examples
    --------
    >>> import numpy as np, scfw.plot
    >>> ax = scfw.plot.path(scfw.l1_path(scfw.LeastSquares(np.eye(3), [4, -2, 0])))
    >>> [line.get_label() for line in ax.lines]
    ['x[0]', 'x[1]']
    """
    if not isinstance(result, PathResult):
        raise TypeError(f"expected a result of l1_path, not {type(result).__name__}")
    alphas, (names, curves) = result.alphas, _entry_curves(result)
    if ax is None:
        ax = _pyplot.subplots(layout="constrained")[1]
    marker = "o" if alphas[0] == alphas[-1] else None  # a line of no length is not drawn
    for name, curve in zip(names, curves, strict=False):
        ax.plot(alphas, curve, label=name, marker=marker)
    if len(curves) > len(names):
        ax.plot(alphas, curves[len(names) :].T, color="0.8", linewidth=0.7, marker=marker, zorder=1)
    for alpha in alphas[~result.success]:
        ax.axvline(alpha, color="0.5", linestyle=":", linewidth=0.7)
    if alphas[-1] > 0:
        ax.set_xscale("log")
    elif alphas[0] > 0:  # a log scale has no alpha 0
        ax.set_xscale("symlog", linthresh=alphas[alphas > 0][-1], linscale=0.3)
    ax.xaxis.set_inverted(True)
    ax.set(xlabel="alpha", ylabel="entry of x")
    if names:
        ax.legend()
    return ax


def performance_profiles(
    runs: Sequence[Mapping[Any, Result]],
    *,
    errors: ArrayLike | None = None,
    axes: Sequence[Axes] | Array | None = None,
) -> Sequence[Axes] | Array:
    """Draw the paper's three profiles against the relative error.

    The first is the share of the problems on which a method reached the error. The others are its
    iterations and its time to get there, divided by the best method's and averaged over the
    problems on which it did. The error is as in `convergence`.

    Parameters
    ----------
    runs : list of dict
        For each problem, a dict from a method's label to its Result, with a trace. All have the
        same labels.
    errors : array, optional
        Positive; by default from 1e-1 down to 1e-10.
    axes : three matplotlib Axes, optional
        By default a new figure is made.

    Returns
    -------
    sequence of matplotlib.axes.Axes
        The three that were drawn on.

    See Also
    --------
    convergence : Compares methods on one problem.

    Examples
    --------
    >>> import scfw.plot
    >>> def solve(w, method):
    ...     return scfw.minimize(scfw.LogBarrier(w), scfw.Simplex(), method=method, trace=True)
    >>> runs = [{m: solve(w, m) for m in ("away", "newton")} for w in ([1, 2], [1, 2, 3])]
    >>> [ax.get_ylabel() for ax in scfw.plot.performance_profiles(runs)]
    ['share of problems solved', 'mean iteration ratio', 'mean time ratio']
    """
    levels = _np.logspace(-1, -10, 73) if errors is None else _arrays.numeric("errors", errors)
    if levels.ndim != 1 or not levels.size or not (_np.isfinite(levels) & (levels > 0)).all():
        raise ValueError("errors must be a list of positive numbers")
    if axes is not None and len(axes) != 3:
        raise ValueError(f"axes must hold three Axes, not {len(axes)}")
    labels, profiles = _profiles(runs, levels)
    if axes is None:
        axes = _pyplot.subplots(3, sharex=True, figsize=(6, 8), layout="constrained")[1]
    for ax, profile, name in zip(axes, profiles, _PROFILE_LABELS, strict=True):
        for index, (label, curve) in enumerate(zip(labels, profile, strict=True)):
            ax.plot(levels, curve, label=label, linestyle=_LINE_STYLES[index % len(_LINE_STYLES)])
        ax.set(xscale="log", ylabel=name)
        ax.xaxis.set_inverted(True)
    axes[0].set_ylim(-0.04, 1.04)
    axes[0].legend()
    axes[1].set_yscale("log")
    axes[2].set(yscale="log", xlabel="relative error")
    return axes


def _entry_curves(result: PathResult) -> tuple[list[str], Floats]:
    """The names of the first few entries to leave 0, and the curves of all that do, in that order.

    Those that never were 0, such as a precision matrix's diagonal, come last.
    """
    x, labels = result.x, result.get("labels")
    drawn = x.any(axis=0)
    if x.ndim == 3 and _np.array_equal(x, x.swapaxes(1, 2)):
        drawn = _np.triu(drawn)
    curves = x[:, drawn].T
    entered = _np.argmax(curves != 0, axis=1)
    order = _np.lexsort((-_np.abs(curves[:, -1]), entered, entered == 0))
    positions = _np.argwhere(drawn)[order[:_NAMED_CURVES]].tolist()
    if labels is None or set(drawn.shape) != {len(labels)}:
        return [f"x{position}" for position in positions], curves[order]
    return [", ".join(str(labels[j]) for j in position) for position in positions], curves[order]


def _labelled_traces(results: Any) -> tuple[list[str], list[Any]]:
    if isinstance(results, Result):  # which is a dict too
        results = [results]
    solves = list(results.values() if isinstance(results, Mapping) else results)
    if not solves:
        raise ValueError("there are no results to draw")
    for solve in solves:
        if not isinstance(solve, Result):
            raise TypeError(f"expected a result of minimize, not {type(solve).__name__}")
        if solve.trace is None:
            raise ValueError("a result has no trace: call minimize with trace=True")
    labels = list(results) if isinstance(results, Mapping) else [solve.method for solve in solves]
    return labels, [solve.trace for solve in solves]


def _relative_errors(traces: Sequence[Any]) -> list[Floats]:
    """Absolute ones if f* is 0."""
    bound = max(_np.max(trace.fun - trace.gap) for trace in traces)
    if not _np.isfinite(bound):
        raise ValueError("no solve has a finite gap, so the error is unknown")
    return [_np.maximum(trace.fun - bound, 0) / (abs(bound) or 1) for trace in traces]


def _profiles(runs: Any, levels: Floats) -> tuple[list[str], list[Floats]]:
    """The methods' labels, and three arrays of methods by levels."""
    if isinstance(runs, Mapping) or not all(
        isinstance(run, Mapping) and not isinstance(run, Result) for run in runs
    ):
        raise TypeError("runs must be a list with one dict of results for each problem")
    if not runs or any(set(run) != set(runs[0]) for run in runs):
        raise ValueError("runs must hold at least one problem, and the same labels for each")
    labels = list(runs[0])
    costs = _np.array([_costs({label: run[label] for label in labels}, levels) for run in runs])
    iterations, seconds = costs[:, 0], costs[:, 1]
    return labels, [_np.isfinite(seconds).mean(axis=0), *map(_mean_ratio, (iterations, seconds))]


def _costs(run: Mapping[str, Result], levels: Floats) -> Floats:
    """The iterations and the seconds for each method to reach each level; inf if it never did."""
    traces = _labelled_traces(run)[1]
    costs = _np.full((2, len(traces), len(levels)), _np.inf)
    for index, (trace, error) in enumerate(zip(traces, _relative_errors(traces), strict=True)):
        first = _np.searchsorted(-_np.minimum.accumulate(error), -levels)
        reached = first < len(error)
        # A start that is good enough counts as one iteration, or the ratio would be 0 / 0.
        costs[0, index, reached] = _np.maximum(first[reached], 1)
        costs[1, index, reached] = trace.time[first[reached]]
    return costs


def _mean_ratio(costs: Floats) -> Floats:
    """From problems by methods by levels. NaN where a method solved no problem."""
    solved = _np.isfinite(costs)
    with _np.errstate(invalid="ignore"):
        ratios = costs / costs.min(axis=1, keepdims=True)
        return ratios.sum(axis=0, where=solved) / solved.sum(axis=0)
