"""Objective values and duality gaps in plain NumPy, the same for every solver.

A point is first made feasible, so that no solver gains by violating a constraint.
"""

from typing import Any

import numpy as np
from scipy.special import expit, xlogy

from problems import PoissonProblem


def _onto_simplex(x: np.ndarray) -> np.ndarray:
    x = np.maximum(x, 0)
    return x / x.sum()


def log_utility(matrix: np.ndarray, weights: np.ndarray, x: np.ndarray) -> tuple[float, float]:
    z = matrix @ _onto_simplex(x)
    return -weights @ np.log(z), np.max(matrix.T @ (weights / z)) - weights.sum()


def poisson(problem: PoissonProblem, x: np.ndarray) -> tuple[float, float]:
    matrix, counts, background, linear, radius = problem
    x = np.maximum(x, 0)
    x *= min(1, radius / x.sum())
    z = matrix @ x + background
    gradient = matrix.T @ (1 - counts / z) + linear
    value = np.sum(z - xlogy(counts, z)) + linear * x.sum()
    return value, gradient @ x - radius * min(gradient.min(), 0)


def logistic(
    features: Any, labels: np.ndarray, radius: float, x: np.ndarray
) -> tuple[float, float]:
    x = x * min(1, radius / np.abs(x).sum())
    margins = labels * (features @ x)
    gradient = features.T @ (-labels * expit(-margins)) / len(labels)
    return np.logaddexp(0, -margins).mean(), gradient @ x + radius * np.abs(gradient).max()


def _log_det(matrix: np.ndarray) -> float:
    return 2 * np.log(np.diag(np.linalg.cholesky(matrix))).sum()


def graphical_lasso(covariance: np.ndarray, alpha: Any, x: np.ndarray) -> tuple[float, float]:
    """alpha is a number, or a matrix with one for each entry."""
    value = np.vdot(covariance, x) - _log_det(x) + np.sum(alpha * np.abs(x))
    dual = np.where(
        x == 0, np.clip(np.linalg.inv(x) - covariance, -alpha, alpha), alpha * np.sign(x)
    )
    return value, value - _log_det(covariance + dual) - len(x)


def d_optimal(candidates: np.ndarray, x: np.ndarray) -> tuple[float, float]:
    information = (candidates.T * _onto_simplex(x)) @ candidates
    variances = np.sum(candidates @ np.linalg.inv(information) * candidates, axis=1)
    return -_log_det(information), variances.max() - candidates.shape[1]


def tomography(kets: np.ndarray, counts: np.ndarray, state: np.ndarray) -> tuple[float, float]:
    spectrum, basis = np.linalg.eigh(state)
    kets, counts = kets[counts > 0], counts[counts > 0]
    probabilities = np.abs(kets.conj() @ basis) ** 2 @ _onto_simplex(spectrum)
    descent = (kets.T * (counts / probabilities)) @ kets.conj()
    return -counts @ np.log(probabilities), np.linalg.eigvalsh(descent)[-1] - counts.sum()
