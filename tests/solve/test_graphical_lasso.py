"""LogDet under an l1 penalty or in an l1 ball: its blocks, its sweeps and their warm starts."""

import numpy as np
import pytest
from scipy import linalg

import scfw
from scfw._objectives.base import Needs
from scfw._solve.problem import Problem
from scfw._solve.settings import read_settings
from scfw._solve.starts import graphical_lasso
from scfw._validation.layout import Symmetric
from support.solving import assert_converged, solve

P = 40


def correlations(kind, samples=60, seed=0):
    random = np.random.default_rng(seed)
    draws = random.normal(size=(samples, P))
    if kind == "chain":
        draws = draws @ linalg.cholesky(linalg.toeplitz(0.8 ** np.arange(P)))
    else:
        groups = random.integers(1 if kind == "factor" else 8, size=P)
        draws += 1.5 * random.normal(size=(samples, 8))[:, groups]
    return np.corrcoef(draws, rowvar=False)


def weighing(kind):
    if kind == "uneven":  # not symmetric, and with an edge that is free
        weights = np.random.default_rng(1).uniform(0.5, 1.5, (P, P))
        weights[3, 30] = weights[30, 3] = 0
        return weights
    return np.ones((P, P)) - np.eye(P) * (kind == "free")


def plain_bounds(S, fees, X):
    """The penalised value at X, and a lower bound on the minimum, over all entries."""
    fees = (fees + fees.T) / 2
    value = np.vdot(S, X) - np.linalg.slogdet(X)[1] + np.vdot(fees, np.abs(X))
    pull = np.where(X == 0, np.clip(np.linalg.inv(X) - S, -fees, fees), fees * np.sign(X))
    return value, len(S) + 2 * np.log(np.diagonal(np.linalg.cholesky(S + pull))).sum()


def assert_optimal(result, S, fees):
    assert_converged(result)
    value, bound = plain_bounds(S, fees, result.x)
    assert result.fun == pytest.approx(value, rel=1e-10)
    assert value - bound <= 1e-8 * max(1, abs(value))


@pytest.mark.parametrize("weights", ["plain", "free", "uneven"])
@pytest.mark.parametrize("alpha", [0.6, 0.1])
@pytest.mark.parametrize(
    ("kind", "samples"), [("blocks", 60), ("chain", 60), ("factor", 60), ("factor", 12)]
)
def test_sweeps_alone_solve_by_alpha_and_by_radius(kind, samples, alpha, weights):
    S, weights = correlations(kind, samples), weighing(weights)
    result = scfw.minimize(scfw.LogDet(S), penalty=scfw.L1(alpha, weights))
    assert_optimal(result, S, alpha * weights)
    radius = np.vdot(weights, np.abs(result.x))
    twin = scfw.minimize(scfw.LogDet(S), scfw.L1Ball(radius, weights))
    assert_converged(twin)
    assert np.vdot(weights, np.abs(twin.x)) <= radius * (1 + 1e-14)
    assert twin.fun + alpha * radius == pytest.approx(result.fun, abs=1e-6)
    assert twin.marginals[0] == pytest.approx(-alpha, rel=1e-5)
    assert result.nit == twin.nit == 0


@pytest.mark.parametrize("method", ["newton", "prox_newton"])
def test_newton_steps_on_blocks(method, monkeypatch):
    monkeypatch.setattr(graphical_lasso, "MAX_SWEEPS", 1)
    S, penalty = correlations("blocks"), scfw.L1(0.45)
    assert Problem(scfw.LogDet(S), [], None, read_settings(), penalty).layout.size < P * P / 8
    result = scfw.minimize(scfw.LogDet(S), penalty=penalty, method=method)
    assert result.nit > 0
    assert_optimal(result, S, np.full((P, P), 0.45))


def test_a_model_on_blocks_is_the_whole_model_there():
    random, S = np.random.default_rng(0), correlations("factor")
    layout = Symmetric(P).in_blocks(random.permutation(P), np.array([0, 1, 4, 38, P]))
    X, V = (layout.unpack(layout.pack(full)) for full in (S, random.normal(size=(P, P))))
    W, model = np.linalg.inv(X), scfw.LogDet(S)._model(layout, Needs(1))
    assert model.py_move_to(layout.pack(X))
    assert model.py_value() == pytest.approx(np.vdot(S, X) - np.linalg.slogdet(X)[1])
    curved = layout.pack(W @ V @ W)
    np.testing.assert_allclose(model.py_gradient(), layout.pack(S - W), atol=1e-11)
    np.testing.assert_allclose(model.py_hessp(layout.pack(V)), curved, atol=1e-9)
    np.testing.assert_allclose(model.py_hessian() @ layout.pack(V), curved, atol=1e-9)
    assert model.py_segment(layout.pack(V)).py_curvature() == pytest.approx(curved @ layout.pack(V))


@pytest.mark.parametrize("multiple", [1, 3])
def test_a_balls_gap_counts_the_entries_that_were_screened_out(multiple, monkeypatch):
    """Even where the screen is wrong: here the blocks are those of a smaller ball."""
    by_radius = graphical_lasso.Sweeps.by_radius
    monkeypatch.setattr(graphical_lasso.Sweeps, "by_radius", lambda self, _: by_radius(self, 25))
    S = correlations("blocks")
    assert_converged(solve(multiple * scfw.LogDet(S), scfw.L1Ball(80)))
    result = solve(multiple * scfw.LogDet(S), scfw.L1Ball(80), max_iter=6)
    gradient = multiple * (S - np.linalg.inv(result.x))
    assert not result.success
    assert result.gap == pytest.approx(np.vdot(gradient, result.x) + 80 * np.abs(gradient).max())


@pytest.mark.parametrize("weights", ["plain", "free", "uneven"])
@pytest.mark.parametrize("kind", ["blocks", "factor"])
def test_any_warm_start_goes_through_the_sweeps(kind, weights):
    S, weights = correlations(kind, 30), weighing(weights)

    def fit(S, alpha, x0=None):
        return scfw.minimize(scfw.LogDet(S), None, x0, penalty=scfw.L1(alpha, weights))

    cold, other = fit(S, 0.4), correlations(kind, 30, seed=1)
    ball = scfw.L1Ball(np.vdot(weights, np.abs(cold.x)), weights)
    starts = [cold.x, fit(S, 0.5).x, fit(S, 0.1).x, fit(other, 0.4).x, np.eye(P) / 100]
    for x0 in [*starts, np.linalg.inv(S + np.eye(P))]:
        warm = fit(S, 0.4, x0)
        assert_optimal(warm, S, 0.4 * weights)
        assert warm.nit == 0
        if ball.contains(x0):
            twin = scfw.minimize(scfw.LogDet(S), ball, x0)
            assert (twin.success, twin.nit) == (True, 0)
            np.testing.assert_allclose(twin.x, cold.x, rtol=0, atol=1e-5)


@pytest.mark.parametrize("multiple", [1, 3])
def test_a_path_joins_blocks_and_takes_fewer_sweeps(multiple, monkeypatch):
    sweep, counts = graphical_lasso.Sweeps._sweep, []
    monkeypatch.setattr(graphical_lasso.Sweeps, "_sweep", lambda s: counts.append(1) or sweep(s))
    S, alphas = correlations("blocks"), multiple * np.geomspace(0.7, 0.1, 30)
    path = scfw.l1_path(multiple * scfw.LogDet(S), alphas=alphas)
    warm = len(counts)
    cold = [scfw.minimize(scfw.LogDet(S), penalty=scfw.L1(a / multiple)).fun for a in alphas]
    np.testing.assert_allclose(path.fun / multiple, cold, rtol=1e-8)
    assert 0 < warm < len(counts) - warm


def test_a_start_is_checked_and_kept_where_no_work_is_allowed():
    S, x0, penalty = correlations("blocks"), np.eye(P), scfw.L1(0.5)
    best = scfw.minimize(scfw.LogDet(S), penalty=penalty)
    for limit in ({"max_iter": 0}, {"time_limit": 0}):
        early = solve(scfw.LogDet(S), None, x0, penalty=penalty, **limit)
        np.testing.assert_array_equal(early.x, x0)
        assert early.fun - early.gap <= best.fun < early.fun
    late = solve(scfw.LogDet(S), None, penalty=penalty, time_limit=0)
    np.testing.assert_allclose(late.x, np.eye(P) / 1.5)
    assert late.fun - late.gap <= best.fun
    with pytest.raises(ValueError, match="x0 is outside the constraint"):
        scfw.minimize(scfw.LogDet(S), scfw.L1Ball(P / 2), x0)
    for entry in (0, 0), (0, 1):
        x0 = np.eye(P)
        x0[entry] = x0.T[entry] = -2
        with pytest.raises(ValueError, match="x0 is outside the objective's domain"):
            scfw.minimize(scfw.LogDet(S), None, x0, penalty=penalty)


def test_a_constant_variable_needs_a_weight():
    S = correlations("blocks")
    S[7] = S[:, 7] = 0
    result = scfw.minimize(scfw.LogDet(S), penalty=scfw.L1(0.5))
    assert_optimal(result, S, np.full((P, P), 0.5))
    with pytest.raises(ValueError, match=r"unbounded below: S\[7, 7\]"):
        scfw.minimize(scfw.LogDet(S), penalty=scfw.L1(0.5, weighing("free")))


@pytest.mark.parametrize("weights", ["plain", "free"])
def test_few_samples_with_variances_over_twelve_decades(weights):
    units, weights = np.logspace(-3, 3, P), weighing(weights)
    S = correlations("factor", 10) * np.outer(units, units)
    result = scfw.minimize(scfw.LogDet(S), penalty=scfw.L1(0.1, weights), max_iter=1)
    assert_converged(result)
    value, bound = plain_bounds(S, 0.1 * weights, result.x)
    assert bound - 1e-6 <= result.fun <= value + 1e-6 <= bound + 1e-4
    radius = np.vdot(weights, np.abs(result.x))
    twin = scfw.minimize(scfw.LogDet(S), scfw.L1Ball(radius, weights), max_iter=1)
    assert_converged(twin)
    assert twin.fun + 0.1 * radius == pytest.approx(result.fun, abs=1e-5)


def test_a_weight_of_minus_zero_spares_its_entry():
    S, prior = np.eye(30), np.full((30, 30), 0.5)
    S[0, 1] = S[1, 0] = 0.9
    prior[0, 1] = prior[1, 0] = 1
    weights = -np.log(prior)
    for terms in ({"penalty": scfw.L1(0.1, weights)}, {"constraint": scfw.L1Ball(15, weights)}):
        X = scfw.minimize(scfw.LogDet(S), **terms).x
        assert np.linalg.inv(X)[0, 1] == pytest.approx(0.9, abs=1e-4)


@pytest.mark.parametrize("seed", [87, 134, 248])
def test_a_ball_whose_norm_barely_depends_on_alpha(seed):
    random = np.random.default_rng(seed)
    blocks = [np.corrcoef(random.standard_normal((6, random.choice([5, 30])))) for _ in range(4)]
    faint, noise = 10 ** random.uniform(-5, -1), random.standard_normal((24, 48))
    S = linalg.block_diag(*blocks) + faint * noise @ noise.T / 48
    weights = 1 - np.eye(24) * (seed % 2 == 0)
    penalty = scfw.L1(np.abs(S[:6, 6:]).max() * random.uniform(0.9, 1.15), weights)
    radius = np.vdot(weights, np.abs(scfw.minimize(scfw.LogDet(S), penalty=penalty).x))
    assert_converged(scfw.minimize(scfw.LogDet(S), scfw.L1Ball(radius, weights)))
