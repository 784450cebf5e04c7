"""Far more free entries than rows: Newton's method on the dual, checked by gaps in NumPy."""

import numpy as np
import pytest
from scipy import sparse
from scipy.special import expit

import scfw

M, N = 8, 600
RNG = np.random.default_rng(0)
A = (RNG.normal(size=(M, N)) + RNG.normal(size=(M, 1))) / np.sqrt(N)
COUNTS = np.array([0, 2, 0, 1, 3, 0, 1, 1.0])  # a 0 sends its row to the edge of the box's image
LABELS = np.arange(M) % 2


@pytest.mark.parametrize("method", ["auto", "newton"])
@pytest.mark.parametrize("storage", [np.asarray, np.asfortranarray, sparse.csr_array])
def test_counts_over_a_box(storage, method):
    objective = scfw.Poisson(storage(A), COUNTS, link="log")
    result = scfw.minimize(objective, scfw.Box(-0.3, 0.3), method=method)
    gradient = A.T @ (np.exp(A @ result.x) - COUNTS)
    assert result.success and result.method == "newton" and np.abs(result.x).max() <= 0.3
    assert gradient @ result.x + 0.3 * np.abs(gradient).sum() <= 1e-8 * abs(result.fun)


def test_ridge_regression_has_its_closed_form():
    objective = scfw.LeastSquares(A, COUNTS) + scfw.Quadratic(1e-6 * sparse.eye_array(N))
    result = scfw.minimize(objective, method="newton", rtol=1e-12, atol=0)
    expected = A.T @ np.linalg.solve(A @ A.T + 1e-6 * np.eye(M), COUNTS)
    np.testing.assert_allclose(result.x, expected, atol=1e-6)


def test_elastic_net_is_stationary():
    objective = scfw.Logistic(A, LABELS, l2=1e-2)
    result = scfw.minimize(objective, penalty=scfw.L1(1e-4), method="newton", rtol=1e-13, atol=0)
    slopes = A.T @ (expit(A @ result.x) - LABELS) / M
    expected = -np.sign(slopes) * np.maximum(np.abs(slopes) - 1e-4, 0) / 1e-2
    assert np.count_nonzero(expected) > 30 * M
    np.testing.assert_allclose(result.x, expected, atol=1e-6)


def test_small_caps():
    ratios = np.exp(A * np.sqrt(N))
    result = scfw.minimize(scfw.LogUtility(ratios), scfw.CappedSimplex(3 / N), method="newton")
    gradient = -ratios.T @ (1 / (ratios @ result.x))
    assert result.success and result.x.sum() == pytest.approx(1, abs=1e-13)
    assert gradient @ result.x - np.sort(gradient)[: N // 3].mean() <= 1e-8 * abs(result.fun)


@pytest.mark.parametrize("method", ["auto", "newton"])
def test_idle_columns_leave_a_start_that_is_otherwise_right(method):
    rates = np.exp(np.random.default_rng(1).normal(size=(25, 900)) / 2) / 900
    rates[:, ::7] = 0
    objective = scfw.Poisson(rates, np.full(25, 4))
    result = scfw.minimize(objective, scfw.Box(0, 1), penalty=scfw.L1(1e-3), method=method)
    assert result.success
    np.testing.assert_allclose(result.x, rates.any(axis=0), atol=1e-6)
