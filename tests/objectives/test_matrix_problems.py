"""LogDet, DOptimal and Tomography, on problems with known answers and on awkward ones."""

import functools
import itertools

import numpy as np
import pytest

import scfw
from support import conic
from support.objectives import (
    covariance,
    d_optimal,
    log_det,
    negative_log_det,
    projectors,
    random_kets,
    tomography,
)
from support.sets import plain
from support.solving import (
    assert_certified,
    assert_converged,
    assert_same_optimum,
    iterates,
    solve,
)


def assert_precision(result, S, constraint):
    X = result.x
    np.testing.assert_array_equal(X, X.T)
    assert plain(constraint).contains(X)
    # The Cholesky factorisation in this value fails unless X is positive definite.
    assert result.fun == pytest.approx(negative_log_det(X) + np.sum(S * X), rel=1e-11, abs=1e-11)


def assert_exactly_sparse(X, S, weights=1.0):
    """An entry is 0 at the optimum if its gradient is smaller than the budget's price."""
    pull = np.abs(S - np.linalg.inv(X))
    priced = np.broadcast_to(weights, S.shape) > 0
    idle = priced & (pull < 0.99 * pull[priced].max())
    assert idle.any()
    assert not X[idle].any()


@pytest.mark.parametrize(("p", "samples"), [(8, 100), (8, 3), (8, 1), (40, 200), (40, 10)])
def test_precision_in_an_l1_ball_even_from_too_few_samples(p, samples):
    case, ball = log_det(p, samples), scfw.L1Ball(p)
    result = scfw.minimize(case.objective, ball)
    assert_converged(result)
    assert_certified(result, case, ball)
    assert_precision(result, covariance(p, samples), ball)
    assert_exactly_sparse(result.x, covariance(p, samples))


@pytest.mark.parametrize("p", [6, 30])
def test_precision_in_a_wide_ball_is_the_inverse(p):
    S = covariance(p, 10 * p)
    inverse = np.linalg.inv(S)
    result = scfw.minimize(scfw.LogDet(S), scfw.L1Ball(2 * np.abs(inverse).sum()))
    assert_converged(result)
    np.testing.assert_allclose(result.x, inverse, rtol=0, atol=1e-6)


@pytest.mark.parametrize("p", [6, 30])
@pytest.mark.parametrize("decades", [(-8, -8), (8, 8), (-3, 3)])
def test_changing_units_only_rescales_the_precision(p, decades):
    S, units = covariance(p, 3 * p), np.logspace(*decades, p)
    scale = np.outer(units, units)
    plain = scfw.minimize(scfw.LogDet(S), scfw.L1Ball(p))
    ball = scfw.L1Ball(p, weights=scale)
    result = scfw.minimize(scfw.LogDet(S * scale), ball)
    assert_converged(result)
    assert_precision(result, S * scale, ball)
    difference = result.fun - 2 * np.log(units).sum() - plain.fun
    assert -plain.gap - 1e-11 <= difference <= result.gap + 1e-11


@pytest.mark.parametrize("p", [6, 30])
def test_variances_over_eight_decades_in_a_plain_ball(p):
    units = np.logspace(-2, 2, p)
    S, ball = covariance(p, 3 * p) * np.outer(units, units), scfw.L1Ball(p)
    result = scfw.minimize(scfw.LogDet(S), ball)
    assert_converged(result)
    assert_precision(result, S, ball)
    gradient = S - np.linalg.inv(result.x)
    assert np.sum(gradient * result.x) + p * np.abs(gradient).max() <= result.gap + 1e-9


@pytest.mark.parametrize(("p", "samples"), [(6, 40), (6, 3), (21, 12)])
def test_gap_is_a_true_bound_with_a_free_diagonal(p, samples):
    case, S, weights = log_det(p, samples), covariance(p, samples), 1 - np.eye(p)
    ball = scfw.L1Ball(p / 3, weights)
    best = conic.optimum(case, lambda cp, x: [weights.ravel() @ cp.abs(x) <= p / 3])
    result = scfw.minimize(case.objective, ball, trace=True)
    assert_converged(result)
    assert_precision(result, S, ball)
    assert_exactly_sparse(result.x, S, weights)
    assert result.fun == conic.close_to(best)
    assert (result.trace.fun - result.trace.gap).max() <= result.fun + 1e-12 * p
    for x0 in (0.01 * np.eye(p), 50 * np.eye(p), np.diag(1 / np.diagonal(S))):
        early = solve(case.objective, ball, x0, max_iter=0)
        assert early.fun - early.gap <= result.fun < early.fun


def test_free_diagonal_refusals():
    ball = scfw.L1Ball(1, 1 - np.eye(3))
    with pytest.raises(ValueError, match=r"unbounded below: S\[1, 1\]"):
        scfw.minimize(scfw.LogDet(np.diag([1.0, 0, 2])), ball)
    with pytest.raises(ValueError, match="bounded set"):
        scfw.minimize(scfw.LogDet(np.eye(3)), ball, method="fw")


@pytest.mark.parametrize(("p", "samples"), [(5, 2), (30, 10), (30, 100)])
@pytest.mark.parametrize("warm", [False, True])
def test_precision_of_fixed_trace_inverts_a_shifted_covariance(p, samples, warm):
    case, S, region = log_det(p, samples), covariance(p, samples), scfw.Spectraplex(p)
    result = scfw.minimize(case.objective, region, np.eye(p) if warm else None)
    assert_converged(result)
    assert_precision(result, S, region)
    shift = np.linalg.inv(result.x) - S
    np.testing.assert_allclose(shift, np.trace(shift) / p * np.eye(p), rtol=0, atol=1e-4)


@pytest.mark.parametrize(
    ("case", "constraint", "x0"),
    [
        (log_det(10, 4), scfw.L1Ball(30), np.eye(10)),
        (log_det(10, 4), scfw.Spectraplex(10), np.eye(10)),
        (d_optimal(60, 6), scfw.Simplex(), np.full(60, 1 / 60)),
        (d_optimal(60, 6, with_prior=True), scfw.CappedSimplex(0.1), np.full(60, 1 / 60)),
    ],
    ids=["LogDet-L1Ball", "LogDet-Spectraplex", "DOptimal-Simplex", "DOptimal-CappedSimplex"],
)
@pytest.mark.parametrize("step", ["v1", "line_search"])
def test_updated_inverse_does_not_drift(case, constraint, x0, step):
    result, points = iterates(case.objective, constraint, x0, step=step, max_iter=1500)
    assert result.nit > 500
    assert_certified(result, case, constraint)
    for k in range(0, result.nit, 93):
        gradient = case.gradient(points[k])
        gap = np.sum(gradient * points[k]) - plain(constraint).minimum(gradient)
        assert result.trace.fun[k] == pytest.approx(case.value(points[k]), rel=1e-11, abs=1e-11)
        assert result.trace.gap[k] == pytest.approx(gap, rel=1e-8)


def variances(V, x):
    return np.einsum("ij,ji->i", V, np.linalg.solve((V.T * x) @ V, V.T))


@pytest.mark.parametrize("method", ["auto", "away", "pairwise"])
@pytest.mark.parametrize("degree", [1, 2, 3, 4])
def test_polynomial_design_sits_on_the_lobatto_points(degree, method):
    inner_nodes = np.polynomial.Legendre.basis(degree).deriv().roots().real
    levels = np.concatenate([[-1, 1], inner_nodes, np.linspace(-0.95, 0.95, 10)])
    objective = scfw.DOptimal(np.vander(levels, degree + 1))
    result = scfw.minimize(objective, scfw.Simplex(), method=method)
    assert_converged(result)
    np.testing.assert_allclose(result.x[: degree + 1], 1 / (degree + 1), rtol=1e-6)
    assert not result.x[degree + 1 :].any()


@pytest.mark.parametrize(("n", "p"), [(5, 5), (1000, 20), (20_000, 4)])
def test_design_meets_the_equivalence_theorem(n, p):
    V = np.random.default_rng(0).standard_normal((n, p))
    result = scfw.minimize(scfw.DOptimal(V), scfw.Simplex())
    assert_converged(result)
    spread = variances(V, result.x)
    assert spread.max() - p == pytest.approx(result.gap, abs=1e-11)
    assert not result.x[spread < 0.999 * p].any()
    assert np.count_nonzero(result.x) <= p * (p + 1) // 2


def test_capped_design_fills_the_most_informative_candidates():
    V = np.random.default_rng(0).standard_normal((300, 5))
    result = scfw.minimize(scfw.DOptimal(V), scfw.CappedSimplex(0.02))
    assert_converged(result)
    spread = variances(V, result.x)
    assert spread[result.x > 0].min() >= spread[result.x < 0.02 - 1e-12].max() - 1e-4


def test_design_line_search_is_fedorovs_step():
    V = np.random.default_rng(0).standard_normal((40, 4))
    x0, keywords = np.full(40, 1 / 40), {"step": "line_search", "max_iter": 30}
    result, points = iterates(scfw.DOptimal(V), scfw.Simplex(), x0, **keywords)
    highest = np.array([variances(V, x).max() for x in points[:-1]])
    np.testing.assert_allclose(
        result.trace.step[:-1], (highest / 4 - 1) / (highest - 1), rtol=1e-11
    )


def test_design_ignores_the_basis_of_the_parameters():
    V = np.random.default_rng(0).standard_normal((50, 4))
    basis = np.triu(np.ones((4, 4))) * [1e-9, 1, 1e3, 1e12]
    plain, skewed = (scfw.minimize(scfw.DOptimal(rows), scfw.Simplex()) for rows in (V, V @ basis))
    assert_converged(skewed)
    np.testing.assert_allclose(skewed.x, plain.x, rtol=0, atol=1e-6)
    assert skewed.fun == pytest.approx(plain.fun - 2 * np.log(1e6), abs=1e-7)


@pytest.mark.parametrize(("n", "rank"), [(30, 3), (30, 1), (2, 2)])
def test_candidates_that_do_not_span_are_refused_with_their_rank(n, rank):
    random = np.random.default_rng(0)
    V = random.standard_normal((n, rank)) @ random.standard_normal((rank, 5))
    with pytest.raises(ValueError, match=f"rank {rank}, but must span all 5"):
        scfw.DOptimal(V)


def test_prior_steers_the_runs_to_what_is_not_yet_known():
    # The runs level the information: 0.4 + 0.3 = 0 + 0.7, and the third is already higher.
    result = scfw.minimize(scfw.DOptimal(np.eye(3), np.diag([0.4, 0, 2])), scfw.Simplex())
    np.testing.assert_allclose(result.x, [0.3, 0.7, 0], rtol=1e-7)
    assert result.fun == pytest.approx(-np.log(0.7 * 0.7 * 2), abs=1e-8)


def test_prior_may_supply_what_the_candidates_lack():
    V = np.eye(3)[:2]
    result = scfw.minimize(scfw.DOptimal(V, np.diag([0, 0, 4.0])), scfw.Simplex())
    assert result.fun == pytest.approx(-np.log(0.5 * 0.5 * 4), abs=1e-8)
    with pytest.raises(ValueError, match="V and prior have rank 2"):
        scfw.DOptimal(V, np.diag([4.0, 0, 0]))


def pauli_kets(qubits):
    one = np.array([[1, 0], [0, 1], [1, 1], [1, -1], [1, 1j], [1, -1j]])
    one = one / np.linalg.norm(one, axis=1, keepdims=True)
    return np.array([functools.reduce(np.kron, k) for k in itertools.product(one, repeat=qubits)])


def probabilities(kets, state):
    return np.einsum("mi,ij,mj->m", kets.conj(), state, kets).real.clip(0)


def estimate_state(effects, counts, **keywords):
    case, states = tomography(effects, counts), scfw.Spectraplex()
    result = solve(case.objective, states, **keywords)
    rho = result.x
    np.testing.assert_array_equal(rho, rho.conj().T)
    assert np.trace(rho) == pytest.approx(1, abs=1e-13)
    assert np.linalg.eigvalsh(rho)[0] >= -1e-14
    assert_certified(result, case, states)
    # The gradient's inner product with rho is always minus the total count.
    exact_gap = -np.linalg.eigvalsh(case.gradient(rho))[0] - counts.sum()
    assert result.gap >= exact_gap - 1e-12 * counts.sum()
    return result


@pytest.mark.parametrize("form", [np.asarray, projectors], ids=["kets", "matrices"])
@pytest.mark.parametrize("rank", [1, 2, 20])
@pytest.mark.parametrize("qubits", [1, 2, 3])
def test_exact_frequencies_give_back_the_state(qubits, rank, form):
    kets, state = pauli_kets(qubits), projectors(random_kets(rank, 2**qubits)).mean(axis=0)
    counts = 100 * probabilities(kets, state)
    result = estimate_state(form(kets), counts)
    assert_converged(result)
    least = -counts @ np.log(counts / 100)
    assert result.fun - result.gap <= least * (1 + 1e-13)
    np.testing.assert_allclose(result.x, state, rtol=0, atol=1e-3)


@pytest.mark.parametrize("qubits", [2, 4])
def test_pure_state_with_outcomes_that_never_occur(qubits):
    kets, ghz = pauli_kets(qubits), np.zeros(2**qubits, complex)
    ghz[[0, -1]] = np.array([1, 1j]) / np.sqrt(2)
    counts = np.random.default_rng(0).poisson(500 * np.abs(kets.conj() @ ghz) ** 2)
    assert (counts == 0).mean() > 0.1
    result = estimate_state(kets, counts)
    assert_converged(result)
    assert np.vdot(ghz, result.x @ ghz).real > 0.99
    assert_same_optimum(result, estimate_state(kets[counts > 0], counts[counts > 0]))


def test_one_outcome_gives_its_own_projector():
    kets = random_kets(6, 4)
    result = estimate_state(kets, np.array([0, 0, 9, 0, 0, 0]))
    assert_converged(result)
    np.testing.assert_allclose(result.x, projectors(kets)[2], rtol=0, atol=1e-4)


def test_no_counts_at_all_leave_any_state_optimal():
    result = estimate_state(pauli_kets(1), np.zeros(6))
    assert_converged(result)
    assert (result.fun, result.gap) == (0, 0)


@pytest.mark.parametrize("rank", [1, 2])
def test_tomography_matches_cvxpy(rank):
    effects = projectors(random_kets(15 * rank, 3)).reshape(15, rank, 3, 3).mean(axis=1)
    counts = np.random.default_rng(0).poisson(2, 15)

    def is_a_state(cp, x):
        rho = cp.reshape(x, (3, 3), order="C")
        return [rho >> 0, cp.real(cp.trace(rho)) == 1]

    result = estimate_state(effects, counts)
    assert_converged(result)
    assert result.fun == conic.close_to(conic.optimum(tomography(effects, counts), is_a_state))


@pytest.mark.parametrize("keywords", [{}, {"step": "v2"}, {"method": "away"}], ids=str)
@pytest.mark.parametrize("max_iter", [0, 1, 5])
def test_unfinished_tomography_never_understates_its_gap(keywords, max_iter):
    """Near the maximally mixed state the gradient's eigenvalues cluster."""
    kets = pauli_kets(4)
    counts = np.random.default_rng(0).poisson(1e4, len(kets))
    early = estimate_state(kets, counts, max_iter=max_iter, **keywords)
    assert_same_optimum(early, estimate_state(kets, counts))
