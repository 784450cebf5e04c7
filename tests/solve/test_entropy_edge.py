"""KL where rows of the minimiser are 0 to within rounding."""

import numpy as np
import pytest
from scipy.optimize import linprog

import scfw
from support.solving import assert_converged


@pytest.mark.parametrize("pull", [30, 1000])
@pytest.mark.parametrize("seed", range(3))
def test_a_minimum_against_the_edge_is_certified(seed, pull):
    random, seen = np.random.default_rng(seed), []
    W = random.uniform(0, 1, (30, 10)) * (random.random((30, 10)) < 0.5)
    b, linear = random.lognormal(0, 1, 30), pull * random.standard_normal(10)
    objective = scfw.KL(W, b, linear)
    result = scfw.minimize(objective, scfw.Box(-1, 1), trace=True, callback=seen.append)
    assert_converged(result)
    assert [state.nit for state in seen] == list(range(1, len(result.trace.fun)))
    assert result.marginals == [None]
    z = W @ result.x
    assert z.min() > 0 and np.abs(result.x).max() <= 1
    assert result.fun == pytest.approx(z @ (np.log(z / b) - 1) + linear @ result.x, rel=1e-12)
    gradient = W.T @ np.log(z / b) + linear
    least = linprog(gradient, -W, np.zeros(30), bounds=(-1, 1)).fun
    assert gradient @ result.x - least < 1e-6 * abs(result.fun)


@pytest.mark.filterwarnings("ignore::scfw.ConvergenceWarning")
@pytest.mark.parametrize("seed", [*range(8), 39])
def test_a_start_on_the_edge_gives_a_result(seed):
    random = np.random.default_rng(seed)
    W = random.normal(size=(20, 6))
    W[:, 0] = abs(W[:, 0]) + 1
    objective = scfw.KL(W, np.exp(random.normal(size=20)), 200 * random.normal(size=6))
    first = scfw.minimize(objective, scfw.Box(-1, 1), method="prox_newton", max_iter=30)
    again = scfw.minimize(objective, scfw.Box(-1, 1), first.x, max_iter=200)
    assert again.fun - again.gap <= first.fun + 1e-12 * abs(first.fun)
    assert again.fun == pytest.approx(objective.value(again.x))


@pytest.mark.parametrize("seed", [4, 8, 11, 21])
def test_the_edge_is_certified_beside_rates_that_must_not_be_negative(seed):
    random = np.random.default_rng(seed)
    W = random.normal(size=(20, 6))
    W[:, 0] = abs(W[:, 0]) + 1
    b, linear = np.exp(random.normal(size=20)), 200 * random.normal(size=6)
    V = random.normal(size=(4, 6))
    objective = scfw.KL(W, b, linear) + scfw.Poisson(V, np.zeros(4))
    result = scfw.minimize(objective, scfw.Box(-1, 1))
    assert_converged(result)
    gradient = W.T @ np.log(W @ result.x / b) + linear + V.sum(axis=0)
    least = linprog(gradient, -np.vstack([W, V]), np.zeros(24), bounds=(-1, 1)).fun
    assert gradient @ result.x - least < 1e-6 * abs(result.fun)
