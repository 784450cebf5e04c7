"""Blurs and total variation: gaps against CVXPY, and the limits on products and memory."""

import time
import tracemalloc
from functools import cache, reduce

import numpy as np
import pytest
from scipy import ndimage, sparse
from scipy.sparse.linalg import LinearOperator

import scfw
from support import conic
from support.objectives import total_variation
from support.solving import assert_converged, assert_same_optimum, solve

BACKGROUND = 0.2


def scene(shape, seed=0):
    """A kernel, and the counts of a bright block on a black ground."""
    psf = reduce(np.multiply.outer, [np.array([0.3, 0.5, 0.2])] * len(shape))
    truth = np.zeros(shape)
    truth[tuple(slice(n // 3, n - n // 4) for n in shape)] = 12
    return psf, np.random.default_rng(seed).poisson(ndimage.convolve(truth, psf) + BACKGROUND)


def as_matrix(psf, shape):
    units = np.eye(np.prod(shape)).reshape(-1, *shape)
    return sparse.csr_array(ndimage.convolve(units, psf[None]).reshape(len(units), -1).T)


def restoration(shape, weight=0.2, smoothing=0.3):
    psf, counts = scene(shape)
    data = scfw.Poisson(scfw.Convolution(psf, shape), counts, BACKGROUND)
    return data + weight * scfw.TotalVariation(shape, smoothing) if weight else data


# The loss, the weight of total variation, the set, its definition, and an l1 penalty's alpha.
PROBLEMS = {
    "counts": ("poisson", 0.2, scfw.Nonnegative(), lambda cp, x: [x >= 0], 0),
    "no variation": ("poisson", 0, scfw.Nonnegative(), lambda cp, x: [x >= 0], 0),
    "box": ("poisson", 0.2, scfw.Box(0.5, 9), lambda cp, x: [x >= 0.5, x <= 9], 0),
    "slack": ("poisson", 0.2, scfw.NonnegativeL1Ball(1e4), lambda cp, x: [x >= 0], 0),
    "tight": (
        "poisson",
        0.2,
        scfw.NonnegativeL1Ball(50),
        lambda cp, x: [x >= 0, cp.sum(x) <= 50],
        0,
    ),
    "simplex": ("poisson", 0.2, scfw.Simplex(90), lambda cp, x: [x >= 0, cp.sum(x) == 90], 0),
    "sparse counts": ("poisson", 0.2, scfw.Nonnegative(), lambda cp, x: [x >= 0], 0.1),
    "free": ("squares", 1.0, None, lambda cp, x: [], 0),
    "lasso": ("squares", 0.1, None, lambda cp, x: [], 0.3),
}


@cache
def minimum(name, shape):
    cp = pytest.importorskip("cvxpy")
    (loss, weight, _, definition, alpha), (psf, counts) = PROBLEMS[name], scene(shape)
    x, y = cp.Variable(counts.size), counts.ravel()
    z = as_matrix(psf, shape) @ x + BACKGROUND
    f = cp.sum(z) - y[y > 0] @ cp.log(z[y > 0]) if loss == "poisson" else cp.sum_squares(z - y) / 2
    f += weight * total_variation(shape, 0.3).conic(cp, x) + alpha * cp.norm1(x)
    return conic.minimum(f, definition(cp, x))


@pytest.mark.parametrize(
    ("name", "shape", "storage"),
    [
        *((name, (9, 11), "convolution") for name in PROBLEMS),
        *(
            (name, shape, "convolution")
            for name in ("counts", "free")
            for shape in [(40,), (4, 3, 5)]
        ),
        ("counts", (9, 11), "sparse"),
        ("free", (9, 11), "sparse"),
    ],
    ids=str,
)
def test_every_iterate_brackets_the_minimum_of_cvxpy(name, shape, storage):
    (loss, weight, constraint, _, alpha), (psf, counts) = PROBLEMS[name], scene(shape)
    W = scfw.Convolution(psf, shape)
    if storage == "sparse":
        W, counts = as_matrix(psf, shape), counts.ravel()
    f = scfw.LeastSquares(W, counts - BACKGROUND)
    if loss == "poisson":
        f = scfw.Poisson(W, counts, BACKGROUND)
    if weight:
        f = weight * scfw.TotalVariation(shape, 0.3) + f
    result = scfw.minimize(f, constraint, penalty=scfw.L1(alpha), method="prox_newton", trace=True)
    assert_converged(result)
    assert result.x.shape == shape and (constraint is None or constraint.contains(result.x))
    assert result.fun == pytest.approx(f.value(result.x) + alpha * abs(result.x).sum(), rel=1e-13)
    assert result.fun == conic.close_to(minimum(name, shape))
    # CVXPY has vouched for six digits, and Newton's method gives the rest.
    best = solve(f, constraint, result.x, penalty=scfw.L1(alpha), method="newton", rtol=0, atol=0)
    assert (result.trace.fun - result.trace.gap <= best.fun + 1e-13 * abs(best.fun)).all()


def test_the_gap_under_total_variation_closes_as_the_error_does_and_not_as_its_root():
    f = restoration((30, 30))
    result = scfw.minimize(f, scfw.Nonnegative(), rtol=1e-13, atol=0, trace=True)
    errors = result.trace.fun - result.fun
    near = (1e-10 < errors) & (errors < 1e-7)
    assert near.any() and (result.trace.gap[near] < 1e4 * errors[near]).all()


def test_poisson_with_any_convex_term_has_a_gap_from_scaled_counts():
    (psf, counts), x = scene((20,)), np.linspace(5, 8, 20)
    W, Q = as_matrix(psf, (20,)), 1e-3 * (2 * np.eye(20) - np.eye(20, k=1) - np.eye(20, k=-1))
    f = scfw.Poisson(W, counts, BACKGROUND) + scfw.Quadratic(Q)
    best = scfw.minimize(f, scfw.Nonnegative())
    x = 0.98 * best.x + 0.02 * x
    g, z = f.gradient(x), W @ x + BACKGROUND
    cost = W.T @ np.ones(20) + Q @ x
    s = (cost / np.maximum(cost - g, 1e-300)).min()
    formula = g @ x - counts @ (np.log(s) + (1 - s) * BACKGROUND / z)
    stopped = solve(f, scfw.Nonnegative(), x, max_iter=0)
    assert stopped.fun - best.fun <= stopped.gap <= 1.1 * formula


@pytest.mark.parametrize(("smoothing", "most"), [(0.5, 400), (0.05, 1200)])
def test_products_are_few(smoothing, most):
    (psf, counts), products = scene((48, 48)), []
    blur = scfw.Convolution(psf, counts.shape)

    def forward(x):
        products.append(None)
        return blur @ x

    W = LinearOperator(blur.shape, forward, blur.rmatvec, dtype=float)
    f = scfw.Poisson(W, counts.ravel(), BACKGROUND)
    result = scfw.minimize(f + 0.2 * scfw.TotalVariation((48, 48), smoothing), scfw.Nonnegative())
    assert_converged(result)
    assert len(products) <= most


def test_a_solve_holds_at_most_25_images():
    psf, counts = scene((320, 320))
    tracemalloc.start()
    try:
        f = scfw.Poisson(scfw.Convolution(psf, counts.shape), counts, BACKGROUND)
        f += 0.2 * scfw.TotalVariation(counts.shape, 2)
        result = scfw.minimize(f, scfw.Nonnegative(), n_threads=2)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert_converged(result)
    assert peak <= 25 * result.x.nbytes


@pytest.mark.parametrize("weight", [0, 0.2])
def test_threads_agree_and_repeat(weight):
    f = restoration((120, 141), weight, smoothing=2)
    alone, *shared = (solve(f, scfw.Nonnegative(), n_threads=n, max_iter=3) for n in (1, 3, 3))
    assert_same_optimum(alone, shared[0])
    assert alone.fun == pytest.approx(shared[0].fun, rel=1e-5)
    np.testing.assert_array_equal(shared[0].x, shared[1].x)


@pytest.mark.parametrize("unit", [1e-30, 1e30])
def test_the_units_of_x_do_not_matter(unit):
    psf, counts = scene((26, 26))
    f = scfw.Poisson(scfw.Convolution(psf / unit, counts.shape), counts, BACKGROUND)
    f += 0.2 / unit * scfw.TotalVariation(counts.shape, 0.3 * unit)
    result = scfw.minimize(f, scfw.Nonnegative())
    assert_converged(result)
    assert_same_optimum(result, scfw.minimize(restoration((26, 26)), scfw.Nonnegative()))


def test_a_fall_without_end_is_reported():
    f = scfw.TotalVariation((25, 25), 1) + scfw.Quadratic(sparse.csr_array((625, 625)), -1.0)
    with pytest.raises(ValueError, match="unbounded below"):
        scfw.minimize(f, scfw.Nonnegative())
    assert scfw.minimize(f, scfw.NonnegativeL1Ball(10)).fun == pytest.approx(-10)


def test_the_time_limit_is_heeded_within_a_run_of_steps():
    (psf, counts), products = scene((30, 30)), []
    blur = scfw.Convolution(psf, counts.shape)

    def forward(x):
        products.append(None)
        time.sleep(0.3 * (len(products) == 25))
        return blur @ x

    W = LinearOperator(blur.shape, forward, blur.rmatvec, dtype=float)
    f = scfw.Poisson(W, counts.ravel(), BACKGROUND) + scfw.TotalVariation((30, 30), 0.01)
    result = solve(f, scfw.Nonnegative(), time_limit=0.3)
    assert result.status is scfw.Status.TIME_LIMIT and len(products) <= 28
    assert result.fun == pytest.approx(f.value(result.x), rel=1e-13)
