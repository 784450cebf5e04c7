"""What the estimators share: solving, and recording the certificate."""

import warnings
from typing import Any

from sklearn import exceptions
from sklearn.base import BaseEstimator
from sklearn.utils.validation import check_is_fitted

from .._objectives.base import Objective
from .._sets.base import ConvexSet
from .._sets.penalty import L1
from .._solve.result import ConvergenceWarning, Result, Status
from .._solve.run import solve
from .._solve.settings import read_settings
from .._validation import scalars
from .._validation.types import Flag, Floats, Number, Whole
from ._input import read_samples


class FitWarning(ConvergenceWarning, exceptions.ConvergenceWarning):  # type: ignore[misc]
    """A filter for either library's ConvergenceWarning catches it."""


class CertifiedEstimator(BaseEstimator):  # type: ignore[misc]
    tol: Number
    max_iter: Whole | None
    warm_start: Flag

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.sparse = True
        return tags

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "gap_")

    def _read_new(self, X: Any, **checks: Any) -> Any:
        check_is_fitted(self)
        return read_samples(self, X, reset=False, **checks).values

    def _previous(self, name: str, shape: tuple[int, ...]) -> Floats | None:
        """The last fit's attribute, if a warm start is wanted and it still has the right shape."""
        value = getattr(self, name, None) if scalars.flag("warm_start", self.warm_start) else None
        return value if value is not None and value.shape == shape else None

    def _minimize(
        self,
        objective: Objective,
        constraint: ConvexSet | None,
        start: Floats | None,
        total: float = 1.0,
        penalty: L1 | None = None,
    ) -> Result:
        """`total` is the objective's ratio to the mean loss, which tol refers to."""
        tol = scalars.nonnegative("tol", self.tol)
        settings = read_settings(rtol=tol, atol=tol * total, max_iter=self.max_iter)
        if start is not None:
            try:
                result = solve(objective, constraint, start, settings, penalty)
                if result.status is not Status.STALLED:
                    return result
            except ValueError:
                pass  # new data put the start outside the domain; other errors recur below
        return solve(objective, constraint, None, settings, penalty)

    def _record(self, result: Result, total: float = 1.0) -> None:
        self.gap_ = float(result.gap / total)
        self.n_iter_ = max(int(result.nit), 1)  # scikit-learn counts the pass that checks a start
        if not result.success:
            mend = "max_iter" if result.status is Status.MAX_ITER else "tol, or rescale X"
            warnings.warn(
                f"{type(self).__name__} ended with {result.status.name} at a gap of "
                f"{self.gap_:.3g}; raise {mend}",
                FitWarning,
                stacklevel=3,
            )
