"""Dense data on which hundreds of entries are non-zero."""

from functools import partial
from typing import Any

import numpy as np
from scipy import optimize
from scipy.linalg import blas
from scipy.special import expit

import audit
import conic
import problems
from case import Case, Peer, Stop, Target, decades


def ridge_case(rows: int, columns: int, l2: float) -> Case:
    features, labels = problems.correlated(rows, columns)

    def check(x: np.ndarray) -> tuple[float, float]:
        margins = labels * (features @ x)
        gradient = features.T @ (-labels * expit(-margins)) / rows + l2 * x
        return np.logaddexp(0, -margins).mean() + l2 / 2 * x @ x, gradient @ gradient / (2 * l2)

    def fit(solver: str, stop: Stop) -> np.ndarray:
        from sklearn.linear_model import LogisticRegression

        model = LogisticRegression(
            C=1 / (l2 * rows), fit_intercept=False, solver=solver, tol=stop.tolerance, max_iter=9999
        )
        return model.fit(features, labels).coef_.ravel()

    solvers = ("lbfgs", "newton-cg", "newton-cholesky")
    return Case(
        build=lambda scfw: (scfw.Logistic(features, labels, l2=l2), None),
        audit=check,
        targets=[Target("speedup", 3, "lbfgs")],
        peers=[
            Peer(f"scikit-learn, {name}", partial(fit, name), decades(4, 9)) for name in solvers
        ],
        matrix=features,
    )


def radius_case(rows: int, columns: int, radius: float) -> Case:
    import scfw

    features, labels = problems.correlated(rows, columns, seed=2)
    x = scfw.minimize(scfw.Logistic(features, labels), scfw.L1Ball(radius)).x
    support = np.asfortranarray(features[:, x != 0])
    return Case(
        build=lambda scfw: (scfw.Logistic(features, labels), scfw.L1Ball(radius)),
        audit=partial(audit.logistic, features, labels, radius),
        targets=[Target("passes", 12)],
        yardstick=partial(blas.dsyrk, 1.0, support, trans=1),
        note="a pass is here the support's Gram matrix, by dsyrk",
    )


def nonnegative_case(rows: int, columns: int, share: float) -> Case:
    """So much of the point that makes the data is not 0; with none, the target is uniform."""
    rng = np.random.default_rng(0)
    A, b = rng.random((rows, columns)), rng.random(rows)
    b += A @ (rng.random(columns) * (rng.random(columns) < share))

    def check(x: np.ndarray) -> tuple[float, float]:
        """The data is positive, so raising every residual alike makes a dual point feasible."""
        residual = A @ x - b
        dual = residual + max(0, np.max(-(A.T @ residual) / A.sum(axis=0)))
        return residual @ residual / 2, residual @ residual / 2 + dual @ (dual / 2 + b)

    return Case(
        build=lambda scfw: (scfw.LeastSquares(A, b), scfw.Nonnegative()),
        audit=check,
        targets=[Target("speedup", 10)],
        peers=[Peer("SciPy nnls", lambda stop: optimize.nnls(A, b)[0])],
        matrix=A,
    )


def k_sparse_case(order: int, k: int, radius: float) -> Case:
    rng = np.random.default_rng(0)
    A, linear = rng.random((order, order)), rng.random(order)

    def check(x: np.ndarray) -> tuple[float, float]:
        z = A @ x
        gradient = A.T @ z + linear
        return z @ z / 2 + linear @ x, gradient @ x + radius * np.sort(np.abs(gradient))[-k:].sum()

    def model(cp: Any) -> tuple[Any, Any]:
        x = cp.Variable(order)
        cost = cp.quad_form(x, cp.psd_wrap(A.T @ A)) / 2 + linear @ x
        limits = [cp.norm1(x) <= k * radius, x <= radius, x >= -radius]
        return cp.Problem(cp.Minimize(cost), limits), x

    return Case(
        build=lambda scfw: (
            scfw.LeastSquares(A, np.zeros(order), linear=linear),
            scfw.KSparse(k, radius),
        ),
        audit=check,
        targets=[Target("speedup", 3)],
        peers=[conic.clarabel(model)],
        matrix=A,
        violation=lambda x: max(np.abs(x).max() / radius, np.abs(x).sum() / (k * radius)) - 1,
    )
