"""Projections in a metric, their Jacobians, and the solves on badly scaled data that use them."""

import numpy as np
import pytest
from scipy.special import expit

import scfw
from scfw._validation.layout import Complex, Hermitian, Layout, Symmetric
from support.sets import plain
from support.solving import assert_converged, assert_same_optimum, solve

SIZE = 16
ROWS = scfw.Polytope(np.array([[1.0, 2, 1, 3], [2, 1, 0, 1]]), [1, 1])
SETS = {
    "l2": scfw.LpBall(2, 1),
    "l1.5": scfw.LpBall(1.5, 1),
    "l4": scfw.LpBall(4, 0.5),
    "ordered": scfw.OrderedL1Ball(np.linspace(2, 1, SIZE), 2),
    "spectraplex": scfw.Spectraplex(),
    "nuclear": scfw.NuclearBall(1),
    "tall": scfw.NuclearBall(1, (8, 2)),
    "wide": scfw.NuclearBall(1, (2, 8)),
    "product": scfw.Product(
        scfw.LpBall(2, 1), scfw.Simplex(), scfw.NuclearBall(1), ROWS, sizes=[4] * 4
    ),
}


@pytest.mark.parametrize("size", [0.01, 0.4, 3])
@pytest.mark.parametrize(
    ("name", "layout"),
    [
        *((name, Layout((SIZE,))) for name in SETS),
        *((name, Symmetric(4)) for name in ("l4", "ordered", "spectraplex", "nuclear")),
        ("spectraplex", Hermitian(4)),
        ("spectraplex", Complex((3, 3))),
    ],
)
def test_the_jacobian_of_a_projection_matches_differences(name, layout, size):
    region, h = SETS[name]._region(layout), 1e-6
    x = size * np.random.default_rng(1).standard_normal(layout.size)
    jacobian = region.py_differential(x, region.py_project(x))
    moves = [region.py_project(x + d) - region.py_project(x - d) for d in h * np.eye(len(x))]
    np.testing.assert_allclose(jacobian, np.array(moves) / (2 * h), atol=1e-6)


@pytest.mark.parametrize(
    "constraint",
    [
        *(SETS[name] for name in ("l2", "l1.5", "l4")),
        scfw.Product(scfw.LpBall(3, 1), scfw.Simplex(), sizes=[10, 6]),
    ],
)
def test_a_projection_in_a_metric_is_optimal(constraint):
    random, region = np.random.default_rng(0), constraint._region(Layout((SIZE,)))
    x, ease = 2 * random.standard_normal(SIZE), 10 ** random.uniform(-4, 4, SIZE)
    nearest = region.py_project(x, ease)
    gradient = (nearest - x) / ease
    assert region.takes_metric and constraint.contains(nearest, 1e-13)
    assert gradient @ nearest == pytest.approx(plain(constraint).minimum(gradient), rel=1e-8)


def scaled_data(axis):
    random = np.random.default_rng(0)
    A = random.standard_normal((3 * SIZE, SIZE))
    A *= np.expand_dims(random.permutation(np.logspace(-3, 3, A.shape[axis])), 1 - axis)
    return A, A @ random.standard_normal(SIZE) / 2 + random.standard_normal(len(A))


@pytest.mark.parametrize("axis", [0, 1], ids=["rows", "columns"])
@pytest.mark.parametrize("name", SETS)
def test_badly_scaled_least_squares(name, axis):
    (A, b), constraint = scaled_data(axis), SETS[name]
    result = scfw.minimize(scfw.LeastSquares(A, b), constraint, max_iter=100)
    assert_converged(result)
    assert constraint.contains(result.x, 1e-12)
    residual = A @ result.x.ravel() - b
    assert result.fun == pytest.approx(residual @ residual / 2, rel=1e-11)
    assert_same_optimum(result, scfw.minimize(scfw.LeastSquares(A, b), constraint, method="newton"))


@pytest.mark.parametrize("name", ["l1.5", "ordered", "nuclear"])
def test_badly_scaled_logistic_regression(name):
    (A, b), constraint = scaled_data(1), SETS[name]
    signs = np.where(np.random.default_rng(2).random(len(b)) < expit(b / b.std()), 1, -1)
    result = scfw.minimize(scfw.Logistic(A, signs), constraint, max_iter=100)
    assert_converged(result)
    gradient = A.T @ (-signs * expit(-signs * (A @ result.x))) / len(b)
    assert gradient @ result.x - plain(constraint).minimum(gradient) < 1e-6


def test_a_gap_that_rounding_holds_up_comes_from_the_model():
    """The minimiser lies inside the ball, so that a QR factorisation gives it."""
    random = np.random.default_rng(0)
    scales, A = np.logspace(0, 7, SIZE), random.standard_normal((3 * SIZE, SIZE))
    b = A * scales @ random.standard_normal(SIZE) / 10 + random.standard_normal(len(A))
    minimum = np.linalg.lstsq(A, b, rcond=None)[1][0] / 2
    result = solve(scfw.LeastSquares(A * scales, b), scfw.LpBall(2, 1))
    assert_converged(result)
    assert np.linalg.norm((A * scales @ result.x - b) @ (A * scales)) > 100 * result.gap
    assert result.fun == pytest.approx(minimum, rel=1e-8)


@pytest.mark.parametrize("radius", [1e6, 1e12])
@pytest.mark.parametrize("small", [scfw.Simplex(), scfw.LpBall(2, 0.1)])
def test_a_generous_piece_excuses_no_other(small, radius):
    random = np.random.default_rng(0)
    objective = scfw.LeastSquares(random.normal(size=(30, 8)), 5 * random.normal(size=30))
    both = scfw.Product(scfw.LpBall(2, radius), small, sizes=[4, 4])
    assert small.contains(solve(objective, both, method="newton", max_iter=20).x[4:], 1e-13)


@pytest.mark.parametrize("p", [2, 3])
def test_a_metric_on_a_symmetric_variable(p):
    samples = np.random.default_rng(0).normal(size=(40, 6)) @ (np.eye(6) + 0.5)
    objective = scfw.LogDet(samples.T @ samples / 40)
    assert_converged(solve(objective, scfw.LpBall(p, 0.5), method="prox_newton", max_iter=40))
