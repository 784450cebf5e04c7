"""Operators as users have them: of any class, in float32, or with the wrong transpose."""

import pickle

import numpy as np
import pytest
from scipy import ndimage
from scipy.sparse.linalg import LinearOperator, aslinearoperator

import scfw
from support.solving import assert_converged, assert_same_optimum, solve

RANDOM = np.random.default_rng(0)
W = ndimage.gaussian_filter1d(np.eye(120, dtype=np.float32), 1.5, axis=0)
COUNTS = RANDOM.poisson(W @ (200 * RANDOM.random(120) ** 8) + 0.1)


class Foreign:
    """Like PyLops's operators, it is none of SciPy's."""

    def __init__(self, matrix, dtype=float):
        self.matrix, self.shape, self.precision = matrix, matrix.shape, dtype

    def matvec(self, x):
        return self.matrix @ x.astype(self.precision)

    def rmatvec(self, u):
        return self.matrix.T @ u.astype(self.precision)


def test_any_object_with_matvec_rmatvec_and_shape_serves():
    f = pickle.loads(pickle.dumps(scfw.Poisson(Foreign(W), COUNTS, 0.1)))
    result = scfw.minimize(f, scfw.Nonnegative())
    assert_converged(result)
    assert_same_optimum(result, scfw.minimize(scfw.Poisson(W, COUNTS, 0.1), scfw.Nonnegative()))
    Q = np.diag(np.arange(120.0))
    assert scfw.Quadratic(Foreign(Q)).value(np.ones(120)) == Q.sum() / 2


def test_its_own_shapes_of_arrays_are_kept():
    operator = Foreign(W)
    operator.dims, operator.dimsd = (10, 12), (4, 30)
    f = scfw.Poisson(operator, COUNTS.reshape(4, 30), 0.1)
    assert solve(f, scfw.Nonnegative(), max_iter=1).x.shape == (10, 12)


def test_an_object_without_rmatvec_is_refused():
    operator = Foreign(W)
    operator.rmatvec = None
    with pytest.raises(ValueError, match="W needs an rmatvec"):
        scfw.Poisson(operator, COUNTS)


OBJECTIVES = {
    "counts": lambda A: scfw.Poisson(A, COUNTS, 0.1),
    "image": lambda A: 2 * scfw.Poisson(A, COUNTS, 0.1) + 0.1 * scfw.TotalVariation(120, 1),
    "squares": lambda A: scfw.LeastSquares(A, COUNTS),
    "quadratic": lambda A: scfw.Quadratic(A, -1.0 * COUNTS),
}


@pytest.mark.parametrize("constraint", [scfw.Nonnegative(), scfw.Simplex(2500)], ids=repr)
@pytest.mark.parametrize("name", OBJECTIVES)
def test_float32_is_counted_in_the_gap_and_named(name, constraint):
    matrix = (W + W.T) / 2 + np.eye(120, dtype=np.float32) / 16
    exact, rounded = (
        OBJECTIVES[name](A) for A in (matrix.astype(float), Foreign(matrix, np.float32))
    )
    best = solve(exact, constraint, rtol=1e-12)
    with pytest.warns(scfw.ConvergenceWarning, match="float32"):
        stalled = scfw.minimize(rounded, constraint)
    assert stalled.status is scfw.Status.STALLED
    loose = scfw.minimize(rounded, constraint, rtol=1e-4)
    assert "float32" not in loose.message
    for result in (stalled, loose):
        assert result.fun - result.gap <= best.fun - best.gap
        assert result.fun >= exact.value(result.x)


def test_precision_is_measured_and_not_read_from_the_dtype():
    assert_converged(scfw.minimize(OBJECTIVES["counts"](aslinearoperator(W)), scfw.Nonnegative()))
    inner = Foreign(W, np.float32)
    hidden = LinearOperator(W.shape, lambda x: inner.matvec(x).astype(float), W.T.dot, dtype=float)
    assert "float32" in solve(OBJECTIVES["counts"](hidden), scfw.Nonnegative()).message


@pytest.mark.parametrize(
    ("back", "message"),
    [
        (W.T / 4, "differ by 75%; only its scale is wrong, so multiply rmatvec by 4$"),
        (np.roll(W.T, 1, axis=0), r"differ by [345]\d\.?\d?%.*iradon.*sparse matrix"),
        (0 * W, "differ by 100%"),
    ],
)
def test_a_wrong_transpose_is_measured(back, message):
    with pytest.raises(ValueError, match=message):
        scfw.Poisson(LinearOperator(W.shape, W.dot, back.dot, dtype=float), COUNTS)


@pytest.mark.filterwarnings("ignore::scfw.ConvergenceWarning")
def test_an_exact_fit_in_float32_is_not_below_the_minimum():
    random = np.random.default_rng(0)
    matrix, x = random.random((200, 5), np.float32), 1e4 * random.random(5)
    operator = Foreign(matrix, np.float32)
    target = operator.matvec(x).astype(float)
    result = scfw.minimize(scfw.LeastSquares(operator, target), None, x)
    least = np.linalg.lstsq(matrix.astype(float), target)[1][0] / 2
    assert result.fun - result.gap <= least <= result.fun
