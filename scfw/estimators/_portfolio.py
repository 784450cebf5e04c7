"""The portfolio of fastest growth, within limits and net of costs."""

from __future__ import annotations

import re
from typing import Any, Self

import numpy as np

from .._sets.base import ConvexSet
from .._sets.boxes import CappedSimplex
from .._sets.intersection import Constraint, intersect, read_constraints
from .._sets.penalty import L1
from .._sets.polyhedra.refinement import EmptyError
from .._sets.simplices import L1Ball, Simplex
from .._validation import arrays, labels, scalars
from .._validation.containers import Table
from .._validation.types import ArrayLike, Flag, Floats, Number, Whole
from ._input import read_samples, read_weights, refuse_negative
from ._proportions import ProportionsEstimator

ADVICE = "X must hold price ratios, so add 1 to net returns"
BUDGET_ROUNDING = 1e-12  # by which caps or floors that are meant to sum to 1 may miss it


class LogOptimalPortfolio(ProportionsEstimator):
    """The rebalanced portfolio of fastest growth, within limits and net of costs.

        minimise −meanₜ ln(xₜ·w) + ½ l2 ‖w‖² + Σⱼ cⱼ |wⱼ − pⱼ|
        over  floor ≤ w ≤ cap, Σⱼ wⱼ = 1

    The mean is weighted, and ``X[t, j]`` is asset j's price ratio in period t. c is
    ``transaction_costs``, and p is ``previous_weights``.

    Parameters
    ----------
    cap : float or (n_features,) array, optional
        The largest share of any asset, or of each.
    l2 : float, default 0
        Pulls the shares toward equality.
    tol : float, default 1e-8
        The fit ends when ``gap_ <= tol * max(1, abs(objective))``.
    max_iter : int, optional
        The most iterations; by default 10,000.
    warm_start : bool, default False
        Whether to start from the last fit.
    floor : float or (n_features,) array, default 0
        The least share of any asset, or of each. Below 0 it allows short positions.
    constraints : LinearConstraint, Bounds, polyhedral set or list of them, optional
        Further limits on the weights, such as those on sectors.
    max_leverage : float, optional
        The most that ``sum(abs(weights_))`` may be: 1.6 for a 130/30 portfolio.
    max_turnover : float, optional
        The most that ``sum(abs(weights_ - previous_weights))`` may be. Sales and purchases both
        count.
    transaction_costs : float or (n_features,) array, default 0
        The cost of trading a unit of weight, charged against one period's growth. Divide a fee by
        the number of periods for which the portfolio will be held.
    previous_weights : float or (n_features,) array, optional
        The weights held now, which max_turnover and transaction_costs need. 0 is all cash.

    Attributes
    ----------
    weights_ : (n_features,) array
        The shares w.
    gap_ : float
        The objective is at most this far above its minimum.
    n_iter_ : int
        The iterations taken, and at least 1.
    n_features_in_ : int
        The number of columns of X.
    feature_names_in_ : (n_features,) array
        Their names, if X had names that are all strings.

    See Also
    --------
    scfw.LogUtility : The objective, to which a charge for variance can be added.

    Examples
    --------
    Hold half in cash, and half in a stock that doubles and then halves.

    >>> from scfw.estimators import LogOptimalPortfolio
    >>> ratios = [[1, 2], [1, 0.5]]
    >>> LogOptimalPortfolio().fit(ratios).weights_.round(2)
    array([0.5, 0.5])
    >>> LogOptimalPortfolio(max_turnover=0.2, previous_weights=[1, 0]).fit(ratios).weights_.round(2)
    array([0.9, 0.1])
    """

    # For pickles from before these parameters.
    floor: ArrayLike = 0.0
    constraints: Constraint | None = None
    max_leverage: Number | None = None
    max_turnover: Number | None = None
    transaction_costs: ArrayLike = 0.0
    previous_weights: ArrayLike | None = None

    def __init__(
        self,
        cap: ArrayLike | None = None,
        *,
        l2: Number = 0.0,
        tol: Number = 1e-8,
        max_iter: Whole | None = None,
        warm_start: Flag = False,
        floor: ArrayLike = 0.0,
        constraints: Constraint | None = None,
        max_leverage: Number | None = None,
        max_turnover: Number | None = None,
        transaction_costs: ArrayLike = 0.0,
        previous_weights: ArrayLike | None = None,
    ) -> None:
        self.cap = cap
        self.l2 = l2
        self.tol = tol
        self.max_iter = max_iter
        self.warm_start = warm_start
        self.floor = floor
        self.constraints = constraints
        self.max_leverage = max_leverage
        self.max_turnover = max_turnover
        self.transaction_costs = transaction_costs
        self.previous_weights = previous_weights

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.positive_only = True
        return tags

    def fit(self, X: ArrayLike, y: object = None, sample_weight: ArrayLike | None = None) -> Self:
        """Fit the shares.

        Parameters
        ----------
        X : (n_samples, n_features) array, DataFrame or sparse matrix
            The price ratios, periods by assets, such as 1.02 for a gain of 2%.
        y : object, optional
            Ignored.
        sample_weight : (n_samples,) array, optional
            Not negative. Only their ratios matter.

        Returns
        -------
        self
            The fitted estimator.
        """
        table = read_samples(self, X, ensure_all_finite=False)
        refuse_negative(table.values, self, ADVICE)
        weights = read_weights(sample_weight, table.values.shape[0])
        limits, costs = self._limits(table), self._costs(table)
        constraint = intersect(list(limits.values()))
        if self.constraints is not None:
            constraint._check_shape(table.values.shape[1:])
            constraint._check_labels(labels.read("X", X)[1:])
        try:
            self._record(*self._fit_proportions(table.values, weights, constraint, costs=costs))
        except EmptyError as error:
            names = list(limits)
            message = re.sub(r"constraint\[(\d+)\] \(\w+\)", lambda m: names[int(m[1])], str(error))
            raise ValueError(message) from None
        return self

    def _per_asset(self, name: str, table: Table) -> Floats:
        n, columns = table.values.shape[1], table.column_labels
        return arrays.vector(name, getattr(self, name), n, "column", columns, scalar_ok=True)

    def _held(self, needed_by: str, table: Table) -> Floats:
        if self.previous_weights is None:
            raise ValueError(f"{needed_by} needs previous_weights, the weights that are held now")
        return self._per_asset("previous_weights", table)

    def _limits(self, table: Table) -> dict[str, ConvexSet]:
        """The constraints, by what an error should call them."""
        limits = {"the budget (with cap and floor)": self._positions(table)}
        if self.max_leverage is not None:
            limits["max_leverage"] = L1Ball(scalars.positive("max_leverage", self.max_leverage))
        if self.max_turnover is not None:
            turnover = scalars.positive("max_turnover", self.max_turnover)
            limits["max_turnover"] = L1Ball(turnover, center=self._held("max_turnover", table))
        given = read_constraints(self.constraints)
        return limits | {f"constraints[{k}]": part for k, part in enumerate(given)}

    def _positions(self, table: Table) -> ConvexSet:
        floors = self._per_asset("floor", table)
        if floors.sum() > 1 + BUDGET_ROUNDING:
            raise ValueError(f"floor adds up to {floors.sum():g} times the wealth; lower it")
        if self.cap is None:
            return CappedSimplex(np.inf, lower=floors) if floors.any() else Simplex()
        caps = self._per_asset("cap", table)
        if not floors.any():
            arrays.check_nonnegative("cap", caps)
        if (caps < floors).any():
            raise ValueError(f"cap is below floor for feature {np.argmax(caps < floors)}")
        if caps.sum() < 1 - BUDGET_ROUNDING:
            raise ValueError(
                f"cap allows only {caps.sum():g} of the wealth to be invested over {len(caps)} "
                "feature(s); raise it"
            )
        return CappedSimplex(caps, lower=floors)

    def _costs(self, table: Table) -> L1 | None:
        rates = self._per_asset("transaction_costs", table)
        arrays.check_nonnegative("transaction_costs", rates)
        return L1(1.0, rates, self._held("transaction_costs", table)) if rates.any() else None

    def predict(self, X: ArrayLike) -> Floats:
        """Give the portfolio's price ratio in each period.

        Parameters
        ----------
        X : (n_samples, n_features) array, DataFrame or sparse matrix
            The assets' price ratios.

        Returns
        -------
        ndarray
            ``X @ weights_``.
        """
        X = self._read_new(X)
        refuse_negative(X, self, ADVICE)
        return np.asarray(X @ self.weights_)

    def score_samples(self, X: ArrayLike) -> Floats:
        """Give the portfolio's log-growth in each period, before costs.

        Parameters
        ----------
        X : (n_samples, n_features) array, DataFrame or sparse matrix
            The assets' price ratios.

        Returns
        -------
        ndarray
            ``log(X @ weights_)``. Ruin by short positions is -inf.
        """
        with np.errstate(divide="ignore"):
            return np.log(np.maximum(self.predict(X), 0))
