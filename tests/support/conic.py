"""Second opinions from CVXPY."""

import warnings

import numpy as np
import pytest

ACCURACY = 1e-6  # of the interior-point solver's optimal value


def minimum(expression, constraints):
    cp = pytest.importorskip("cvxpy")
    problem = cp.Problem(cp.Minimize(expression), constraints)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        problem.solve(solver="CLARABEL")
    assert problem.status in ("optimal", "optimal_inaccurate")
    return problem.value


def optimum(case, constraints):
    """The least value of a case's objective, under constraints on its flattened variable."""
    cp = pytest.importorskip("cvxpy")
    if case.point.ndim == 1:
        x = cp.Variable(case.point.shape)
        return minimum(case.conic(cp, x), constraints(cp, x))
    kind = "hermitian" if np.iscomplexobj(case.point) else "symmetric"
    X = cp.Variable(case.point.shape, **{kind: True})
    return minimum(case.conic(cp, X), constraints(cp, cp.vec(X, order="C")))


def close_to(value):
    return pytest.approx(value, rel=ACCURACY, abs=ACCURACY)
