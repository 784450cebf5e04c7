"""Paths over thousands of columns, which are solved on a few at a time."""

import numpy as np
import pandas as pd
import pytest
from scipy import sparse
from scipy.special import expit

import scfw
from scfw._objectives.linear import LinearObjective

pytestmark = pytest.mark.filterwarnings("error")

M, N = 40, 4000
rng = np.random.default_rng(0)
X = rng.standard_normal((M, N)) + rng.standard_normal((M, 1))
X[:, -1] = 1
B = X[:, :5] @ rng.standard_normal(5) + rng.standard_normal(M)
Y, COUNTS = 1.0 * (B > 0), rng.poisson(np.exp(B / B.std()))
THIN, SINGLE = X * (rng.random(X.shape) < 0.3), X.astype(np.float32)
LINEAR, L2 = rng.normal(0, 0.05, N), rng.uniform(0.1, 1, N)
FREE_LAST = np.append(rng.uniform(0.5, 2, N - 1), 0)

# The objective, its gradient, the least value of an entry, and the weights.
PROBLEMS = {
    "logistic": (scfw.Logistic(X, Y), lambda x: X.T @ (expit(X @ x) - Y) / M, -np.inf, 1.0),
    "intercept": (scfw.Logistic(X, Y), lambda x: X.T @ (expit(X @ x) - Y) / M, -np.inf, FREE_LAST),
    "counts": (
        scfw.Poisson(X, COUNTS, link="log"),
        lambda x: X.T @ (np.exp(X @ x) - COUNTS),
        -np.inf,
        FREE_LAST,
    ),
    "non-negative": (scfw.LeastSquares(X, -B), lambda x: X.T @ (X @ x + B), 0, 1.0),
    "elastic net": (
        scfw.LeastSquares(X, B, linear=LINEAR, l2=L2),
        lambda x: X.T @ (X @ x - B) + LINEAR + L2 * x,
        -np.inf,
        1.0,
    ),
    "sparse": (
        scfw.LeastSquares(sparse.csc_array(THIN), B),
        lambda x: THIN.T @ (THIN @ x - B),
        -np.inf,
        1.0,
    ),
    "float32": (scfw.LeastSquares(SINGLE, B), lambda x: SINGLE.T @ (SINGLE @ x - B), -np.inf, 1.0),
}


@pytest.fixture
def stretches(monkeypatch):
    """The columns that each stretch was solved on."""
    seen, on_columns = [], LinearObjective._on_columns

    def watched(objective, columns):
        seen.append(columns)
        return on_columns(objective, columns)

    monkeypatch.setattr(LinearObjective, "_on_columns", watched)
    return seen


@pytest.mark.parametrize("count", [4, 25], ids=["coarse", "fine"])
@pytest.mark.parametrize("name", PROBLEMS)
def test_every_column_meets_the_optimality_conditions(name, count, stretches):
    objective, gradient, lower, weights = PROBLEMS[name]
    box = None if lower else scfw.Nonnegative()
    path = scfw.l1_path(objective, box, alphas=count, weights=weights)
    assert stretches
    assert path.success.all()
    for alpha, x, fun in zip(path.alphas, path.x, path.fun, strict=True):
        g, fee = gradient(x), alpha * np.broadcast_to(weights, N)
        assert fun == pytest.approx(objective.value(x) + fee @ np.abs(x), rel=1e-12)
        assert (np.abs(g + fee * np.sign(x))[x != 0] < 1e-3 * alpha).all()
        assert ((np.abs(g) if lower else -g) <= fee + 1e-3 * alpha).all()
    alone = scfw.minimize(objective, box, penalty=scfw.L1(path.alphas[-1], weights))
    assert path.fun[-1] - path.gap[-1] - 1e-12 <= alone.fun <= path.fun[-1] + alone.gap + 1e-12


def test_a_column_that_looks_useless_at_first_is_found(stretches):
    """It only cancels the noise in another."""
    data, (signal, noise) = X.copy(), np.linalg.qr(X[:, :2])[0].T * M**0.5
    data[:, 0], data[:, 1] = 3 * (signal + noise), 3 * noise
    path = scfw.l1_path(scfw.LeastSquares(data, signal), alphas=6)
    assert 1 not in stretches[0]
    np.testing.assert_allclose(path.x[-1, :2], [1 / 3, -1 / 3], atol=0.01)


def test_a_loose_gap_still_bounds_the_error():
    objective = PROBLEMS["logistic"][0]
    loose, tight = (scfw.l1_path(objective, alphas=10, atol=atol) for atol in (0.03, 1e-8))
    assert (loose.fun - loose.gap <= tight.fun).all()


def test_labels_and_an_alpha_of_zero():
    frame = pd.DataFrame(X, columns=[f"gene {j}" for j in range(N)])
    path = scfw.l1_path(scfw.LeastSquares(frame, B, l2=1.0), alphas=[30, 20, 10, 0])
    assert list(path.to_frame().columns) == list(frame.columns)
    ridge = X.T @ np.linalg.solve(X @ X.T + np.eye(M), B)
    np.testing.assert_allclose(path.x[-1], ridge, atol=1e-4)


@pytest.mark.parametrize("shape", [(N, 1), (1, N)])
def test_weights_as_a_row_or_a_column(shape):
    flat, shaped = (
        scfw.l1_path(scfw.LeastSquares(X, B), alphas=[30, 20, 10], weights=weights)
        for weights in (FREE_LAST, FREE_LAST.reshape(shape))
    )
    np.testing.assert_array_equal(shaped.x, flat.x)
