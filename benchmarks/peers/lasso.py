"""ℓ1-penalised logistic and Poisson regression, stated by alpha. An intercept is the last entry."""

from collections.abc import Callable
from functools import cache, partial
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.special import expit, xlogy

import problems
from case import Baseline, Case, Peer, Stop, Target, decades

INVERSE_PENALTY = 0.01  # liblinear's C: alpha is 1 / (C * rows) on the mean loss
# liblinear penalises its intercept by alpha over this, which costs it under 1e-9 in the objective.
INTERCEPT_SCALING = 1000.0


class Family(NamedTuple):
    """A row's loss is cumulant(t) - y t, and its mean is the cumulant's derivative."""

    glum_name: str
    skglm_name: str
    cumulant: Callable[[np.ndarray], np.ndarray]
    mean: Callable[[np.ndarray], np.ndarray]
    variance: Callable[[np.ndarray], np.ndarray]  # of the mean
    conjugate: Callable[[np.ndarray], np.ndarray]  # of the cumulant


BINOMIAL = Family(
    "binomial",
    "Logistic",
    partial(np.logaddexp, 0),
    expit,
    lambda mean: mean * (1 - mean),
    lambda mean: xlogy(mean, mean) + xlogy(1 - mean, 1 - mean),
)
POISSON = Family(
    "poisson", "Poisson", np.exp, np.exp, lambda mean: mean, lambda mean: xlogy(mean, mean) - mean
)


def logistic_case(name: str, intercept: bool) -> Case:
    features, labels = problems.load_libsvm(name)
    alpha = 1 / (INVERSE_PENALTY * len(labels))
    outcomes = (labels + 1) / 2
    fit = partial(_liblinear, features, labels, alpha, intercept)
    peers = [
        Peer("liblinear", fit, decades(1, 10), cap_seconds=5, thread_limits=[1]),
        _skglm(BINOMIAL, features, labels, alpha, intercept),
        _glum(BINOMIAL, features, outcomes, alpha, intercept),
    ]
    return _case(
        BINOMIAL, lambda scfw: scfw.Logistic, 1 / len(labels), features, outcomes, intercept, peers
    )


def poisson_case(name: str, intercept: bool) -> Case:
    features, _ = problems.load_libsvm(name)
    counts = problems.log_linear_counts(features)
    alpha = 1 / (INVERSE_PENALTY * len(counts))
    peers = [peer(POISSON, features, counts, alpha, intercept) for peer in (_skglm, _glum)]
    return _case(
        POISSON,
        lambda scfw: partial(scfw.Poisson, link="log"),
        1.0,
        features,
        counts,
        intercept,
        peers,
    )


def _case(
    family: Family,
    loss: Callable[[Any], Callable[..., Any]],
    row_weight: float,
    features: Any,
    y: np.ndarray,
    intercept: bool,
    peers: list[Peer],
) -> Case:
    """`row_weight` is what scfw's loss multiplies the sum over the rows by."""
    import scfw

    design, weights = features, np.ones(features.shape[1])
    if intercept:
        design = sparse.hstack([features, sparse.csr_array(np.ones((len(y), 1)))], format="csr")
        weights = np.append(weights, 0)
    alpha = row_weight / INVERSE_PENALTY
    solution = scfw.minimize(loss(scfw)(design, y), penalty=scfw.L1(alpha, weights)).x
    radius = weights @ np.abs(solution)

    def audit(x: np.ndarray) -> tuple[float, float]:
        value, gap = _audit(family, design, y, weights / INVERSE_PENALTY, x)
        return row_weight * value, row_weight * gap

    given = weights if intercept else None
    return Case(
        build=lambda scfw: (loss(scfw)(design, y), None),
        penalty=lambda scfw: scfw.L1(alpha, given),
        audit=audit,
        targets=[Target("speedup", 5), Target("slowdown", 1)],
        peers=peers,
        baseline=Baseline(
            "by radius", lambda scfw: (loss(scfw)(design, y), scfw.L1Ball(radius, given))
        ),
        matrix=design,
        note=f"radius {radius:.4g}",
    )


def _audit(
    family: Family, design: Any, y: np.ndarray, costs: np.ndarray, x: np.ndarray
) -> tuple[float, float]:
    """The summed loss plus costs @ |x|, and its Fenchel gap. Only an intercept may be free."""
    t = design @ x
    value = np.sum(family.cumulant(t) - y * t) + costs @ np.abs(x)
    residual, curvature = family.mean(t) - y, family.variance(family.mean(t))
    # The residual after a Newton step on the support is a far better dual point.
    free = costs == 0
    support = (x != 0) | free
    columns = design[:, support]
    hessian = (columns.T @ columns.multiply(curvature[:, None])).toarray()
    gradient = columns.T @ residual + (costs * np.sign(x))[support]
    residual -= curvature * (columns @ np.linalg.lstsq(hessian, gradient, rcond=1e-12)[0])
    if free.any():
        residual -= curvature * residual.sum() / curvature.sum()
    residual /= max(1, np.max(np.abs(design.T @ residual)[~free] / costs[~free]))
    return value, value + family.conjugate(y + residual).sum()


def _coefficients(model: Any) -> np.ndarray:
    return np.append(model.coef_, model.intercept_ if model.fit_intercept else [])


def _liblinear(
    features: Any, labels: np.ndarray, alpha: float, intercept: bool, stop: Stop
) -> np.ndarray:
    from sklearn.linear_model import LogisticRegression

    model = LogisticRegression(
        l1_ratio=1,
        C=1 / (alpha * len(labels)),
        solver="liblinear",
        fit_intercept=intercept,
        intercept_scaling=INTERCEPT_SCALING,
        tol=stop.tolerance,
        random_state=0,
    )
    return _coefficients(model.fit(features, labels))


def _skglm(family: Family, features: Any, y: np.ndarray, alpha: float, intercept: bool) -> Peer:
    by_column = sparse.csc_matrix(features)

    def solve(stop: Stop) -> np.ndarray:
        from skglm import datafits, penalties, solvers

        solver = solvers.ProxNewton(tol=stop.tolerance, fit_intercept=intercept)
        datafit = getattr(datafits, family.skglm_name)()
        return solver.solve(by_column, y, datafit, penalties.L1(alpha))[0]

    compile_solver = partial(solve, Stop(1e-2, -np.inf, np.inf))
    return Peer("skglm", solve, decades(3, 10), compile_solver, cap_seconds=5, thread_limits=[1])


def _glum(family: Family, features: Any, y: np.ndarray, alpha: float, intercept: bool) -> Peer:
    @cache
    def split_matrix() -> Any:
        """glum's own format, which stores the fuller columns densely."""
        import tabmat

        return tabmat.from_csc(sparse.csc_matrix(features))

    def solve(stop: Stop) -> np.ndarray:
        from glum import GeneralizedLinearRegressor

        model = GeneralizedLinearRegressor(
            family=family.glum_name,
            alpha=alpha,
            l1_ratio=1,
            fit_intercept=intercept,
            gradient_tol=stop.tolerance,
        )
        return _coefficients(model.fit(split_matrix(), y))

    warm_up = partial(solve, Stop(1.0, -np.inf, np.inf))
    return Peer("glum", solve, decades(2, 9), warm_up, cap_seconds=5)
