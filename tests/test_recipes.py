"""The manual's recipes solve the problems that their text says they do."""

from functools import reduce
from itertools import product

import cvxpy as cp
import numpy as np
import pytest
from scipy import ndimage, stats
from sklearn.covariance import graphical_lasso

import scfw
from support.manual import recipe

pytestmark = pytest.mark.filterwarnings("error::scfw.ConvergenceWarning")

PAULI = {"X": [[0, 1], [1, 0]], "Y": [[0, -1j], [1j, 0]], "Z": [[1, 0], [0, -1]]}


def least(loss, *constraints):
    return cp.Problem(cp.Minimize(loss), constraints).solve(cp.CLARABEL)


def assert_lasso_is_stationary(x, gradient, thresholds, tol):
    assert np.abs(gradient + thresholds * np.sign(x))[x != 0].max() < tol
    assert (np.abs(gradient) <= thresholds + tol).all()


def test_portfolios_match_cvxpy():
    page, x = recipe("portfolios"), cp.Variable(20)
    loss, turnover = -cp.sum(cp.log(page.ratios @ x)), cp.norm1(x - page.held)
    invested, risk = cp.sum(x) == 1, 250 * cp.quad_form(x, page.cov)
    limits = x >= -0.05, x <= 0.15, page.sectors @ x <= 0.25, cp.norm1(x) <= 1.6, turnover <= 1
    expected = [
        least(loss, invested, x >= 0),
        least(loss, invested, x >= 0, x <= 0.15),
        least(loss + risk + 0.8 * turnover, invested, x >= 0),
        least(loss + 0.8 * turnover, invested, *limits),
    ]
    found = [result.fun for result in (page.best, page.capped, page.traded, page.long_short)]
    assert found == pytest.approx(expected, abs=1e-5)
    assert (page.traded.x == page.held).any() and page.long_short.x.min() < 0


def test_risk_parity_matches_coordinate_descent():
    page, x = recipe("portfolios"), np.ones(20)
    for _, j in product(range(100), range(20)):
        others = page.cov[j] @ x - page.cov[j, j] * x[j]
        x[j] = (np.sqrt(others**2 + 4 * page.cov[j, j] / 20) - others) / (2 * page.cov[j, j])
    assert page.parity == pytest.approx(x / x.sum(), rel=1e-3)


def test_no_component_would_raise_a_mixtures_likelihood():
    page = recipe("mixtures")
    for logs, result in (page.log_likelihoods, page.fit), (page.log_densities, page.stack):
        densities = np.exp(logs) @ result.x
        assert (np.exp(logs) / densities[:, None]).mean(axis=0).max() < 1 + 1e-7
        assert -result.fun == pytest.approx(np.log(densities).sum(), rel=1e-12)


def test_denoised_means_follow_tweedies_formula():
    page = recipe("mixtures")
    below, above = (
        np.log(stats.norm.pdf(page.samples[:, None] + shift, page.grid) @ page.fit.x)
        for shift in (-1e-5, 1e-5)
    )
    assert page.denoised == pytest.approx(page.samples + (above - below) / 2e-5, abs=1e-6)


def test_posterior_mode_is_a_fixed_point_of_em():
    page = recipe("mixtures")
    joint = np.exp(page.log_likelihoods) * page.mode.x
    counts = (joint / joint.sum(axis=1, keepdims=True)).sum(axis=0) + page.concentrations - 1
    assert page.mode.x == pytest.approx(counts / counts.sum(), rel=1e-4)


def test_restored_image_is_stationary():
    page = recipe("imaging")
    image = page.result.x

    def value(x):
        rates = ndimage.convolve(x, page.psf) + 0.1
        down, across = np.diff(x, axis=0, append=x[-1:]), np.diff(x, axis=1, append=x[:, -1:])
        variation = np.sqrt(down**2 + across**2 + 0.3**2) - 0.3
        return (rates - page.counts * np.log(rates)).sum() + 0.1 * variation.sum()

    assert page.result.fun == pytest.approx(value(image), rel=1e-12)
    for step in 1e-4 * image * np.random.default_rng(0).normal(size=(5, *image.shape)):
        assert min(value(image + step), value(image - step)) > page.result.fun


def test_regressions_are_stationary():
    page = recipe("regression")
    X, weights = page.X, page.weights
    errors = 1 / (1 + np.exp(-X @ page.lasso.x)) - page.y
    assert_lasso_is_stationary(page.lasso.x, errors @ X / 600, 0.04 * weights, 1e-5)
    errors = page.years * np.exp(X @ page.frequency.x) - page.claims
    assert_lasso_is_stationary(page.frequency.x, errors @ X / 600, 0.1 * weights, 1e-5)
    assert np.flatnonzero(page.lasso.x).tolist() == [0, 1, 2, 30]
    assert np.flatnonzero(page.frequency.x).tolist() == [0, 30]

    slopes = (1 - page.counts / (page.W @ page.sources.x + 0.5)) @ page.W
    assert slopes.min() > -1e-4 and abs(slopes @ page.sources.x) < 1e-3


def test_completed_matrix_has_no_better_vertex():
    page = recipe("regression")
    x, gradient = page.filled.x, np.zeros(page.shape)
    gradient.flat[page.seen] = (x - page.ratings).flat[page.seen]
    assert np.linalg.norm(x, "nuc") <= 250 * (1 + 1e-9)
    assert np.vdot(gradient, x) + 250 * np.linalg.norm(gradient, 2) < 1e-7 * page.filled.fun


def test_graph_matches_scikit_learn():
    page = recipe("graphs")
    expected = graphical_lasso(page.S, 0.3, tol=1e-9, enet_tol=1e-11)[1]
    assert page.precision == pytest.approx(expected, abs=1e-4)
    assert (page.precision[page.truth != 0] != 0).all()

    x = page.path.x[page.best]
    likelihood = stats.multivariate_normal(cov=np.linalg.inv(x)).logpdf(page.standard[200:])
    assert page.held_out.value(x) == pytest.approx(-2 * likelihood.mean() - 20 * np.log(2 * np.pi))


def test_designs_meet_the_equivalence_theorem():
    page = recipe("design")
    V = page.candidates
    for x, prior, runs in (page.design.x, 0, 1), (page.more.x, page.U.T @ page.U, 12):
        variances = (V @ np.linalg.inv(prior + (V.T * x) @ V) * V).sum(axis=1)
        assert x.sum() == pytest.approx(runs)
        assert runs * variances.max() == pytest.approx(x @ variances, rel=1e-6)


def test_ellipsoid_matches_the_primal_problem():
    page = recipe("design")
    root, shift = cp.Variable((2, 2), PSD=True), cp.Variable((2, 1))
    least(-cp.log_det(root), cp.norm(root @ page.points.T + shift @ np.ones((1, 200)), axis=0) <= 1)
    assert page.shape == pytest.approx(np.linalg.inv(root.value @ root.value), rel=1e-3)
    assert page.centre == pytest.approx(-np.linalg.solve(root.value, shift.value)[:, 0], abs=1e-3)


def test_gap_makes_a_rough_ellipsoid_hold_every_point():
    page = recipe("design")
    rough = scfw.minimize(scfw.DOptimal(page.lifted), scfw.Simplex(), method="fw", atol=0.3)
    offsets = page.points - rough.x @ page.points
    shape = (2 + rough.gap) * (offsets.T * rough.x) @ offsets
    assert (offsets @ np.linalg.inv(shape) * offsets).sum(axis=1).max() <= 1 + 1e-12
    assert 1 < np.sqrt(np.linalg.det(shape) / np.linalg.det(page.shape)) <= np.exp(rough.gap / 2)


def exact_counts(state, qubits):
    """From the projectors (I ± P) / 2, which share nothing with the recipe's kets."""

    def chance(setting, bits):
        pairs = zip(setting, bits, strict=True)
        halves = [(np.eye(2) + (-1) ** int(bit) * np.array(PAULI[p])) / 2 for p, bit in pairs]
        return max(np.trace(reduce(np.kron, halves) @ state).real, 0)

    settings, outcomes = (["".join(s) for s in product(c, repeat=qubits)] for c in ("XYZ", "01"))
    return {setting: {bits: chance(setting, bits) for bits in outcomes} for setting in settings}


def test_leftmost_qubit_is_the_highest_bit():
    state = np.diag([0.0, 1, 0, 0])
    counts = exact_counts(state, 2)
    assert counts["ZZ"]["01"] == 1 and counts["ZX"]["00"] == 0.5 and counts["XZ"]["00"] == 0
    assert recipe("tomography").likeliest_state(counts) == pytest.approx(state, abs=1e-4)


def test_pauli_counts_give_back_a_complex_state_without_symmetry():
    factor = np.random.default_rng(0).normal(size=(8, 12, 2)) @ [1, 1j]
    state = factor @ factor.conj().T / np.vdot(factor, factor).real
    found = recipe("tomography").likeliest_state(exact_counts(state, 3))
    assert found == pytest.approx(state, abs=1e-4)
