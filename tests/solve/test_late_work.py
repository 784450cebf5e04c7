"""Once the time limit has passed, a solve does only what its promise needs."""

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
