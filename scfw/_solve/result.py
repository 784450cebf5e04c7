"""What a solve returns."""

import enum
import os
import sys
import warnings
from typing import Any

import numpy as np
from scipy.optimize import OptimizeResult

from .._validation.optional import is_instance


class Status(enum.IntEnum):
    """Why a solve ended."""

    CONVERGED = 0
    MAX_ITER = 1
    TIME_LIMIT = 2
    CALLBACK = 3
    STALLED = 4
    LEFT_DOMAIN = 5


class ConvergenceWarning(UserWarning):
    """A solve ended before its gap met the tolerance."""


_REASONS = {
    Status.CONVERGED: "The duality gap meets the tolerance",
    Status.MAX_ITER: "The iteration limit was reached",
    Status.TIME_LIMIT: "The time limit was reached",
    Status.CALLBACK: "The callback stopped the solve",
    Status.STALLED: "The solve stalled: rounding prevents further progress",
    Status.LEFT_DOMAIN: "A step left the objective's domain, so x is the last point inside it",
}


class Result(OptimizeResult):  # type: ignore[misc]
    """A solution and its certificate: ``fun - gap <= min f <= fun``, whatever the status.

    Its fields are x, fun, gap, nit, success, status, message, method, time, trace and marginals,
    and ``labels`` if the data had column labels.

    ``marginals`` has one entry for each constraint given: the minimum's derivative with respect to
    its radius (a number) or to each row's limit (an array), with the signs of ``linprog``. A
    Polytope has the rows of b_ub and then of b_eq. A Product's entry holds one item for each of its
    sets. Other constraints have None.
    """

    def to_series(self) -> Any:
        """A vector x as a pandas Series, indexed by the data's column labels."""
        import pandas

        if self.x.ndim != 1:
            raise ValueError(f"x has shape {self.x.shape}, so use to_frame()")
        return pandas.Series(self.x, index=self.get("labels"), name="x", copy=True)

    def to_frame(self) -> Any:
        """A matrix x as a pandas DataFrame, with the data's labels on both axes."""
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
