"""Once the time limit has passed, a solve does only what its promise needs."""

import time

import numpy as np
import pytest
from scipy.optimize import nnls
from scipy.sparse.linalg import LinearOperator

import scfw

pytestmark = pytest.mark.filterwarnings("ignore::scfw.ConvergenceWarning")
A, B = np.random.default_rng(0).random((80, 60)), np.random.default_rng(1).random(80)


def late_solve(constraint, **keywords):
    """The result, and how many products with A.T it took."""
    products = []
    operator = LinearOperator(A.shape, A.dot, lambda u: products.append(u) or u @ A, dtype=float)
    objective = scfw.LeastSquares(operator, B)
    products.clear()
    return scfw.minimize(objective, constraint, time_limit=0, **keywords), len(products)


@pytest.mark.parametrize("method", ["fw", "away", "lloo"])
def test_no_constant_is_estimated(method):
    result, products = late_solve(scfw.Simplex(), method=method)
    assert result.status is scfw.Status.TIME_LIMIT
    assert products <= 3


def test_a_finite_gap_is_not_sharpened():
    result, products = late_solve(scfw.Nonnegative())
    assert products <= 2
    assert -np.inf < result.fun - result.gap <= nnls(A, B)[1] ** 2 / 2 <= result.fun


def slow_after(function, calls, first_slow):
    """Its call number `first_slow` outlasts any limit that these tests set."""

    def counted(*arguments):
        calls.append(None)
        if len(calls) == first_slow:
            time.sleep(0.5)
        return function(*arguments)

    return counted


def test_a_hessian_made_of_products_is_abandoned():
    calls, H = [], A.T @ A
    hessp = slow_after(lambda x, v: H @ v, calls, 5)
    objective = scfw.Function(lambda x: x @ H @ x / 2 - x.sum(), lambda x: H @ x - 1, hessp)
    result = scfw.minimize(
        objective, scfw.Box(-1, 1), np.zeros(60), method="newton", time_limit=0.5
    )
    assert result.status is scfw.Status.TIME_LIMIT and len(calls) <= 5


def test_an_operators_columns_are_abandoned():
    calls = []
    operator = LinearOperator(A.shape, slow_after(A.dot, calls, 20), A.T.dot, dtype=float)
    objective = scfw.LeastSquares(operator, B)
    result = scfw.minimize(objective, scfw.Box(-1, 1), method="newton", time_limit=0.5)
    assert result.status is scfw.Status.TIME_LIMIT and len(calls) <= 24
    assert result.fun == pytest.approx(np.square(A @ result.x - B).sum() / 2)
