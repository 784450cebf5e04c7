"""What a solve returns."""

from __future__ import annotations

import enum
import inspect
import os
import sys
import warnings
from typing import Any

import numpy as np
from scipy.optimize import OptimizeResult

from .._validation.optional import is_instance
from .._validation.types import Array, DataFrame, Series


class Status(enum.IntEnum):
    """Why a solve ended.

    A final point that meets the tolerance is CONVERGED, whatever ended the solve.

    Attributes
    ----------
    CONVERGED : 0
        ``gap <= max(atol, rtol * abs(fun))``. Only this status is a success.
    MAX_ITER : 1
        ``max_iter`` iterations are done.
    TIME_LIMIT : 2
        ``time_limit`` seconds have passed, or would during another slow pass over the data.
    CALLBACK : 3
        The callback raised StopIteration.
    STALLED : 4
        Rounding prevents progress. Accept the gap, or rescale the data.
    LEFT_DOMAIN : 5
        A "standard" step left the objective's domain, and x is the last point inside it.

    Examples
    --------
    >>> import scfw
    >>> scfw.minimize(scfw.LogBarrier([1, 3]), scfw.Simplex()).status
    <Status.CONVERGED: 0>
    """

    CONVERGED = 0
    MAX_ITER = 1
    TIME_LIMIT = 2
    CALLBACK = 3
    STALLED = 4
    LEFT_DOMAIN = 5


class ConvergenceWarning(UserWarning):
    """A solve ended before its gap met the tolerance.

    The result still holds a feasible x and a true gap. A solve that its callback stops does not
    warn.

    See Also
    --------
    Status : Says why the solve ended.

    Examples
    --------
    To make it an error:

    >>> import warnings, scfw
    >>> with warnings.catch_warnings(action="error", category=scfw.ConvergenceWarning):
    ...     scfw.minimize(scfw.LogBarrier([1, 3]), scfw.Simplex(), [0.5, 0.5], max_iter=0)
    Traceback (most recent call last):
        ...
    scfw.ConvergenceWarning: MAX_ITER: The iteration limit was reached (gap 2).
    """

    __signature__ = inspect.signature(lambda *args: None)  # UserWarning has none to inherit


_REASONS = {
    Status.CONVERGED: "The duality gap meets the tolerance",
    Status.MAX_ITER: "The iteration limit was reached",
    Status.TIME_LIMIT: "The time limit was reached",
    Status.CALLBACK: "The callback stopped the solve",
    Status.STALLED: "The solve stalled: rounding prevents further progress",
    Status.LEFT_DOMAIN: "A step left the objective's domain, so x is the last point inside it",
}


class Result(OptimizeResult):  # type: ignore[misc]
    """What `minimize` returns: a solution and its certificate.

        fun − gap ≤ the minimum ≤ fun,  whatever the status

    It is a ``scipy.optimize.OptimizeResult``, so its fields are also keys.

    Attributes
    ----------
    x : ndarray
        A point of the set and of the objective's domain.
    fun : float
        The value at x, with any penalty.
    gap : float
        The bound on the error of fun.
    success : bool
        Whether the gap meets the tolerance.
    status : Status
        Why the solve ended.
    message : str
        The same in words.
    nit : int
        The number of iterations.
    method : str
        The method that finished the solve.
    time : float
        The seconds that the call took.
    trace : OptimizeResult or None
        With ``trace=True``, the arrays fun, gap, step and time, of length ``nit + 1``.
    marginals : list
        For each constraint given, the minimum's derivative with respect to its radius (a number)
        or to each row's limit (an array), with the signs of ``linprog``. A Polytope has the rows of
        b_ub and then of b_eq. A Product's entry holds one item for each of its sets. Other
        constraints have None.
    labels : pandas.Index or list
        The names of the entries of x. Present only if the data had labels.

    Examples
    --------
    The least of ½‖x‖² at a total of r is r²/4, whose derivative is r/2.

    >>> import numpy as np, scfw
    >>> result = scfw.minimize(scfw.Quadratic(np.eye(2)), scfw.Simplex(4))
    >>> result.success, result.x.round(3), round(result.fun, 3), result.gap < 1e-7
    (True, array([2., 2.]), 4.0, True)
    >>> np.round(result.marginals, 3)
    array([2.])
    """

    x: Array
    fun: float
    gap: float
    success: bool
    status: Status
    message: str
    nit: int
    method: str
    time: float
    trace: OptimizeResult | Any  # or None, which a caller who asked for it need not rule out
    marginals: list[Any]
    labels: Any
    __signature__ = inspect.signature(lambda **fields: None)  # dict has none to inherit

    def to_series(self) -> Series:
        """Give a vector x with its labels.

        Returns
        -------
        pandas.Series
            A copy of x, indexed by the data's labels if it had any.

        Examples
        --------
        >>> import pandas as pd, scfw
        >>> bet = scfw.LogUtility(pd.DataFrame({"cash": [1, 1], "bet": [2, 0]}), [0.6, 0.4])
        >>> scfw.minimize(bet, scfw.Simplex()).to_series().round(3).to_dict()
        {'cash': 0.8, 'bet': 0.2}
        """
        import pandas

        if self.x.ndim != 1:
            raise ValueError(f"x has shape {self.x.shape}, so use to_frame()")
        return pandas.Series(self.x, index=self.get("labels"), name="x", copy=True)

    def to_frame(self) -> DataFrame:
        """Give a matrix x with its labels.

        Returns
        -------
        pandas.DataFrame
            A copy of x, with the data's labels on both axes if it had any.

        Examples
        --------
        >>> import pandas as pd, scfw
        >>> S = pd.DataFrame([[2, 1], [1, 1]], index=["a", "b"], columns=["a", "b"])
        >>> scfw.minimize(scfw.LogDet(S)).to_frame().round(2)
             a    b
        a  1.0 -1.0
        b -1.0  2.0
        """
        import pandas

        if self.x.ndim != 2:
            raise ValueError(f"x has shape {self.x.shape}, so use to_series()")
        labels = self.get("labels")
        labels = labels if labels is not None and len(labels) == len(self.x) else None
        return pandas.DataFrame(self.x, index=labels, columns=labels, copy=True)

    def __repr__(self) -> str:
        return (
            f"Result: {self.status.name} by {self.method} in {self.nit} iterations, "
            f"{self.time:.3g} s\n  fun: {self.fun:.12g}\n  gap: {self.gap:.3g}\n"
            f"    x: {self._describe_x()}"
        )

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        printer.text(repr(self))  # IPython would otherwise print it as a dict

    def _describe_x(self) -> str:
        summary = f"shape {self.x.shape}, {np.count_nonzero(self.x)} non-zero"
        if self.x.ndim != 1 or not self.x.any():
            return summary
        labels = self.get("labels", range(len(self.x)))
        largest = [j for j in np.argsort(-np.abs(self.x), kind="stable")[:5] if self.x[j]]
        return f"{summary}; largest " + ", ".join(f"{labels[j]}: {self.x[j]:.4g}" for j in largest)


def conclude(status: Status, caveat: str = "", **fields: Any) -> Result:
    message = f"{_REASONS[status]} (gap {fields['gap']:.3g}).{caveat}"
    labels = fields.pop("labels", None)
    if labels is not None:  # an Index cannot be changed, so only it is shared with the objective
        fields["labels"] = labels if is_instance(labels, "pandas", "Index") else list(labels)
    return Result(success=status is Status.CONVERGED, status=status, message=message, **fields)


def warn_if_short(result: Result) -> Result:
    """Warn at the caller's line if the solve fell short unasked."""
    if result["status"] not in (Status.CONVERGED, Status.CALLBACK):
        package = os.path.dirname(os.path.dirname(__file__)) + os.sep
        frame, depth = sys._getframe(), 1
        while frame.f_back is not None and frame.f_code.co_filename.startswith(package):
            frame, depth = frame.f_back, depth + 1
        message = f"{result.status.name}: {result.message}"
        warnings.warn(message, ConvergenceWarning, stacklevel=depth)
    return result
