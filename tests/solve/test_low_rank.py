"""Large spectral sets: by leading eigenpairs, and by factors where few entries are read."""

import numpy as np
import pytest
from scipy import sparse

import scfw
from scfw._sets import leading, spectra
from scfw._solve import sampling
from support.solving import STEPS, assert_converged, assert_same_optimum, iterates, solve

ORDER = leading.LEAST_ORDER + 10


def assert_true(result, objective, constraint, shape):
    """Against a full decomposition of the gradient. A bound may be a little above that gap."""
    x, gradient = result.x.reshape(shape), objective.gradient(result.x).reshape(shape)
    if isinstance(constraint, scfw.Spectraplex):
        least = constraint.trace * np.linalg.eigvalsh(gradient + gradient.conj().T)[0] / 2
    else:
        least = -constraint.radius * np.linalg.norm(gradient, 2)
    gap, rounding = np.vdot(gradient, x).real - least, 1e-12 * (abs(least) + 1)
    assert gap - rounding <= result.gap <= 1.03 * gap + rounding
    assert result.fun == pytest.approx(objective.value(result.x), rel=1e-12)
    assert constraint.contains(result.x, 1e-12)


def low_rank(shape, rank=3, noise=0.1, symmetric=False):
    random = np.random.default_rng(0)
    left, right = (random.standard_normal((size, rank)) for size in shape)
    return left @ (left if symmetric else right).T + noise * random.standard_normal(shape)


@pytest.mark.parametrize(
    ("constraint", "shape"),
    [
        (scfw.Spectraplex(400), (ORDER, ORDER)),
        (scfw.Spectraplex(4000), (ORDER, ORDER)),
        (scfw.NuclearBall(400, (ORDER + 20, ORDER)), (ORDER + 20, ORDER)),
        (scfw.NuclearBall(4000), (ORDER, ORDER)),
    ],
    ids=["spectraplex", "full-rank", "nuclear", "inside"],
)
def test_nearest_points(constraint, shape):
    target = low_rank(shape, symmetric=shape[0] == shape[1])
    objective = scfw.LeastSquares(sparse.eye_array(target.size), target.ravel())
    result = scfw.minimize(objective, constraint)
    assert_converged(result)
    assert_true(result, objective, constraint, shape)
    np.testing.assert_allclose(result.x.reshape(shape), constraint.project(target), atol=1e-4)


def test_a_weighted_fit_of_low_rank_seldom_decomposes_the_whole(monkeypatch):
    root = low_rank((ORDER, 2)) + 1j * low_rank((ORDER, 2), 2)
    weights = np.random.default_rng(1).uniform(0.5, 2, (ORDER, ORDER))
    target, orders, eigh = root @ root.conj().T / np.sum(abs(root) ** 2), [], spectra.eigh
    objective = scfw.Function(
        lambda x: np.sum(weights * abs(x - target) ** 2) / 2, lambda x: weights * (x - target)
    )
    monkeypatch.setattr(spectra, "eigh", lambda matrix: orders.append(len(matrix)) or eigh(matrix))
    result = scfw.minimize(objective, scfw.Spectraplex(0.9), np.eye(ORDER) * 0.9 / ORDER + 0j)
    assert_converged(result)
    assert_true(result, objective, scfw.Spectraplex(0.9), target.shape)
    assert orders.count(ORDER) <= 2 < result.nit


@pytest.mark.parametrize("hidden", [1 + 1e-9, 1.5, 100])
def test_an_eigenvalue_that_the_warm_start_cannot_see_is_still_bounded(hidden):
    spectrum, values = leading.WarmSpectrum(), np.linspace(0, 1, ORDER)
    spectrum.top = np.eye(ORDER)[-8:]  # an invariant subspace, which iterations never leave
    values[0] = hidden
    bound, vector = spectrum.largest(np.diag(values), 0.5)
    assert bound == pytest.approx(hidden, rel=1e-13)
    assert abs(vector[0]) == pytest.approx(1)


def completion(shape, loss="square", symmetric=False, share=0.15):
    random, target = np.random.default_rng(3), low_rank(shape, 2, symmetric=symmetric).ravel()
    # Some entries are seen twice, and some rows far more often than others.
    count = int(share * target.size)
    rows = (shape[0] * random.random(count) ** 2).astype(int)
    seen = rows * shape[1] + random.integers(shape[1], size=count)
    A = sparse.csr_array((np.ones(count), seen, np.arange(count + 1)), (count, target.size))
    if loss == "mixed":
        A = sparse.random_array((300, count), density=3 / count, random_state=random) @ A
        linear = A.T @ np.full(300, 0.01)
        return scfw.LeastSquares(A.tocsc(), A @ target, linear) + 50 * scfw.Logistic(
            A, A @ target > 0
        )
    return {
        "square": lambda: scfw.LeastSquares(A, A @ target),
        "logistic": lambda: scfw.Logistic(A, A @ target > 0),
        "counts": lambda: scfw.Poisson(A, 1 + random.poisson(abs(A @ target))),
        "log-link": lambda: scfw.Poisson(A, random.poisson(np.exp(A @ target / 4)), link="log"),
    }[loss]()


@pytest.mark.parametrize(
    ("loss", "shape", "constraint"),
    [
        ("square", (ORDER, 2 * ORDER), scfw.NuclearBall(200, (ORDER, 2 * ORDER))),
        ("square", (100, 100), scfw.Spectraplex(150)),
        ("square", (100, 100), scfw.NuclearBall(2000)),
        *(
            (loss, (250, 40), scfw.NuclearBall(60, (250, 40)))
            for loss in ("logistic", "counts", "log-link", "mixed")
        ),
    ],
)
def test_completion(loss, shape, constraint):
    objective = completion(shape, loss, isinstance(constraint, scfw.Spectraplex))
    result = scfw.minimize(objective, constraint, max_iter=60)
    assert_converged(result)
    assert_true(result, objective, constraint, shape)


def test_completion_agrees_with_the_whole_matrix(monkeypatch):
    objective, ball = completion((40, 250)), scfw.NuclearBall(80, (40, 250))
    result = scfw.minimize(objective, ball)
    monkeypatch.setattr(sampling, "MOST_READ", 0)
    whole = scfw.minimize(objective, ball, rtol=1e-6)
    assert_same_optimum(result, whole)
    assert result.x.shape == whole.x.shape
    assert result.marginals == pytest.approx(whole.marginals, rel=1e-3)


@pytest.mark.parametrize("step", [None, *STEPS])
def test_completion_from_a_start_shows_whole_matrices(step):
    objective, ball = completion((40, 250)), scfw.NuclearBall(80)
    x0 = ball.project(low_rank((40, 250), noise=1))
    result, points = iterates(objective, ball, x0, step=step, max_iter=4)
    assert_true(result, objective, ball, x0.shape)
    np.testing.assert_allclose([objective.value(x) for x in points], result.trace.fun, rtol=1e-12)
    assert all(map(ball.contains, points))
    with pytest.raises(ValueError, match="x0 is outside the constraint NuclearBall"):
        scfw.minimize(objective, ball, 1.001 * x0, step=step)


def test_a_long_run_of_frank_wolfe_frees_its_vertices():
    objective, ball = completion((5, 2000), share=0.03), scfw.NuclearBall(30, (5, 2000))
    result = solve(objective, ball, step="standard", max_iter=2200, rtol=0, atol=0)
    assert result.nit == 2200
    assert_true(result, objective, ball, (5, 2000))


def test_completion_out_of_time_is_still_certified():
    objective, ball = completion((40, 250)), scfw.NuclearBall(80, (40, 250))
    result = solve(objective, ball, time_limit=0)
    assert result.status is scfw.Status.TIME_LIMIT
    assert_true(result, objective, ball, (40, 250))


@pytest.mark.parametrize("constraint", [scfw.Spectraplex(3000), scfw.NuclearBall(3000, (100, 100))])
@pytest.mark.parametrize("loss", [scfw.Poisson, scfw.KL])
def test_steps_that_meet_the_domains_edge_stay_in_the_set(loss, constraint):
    random, seen = np.random.default_rng(0), []
    picks = sparse.eye_array(10_000, format="csr")[random.choice(10_000, 600, replace=False)]
    objective = loss(picks, np.exp(3 * random.standard_normal(600)))
    with pytest.warns(scfw.ConvergenceWarning):
        scfw.minimize(objective, constraint, max_iter=8, callback=seen.append)
    assert [constraint.contains(state.x) for state in seen] == [True] * 8


def test_a_start_with_eigenvalues_near_rounding_is_kept():
    diagonal = sparse.eye_array(10_000, format="csr")[::101]
    x0 = np.diag([4e-14] * 99 + [5 - 99 * 4e-14])
    with pytest.warns(scfw.ConvergenceWarning):
        result = scfw.minimize(scfw.LogUtility(diagonal), scfw.Spectraplex(5), x0, max_iter=0)
    assert result.fun == pytest.approx(-np.log(np.diagonal(x0)).sum())
