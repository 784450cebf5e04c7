"""Working sets of hundreds of entries: kept Hessians, batches of pivots, and "auto"'s choice."""

import numpy as np
import pytest
from scipy import sparse
from scipy.optimize import LinearConstraint, nnls
from scipy.special import expit

import scfw
from scfw._objectives.base import Needs
from support.solving import assert_converged, assert_same_optimum

pytestmark = pytest.mark.filterwarnings("error")


def correlated(rng, m, n):
    return rng.standard_normal((m, n)) + rng.standard_normal((m, 1))


@pytest.mark.parametrize("threads", [1, 3])
@pytest.mark.parametrize("shape", [(7, 160), (1030, 171), (300, 901)])
def test_gram_matrix_by_blas(shape, threads):
    A = np.random.default_rng(0).uniform(0.5, 1.5, shape)
    x, ones = np.full(shape[1], 1 / shape[1]), np.ones(shape[1])
    model = scfw.LogUtility(A)._model(None, Needs(threads))
    model.py_move_to(x)
    rows = A / (A @ x)[:, None]
    np.testing.assert_allclose(model.py_hessian(), rows.T @ rows, rtol=1e-13)
    np.testing.assert_allclose(model.py_hessian(ones), (rows - 1).T @ (rows - 1), atol=1e-11)


def draw(seed):
    """An objective, its gradient, and a set with the least of a linear function over it."""
    rng = np.random.default_rng(seed)
    m, n = [(700, 260), (150, 300), (240, 240)][seed % 3]
    A, x = correlated(rng, m, n), rng.standard_normal(n) * (rng.random(n) < 0.6) / n**0.5
    if rng.random() < 0.3:
        A[:, ::7] = A[:, 1::7][:, :1]  # the Hessian is singular
    if rng.random() < 0.3:
        A *= 10 ** rng.uniform(-2, 2, n)
    if rng.random() < 0.3:
        A *= rng.random(A.shape) < 0.1
    stored = [np.ascontiguousarray, np.asfortranarray, sparse.csr_array][rng.integers(3)]
    z = A @ x / (A @ x).std()
    b, y, P = z + 0.1 * rng.standard_normal(m), rng.random(m) < expit(4 * z), np.abs(A) + 1e-3
    size, counts = np.abs(x).sum() / (A @ x).std(), 1 + rng.poisson(50 * P @ np.abs(x))
    k, cap = n // 3, 3 / n
    filled = np.diff(np.minimum(1, cap * np.arange(n + 1)))
    options = [
        (scfw.L1Ball(size), lambda g: -size * np.abs(g).max()),
        (scfw.Box(-size / n, size / n), lambda g: -size / n * np.abs(g).sum()),
        (scfw.KSparse(k, size / k), lambda g: -size / k * np.sort(np.abs(g))[-k:].sum()),
        (scfw.Simplex(), np.min),
        (scfw.CappedSimplex(cap), lambda g: np.sort(g) @ filled),
    ]
    kind = rng.integers(5)
    if kind >= 3 and rng.random() < 0.6:
        f = scfw.LogUtility(stored(P), counts), lambda x: -P.T @ (counts / (P @ x))
    elif rng.random() < 0.5:
        f = scfw.Logistic(stored(A), y, l2=1e-5), lambda x: A.T @ (expit(A @ x) - y) / m + 1e-5 * x
    else:
        f = scfw.LeastSquares(stored(A), b), lambda x: A.T @ (A @ x - b)
    return *f, *options[kind], rng


@pytest.mark.parametrize("seed", range(24))
def test_gap_is_that_of_the_formulas(seed):
    objective, gradient, constraint, least, _ = draw(seed)
    result = scfw.minimize(objective, constraint, method="newton", n_threads=1 + seed % 3)
    assert_converged(result)
    assert constraint.contains(result.x)
    g = gradient(result.x)
    assert g @ result.x - least(g) <= 1.01e-8 * max(1, abs(result.fun))


@pytest.mark.parametrize("seed", range(8))
def test_kinks_of_a_penalty_and_of_a_budget(seed):
    objective, gradient, constraint, _, rng = draw(100 + seed)
    x = scfw.minimize(objective, constraint, atol=1e-2).x
    centre = rng.permutation(x) * (rng.random(len(x)) < 0.7)
    penalty = scfw.L1(0.3 * np.std(gradient(x)) + 1e-4, rng.uniform(0, 2, len(x)), centre)
    exact, projected = (
        scfw.minimize(objective, constraint, penalty=penalty, method=method)
        for method in ("newton", "prox_newton")
    )
    assert_converged(exact)
    assert_same_optimum(exact, projected)


def test_nonnegative_least_squares_agrees_with_scipy():
    rng = np.random.default_rng(0)
    A = rng.random((600, 300))
    b = A @ rng.random(300) + 3 * rng.standard_normal(600)
    result = scfw.minimize(scfw.LeastSquares(A, b), scfw.Nonnegative())
    np.testing.assert_allclose(result.x, nnls(A, b)[0], atol=1e-6)


@pytest.mark.parametrize("size", [1e-30, 1e30])
def test_data_beyond_the_range_of_float32(size):
    rng = np.random.default_rng(0)
    A, b = correlated(rng, 500, 200), rng.standard_normal(500)
    result = scfw.minimize(scfw.LeastSquares(size * A, b), method="newton")
    np.testing.assert_allclose(size * result.x, np.linalg.lstsq(A, b)[0], atol=1e-5)


def test_data_too_ill_conditioned_for_float32():
    rng = np.random.default_rng(0)
    left, right = (np.linalg.qr(rng.standard_normal((m, 200)))[0] for m in (500, 200))
    A, b = left * np.geomspace(1, 1e-5, 200) @ right, rng.standard_normal(500)
    result = scfw.minimize(scfw.LeastSquares(A, b), method="newton")
    assert_converged(result)
    assert result.fun == pytest.approx(np.linalg.lstsq(A, b)[1][0] / 2, rel=1e-8)


def test_kept_hessian_under_linear_rows():
    rng = np.random.default_rng(0)
    A = correlated(rng, 3000, 90)
    objective = scfw.Logistic(A, rng.random(3000) < expit(A @ rng.normal(0, 0.3, 90)))
    limits = [scfw.Box(-0.5, 0.5), LinearConstraint(rng.standard_normal((4, 90)), ub=0)]
    exact, projected = (
        scfw.minimize(objective, limits, method=m) for m in ("newton", "prox_newton")
    )
    assert_converged(exact)
    assert_same_optimum(exact, projected)


@pytest.mark.parametrize("columns", [490, 600])
def test_auto_goes_by_cost_and_not_by_size(columns):
    rng = np.random.default_rng(0)
    flat = scfw.KL(rng.random((10, columns)), rng.uniform(50, 100, 10))
    assert scfw.minimize(flat, scfw.Box(0, 1)).method == "prox_newton"
    square = scfw.LeastSquares(rng.random((columns, columns)), rng.random(columns))
    assert scfw.minimize(square, scfw.Box(-100, 100)).method == "newton"


def test_a_function_with_a_dense_minimiser_takes_few_gradients():
    rng, calls = np.random.default_rng(0), []
    target, weights = rng.dirichlet(np.full(5000, 20)), rng.uniform(5e3, 1e4, 5000)

    def gradient(x):
        calls.append(None)
        return weights * (x - target)

    f = scfw.Function(lambda x: np.sum(weights * (x - target) ** 2) / 2, gradient)
    result = scfw.minimize(f, scfw.Simplex(), np.full(5000, 1 / 5000))
    np.testing.assert_allclose(result.x, target, rtol=1e-4)
    assert len(calls) <= 60


def test_a_solve_can_be_repeated_to_the_last_digit():
    objective, _, constraint, *_ = draw(0)
    first, second = (scfw.minimize(objective, constraint) for _ in range(2))
    assert (first.x == second.x).all()
