"""Each objective beside its formulas, written without the library."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import reduce
from typing import Any

import numpy as np
from scipy import ndimage, sparse
from scipy.special import expit, xlogy

import scfw
from support.storage import nonnegative_matrix, signed_matrix


@dataclass
class Case:
    objective: Any
    value: Callable
    gradient: Callable
    conic: Callable  # (cvxpy, variable) -> expression
    point: np.ndarray  # in the domain
    has_barrier: bool = True

    def direction(self, random):
        v = random.standard_normal(self.point.shape)
        if np.iscomplexobj(self.point):
            v = v + 1j * random.standard_normal(v.shape)
        return v if v.ndim == 1 else (v + v.conj().T) / 2


def _composite(build, A, loss, slope, conic, penalised, has_barrier=True):
    random, n = np.random.default_rng(5), A.shape[1]
    q, l2 = (random.uniform(-0.1, 0.1, n), 0.3) if penalised else (np.zeros(n), 0.0)
    return Case(
        build(linear=q, l2=l2) if penalised else build(),
        lambda x: loss(A @ x).sum() + q @ x + l2 / 2 * x @ x,
        lambda x: A.T @ slope(A @ x) + q + l2 * x,
        lambda cp, x: conic(cp, A @ x) + (q @ x + l2 / 2 * cp.sum_squares(x) if penalised else 0),
        random.dirichlet(np.full(n, 5.0)),
        has_barrier,
    )


def log_utility(m=30, n=9, store=np.asarray, penalised=False):
    A, w = nonnegative_matrix(m, n), np.random.default_rng(1).uniform(0.3, 2, m)
    w[::7] = 0
    return _composite(
        lambda **terms: scfw.LogUtility(store(A), w, **terms),
        A,
        lambda z: -xlogy(w, z),
        lambda z: -w / np.where(w > 0, z, 1),
        lambda cp, z: -w[w > 0] @ cp.log(z[w > 0]),
        penalised,
    )


def log_likelihoods(m=30, n=9):
    A, shifts = nonnegative_matrix(m, n), np.linspace(-3, 2, m)
    with np.errstate(divide="ignore"):
        logs = np.log(A) + shifts[:, None]
    return _composite(
        lambda: scfw.LogUtility(logs, log=True),
        A,
        lambda z: -np.log(z) - shifts,
        lambda z: -1 / z,
        lambda cp, z: -cp.sum(cp.log(z)) - shifts.sum(),
        False,
    )


def poisson(m=30, n=9, store=np.asarray, penalised=False, least_count=0.0):
    W, random = nonnegative_matrix(m, n), np.random.default_rng(2)
    y = random.poisson(1.0, m) * 0.75 + least_count
    b = random.uniform(0, 0.1, m) * penalised
    return _composite(
        lambda **terms: scfw.Poisson(store(W), y, b, **terms),
        W,
        lambda z: z + b - xlogy(y, z + b),
        lambda z: 1 - y / np.where(y > 0, z + b, 1),
        lambda cp, z: cp.sum(z + b) - y[y > 0] @ cp.log((z + b)[y > 0]),
        penalised,
    )


def poisson_log(m=30, n=9, store=np.asarray, penalised=False):
    W, random = signed_matrix(m, n) / 2, np.random.default_rng(2)
    y, b = random.poisson(1.5, m), random.normal(0, 0.3, m)
    return _composite(
        lambda **terms: scfw.Poisson(store(W), y, b, link="log", **terms),
        W,
        lambda z: np.exp(z + b) - y * (z + b),
        lambda z: np.exp(z + b) - y,
        lambda cp, z: cp.sum(cp.exp(z + b)) - y @ (z + b),
        penalised,
        has_barrier=False,
    )


def logistic(m=30, n=9, store=np.asarray, penalised=False):
    X, random = signed_matrix(m, n), np.random.default_rng(3)
    y, offset = random.choice([-1.0, 1.0], m), random.normal(0, 0.3, m)
    w = random.uniform(0, 2, m)
    share = w / w.sum()
    return _composite(
        lambda **terms: scfw.Logistic(store(X), np.where(y > 0, 7, 3), offset, w, **terms),
        X,
        lambda z: share * np.logaddexp(0, -y * (z + offset)),
        lambda z: -share * y * expit(-y * (z + offset)),
        lambda cp, z: share @ cp.logistic(cp.multiply(-y, z + offset)),
        penalised,
        has_barrier=False,
    )


def least_squares(m=30, n=9, store=np.asarray, penalised=False):
    A, b = signed_matrix(m, n), np.random.default_rng(4).standard_normal(m)
    return _composite(
        lambda **terms: scfw.LeastSquares(store(A), b, **terms),
        A,
        lambda z: (z - b) ** 2 / 2,
        lambda z: z - b,
        lambda cp, z: cp.sum_squares(z - b) / 2,
        penalised,
        has_barrier=False,
    )


def relative_entropy(m=30, n=9, store=np.asarray, penalised=False):
    W, b = nonnegative_matrix(m, n), np.random.default_rng(5).uniform(0.3, 1.5, m)
    return _composite(
        lambda **terms: scfw.KL(store(W), b, **terms),
        W,
        lambda z: z * np.log(z / b) - z,
        lambda z: np.log(z / b),
        lambda cp, z: cp.sum(cp.rel_entr(z, b) - z),
        penalised,
    )


def inverse_power(m=30, n=9, store=np.asarray, penalised=False):
    A, q = nonnegative_matrix(m, n), 0.5 if penalised else 2
    return _composite(
        lambda **terms: scfw.InversePower(store(A), q, **terms),
        A,
        lambda z: z**-q / m,
        lambda z: -q * z ** (-q - 1) / m,
        lambda cp, z: cp.sum(cp.power(z, -q)) / m,
        penalised,
    )


def net_returns(m=30, n=9, store=np.asarray):
    A, offset = signed_matrix(m, n) / 8, np.linspace(1, 2, m)
    return _composite(
        lambda: scfw.LogUtility(store(A), offset=offset),
        A,
        lambda z: -np.log(z + offset),
        lambda z: -1 / (z + offset),
        lambda cp, z: -cp.sum(cp.log(z + offset)),
        False,
    )


def quadratic(m=30, n=9, store=np.asarray):
    B, q = signed_matrix(m, n, seed=2) / 4, np.random.default_rng(8).standard_normal(n) / 2
    return _composite(
        lambda: scfw.Quadratic(store(B.T @ B), B.T @ B @ q),
        B,
        lambda z: z * (z / 2 + B @ q),
        lambda z: z + B @ q,
        lambda cp, z: cp.sum_squares(z) / 2 + (B @ q) @ z,
        False,
        has_barrier=False,
    )


def ridges(build, n=9):
    """`build(l2, q)` is sum(l2 * x ** 2) / 2 + q @ x."""
    l2, q = np.linspace(0, 2, n), np.linspace(0.5, -1.5, n)
    return _composite(
        lambda: build(l2, q),
        np.eye(n),
        lambda z: l2 * z**2 / 2 + q * z,
        lambda z: l2 * z + q,
        lambda cp, z: l2 @ cp.square(z) / 2 + q @ z,
        False,
        has_barrier=False,
    )


def log_barrier(n=9):
    w = np.linspace(0.2, 1.5, n) * (np.arange(n) != 3)
    return _composite(
        lambda: scfw.LogBarrier(w),
        np.eye(n),
        lambda z: -xlogy(w, z),
        lambda z: -w / np.where(w > 0, z, 1),
        lambda cp, z: -w[w > 0] @ cp.log(z[w > 0]),
        False,
    )


def entropy(n=9):
    p = np.linspace(0.1, 0.7, n)
    return _composite(
        lambda: scfw.RelativeEntropy(p),
        np.eye(n),
        lambda z: z * np.log(z / p),
        lambda z: np.log(z / p) + 1,
        lambda cp, z: cp.sum(cp.rel_entr(z, p)),
        False,
    )


def total_variation(shape, smoothing=0.2):
    steps = difference_matrices(shape)

    def lengths(x):
        return np.sqrt(sum((D @ x) ** 2 for D in steps) + smoothing**2)

    def conic(cp, x):
        rows = [D @ x for D in steps] + [np.full(x.size, smoothing)]
        return cp.sum(cp.norm(cp.vstack(rows), axis=0) - smoothing)

    return Case(
        scfw.TotalVariation(shape, smoothing),
        lambda x: np.sum(lengths(x) - smoothing),
        lambda x: sum(D.T @ (D @ x / lengths(x)) for D in steps),
        conic,
        np.random.default_rng(7).dirichlet(np.full(np.prod(shape), 5.0)),
        has_barrier=False,
    )


def difference_matrices(shape):
    """One for each axis, with rows of zeros at the far edge."""
    matrices = []
    for axis, n in enumerate(shape):
        factors = [sparse.eye_array(size) for size in shape]
        factors[axis] = sparse.diags_array(
            [np.r_[-np.ones(n - 1), 0], np.ones(n - 1)], offsets=[0, 1]
        )
        matrices.append(sparse.csr_array(reduce(sparse.kron, factors)))
    return matrices


def blurred_counts(n=9):
    psf, y = np.array([0.2, 0.5, 0.3]), np.random.default_rng(2).poisson(1.0, n) / 4 + 0.25
    W = ndimage.convolve1d(np.eye(n), psf, axis=0)
    return _composite(
        lambda: scfw.Poisson(scfw.Convolution(psf, n), y, 0.01),
        W,
        lambda z: z + 0.01 - xlogy(y, z + 0.01),
        lambda z: 1 - y / (z + 0.01),
        lambda cp, z: cp.sum(z + 0.01) - y[y > 0] @ cp.log((z + 0.01)[y > 0]),
        False,
    )


def combination(*terms):
    """Of pairs of a multiple and a case."""
    return Case(
        sum(c * case.objective for c, case in terms),
        lambda x: sum(c * case.value(x) for c, case in terms),
        lambda x: sum(c * case.gradient(x) for c, case in terms),
        lambda cp, x: sum(c * case.conic(cp, x) for c, case in terms),
        terms[0][1].point,
        any(case.has_barrier for _, case in terms),
    )


def negative_log_det(matrix):
    return -2 * np.log(np.diagonal(np.linalg.cholesky(matrix))).sum()


def covariance(p, samples, seed=0):
    random = np.random.default_rng(seed)
    data = random.standard_normal((samples, p)) @ (np.eye(p) + 0.6 * np.eye(p, k=1))
    return data.T @ data / samples


def log_det(p=3, samples=12):
    S = covariance(p, samples)
    return Case(
        scfw.LogDet(S),
        lambda X: negative_log_det(X) + np.trace(S @ X),
        lambda X: S - np.linalg.inv(X),
        lambda cp, X: cp.trace(S @ X) - cp.log_det(X),
        (covariance(p, 3 * p, seed=1) + np.eye(p)) / (2 * p),
    )


def d_optimal(n=9, p=3, with_prior=False):
    V = np.random.default_rng(6).standard_normal((n, p))
    prior = covariance(p, 2) / 4 if with_prior else np.zeros((p, p))
    return Case(
        scfw.DOptimal(V, prior if with_prior else None),
        lambda x: negative_log_det(prior + (V.T * x) @ V),
        lambda x: -np.einsum("ij,ji->i", V, np.linalg.solve(prior + (V.T * x) @ V, V.T)),
        lambda cp, x: -cp.log_det(prior + V.T @ cp.diag(x) @ V),
        np.random.default_rng(7).dirichlet(np.full(n, 5.0)),
    )


def random_kets(m, d, seed=0):
    kets = np.random.default_rng(seed).standard_normal((m, d, 2)) @ [1, 1j]
    return kets / np.linalg.norm(kets, axis=1, keepdims=True)


def projectors(kets):
    return np.einsum("mi,mj->mij", kets, kets.conj())


def tomography(effects, counts):
    seen, d = counts > 0, effects.shape[1]
    E, weights = (projectors(effects) if effects.ndim == 2 else effects)[seen], counts[seen]

    def probabilities(rho):
        return np.einsum("mij,ji->m", E, rho).real

    return Case(
        scfw.Tomography(effects, counts),
        lambda rho: -weights @ np.log(probabilities(rho)),
        lambda rho: -np.einsum("m,mij->ij", weights / probabilities(rho), E),
        lambda cp, rho: -weights @ cp.log(cp.real(E.reshape(len(E), -1) @ cp.vec(rho, order="F"))),
        (projectors(random_kets(2 * d, d, seed=9)).mean(axis=0) + np.eye(d) / d) / 2,
    )


def own_function(n=9, with_hessian=True):
    centre = np.linspace(-0.5, 1, n)

    def value(x):  # the third derivative of cosh is at most its second: M = 1 and nu = 2
        return np.cosh(x - centre).sum()

    def gradient(x):
        return np.sinh(x - centre)

    hessp = (lambda x, v: np.cosh(x - centre) * v) if with_hessian else None
    return Case(
        scfw.Function(value, gradient, hessp, M=1, nu=2),
        value,
        gradient,
        lambda cp, x: cp.sum(cp.exp(x - centre) + cp.exp(centre - x)) / 2,
        np.full(n, 1 / n),
        has_barrier=False,
    )


LOSSES = {
    "LogUtility": log_utility,
    "Poisson": poisson,
    "LogLinkPoisson": poisson_log,
    "Logistic": logistic,
    "LeastSquares": least_squares,
    "KL": relative_entropy,
    "InversePower": inverse_power,
}

SUMS = {
    "multiple": combination((0.4, log_utility())),
    "sum-quadratics": combination((2, least_squares()), (1, quadratic(m=4))),
    "sum-order-2": combination((1, logistic()), (0.05, poisson_log()), (0.1, quadratic())),
    "sum-order-3": combination((1, log_utility()), (5, quadratic()), (0.5, log_barrier())),
    "sum-order-4": combination((3, entropy()), (0.5, relative_entropy()), (1, quadratic())),
    "sum-mixed": combination((9, logistic()), (0.2, inverse_power()), (1, entropy())),
    "sum-image": combination((1, blurred_counts()), (0.3, total_variation((9,)))),
    "DOptimal-sum": combination((1, d_optimal()), (0.1, log_barrier())),
    "LogDet-sum": combination((3, log_det()), (0.5, log_det(samples=2))),
}

# Every variable has nine entries, so that each objective fits each set.
OBJECTIVES = {
    **{name: build() for name, build in LOSSES.items()},
    **{f"{name}-penalised": build(penalised=True) for name, build in LOSSES.items()},
    "LogUtility-log": log_likelihoods(),
    "LogUtility-offset": net_returns(),
    "LeastSquares-ridges": ridges(lambda l2, q: scfw.LeastSquares(np.zeros((1, 9)), [0], q, l2)),
    "Quadratic": quadratic(),
    "Quadratic-diagonal": ridges(lambda l2, q: scfw.Quadratic(np.diag(l2), q)),
    "LogBarrier": log_barrier(),
    "RelativeEntropy": entropy(),
    "TotalVariation": total_variation((9,)),
    "Poisson-Convolution": blurred_counts(),
    **SUMS,
    "LogDet": log_det(),
    "DOptimal": d_optimal(),
    "DOptimal-prior": d_optimal(with_prior=True),
    "Tomography-kets": tomography(random_kets(20, 3), np.arange(20.0) % 5),
    "Tomography-matrices": tomography(projectors(random_kets(20, 3)), np.arange(20.0) % 5),
    "Function": own_function(),
}
