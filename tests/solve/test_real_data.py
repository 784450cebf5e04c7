"""Public data sets whose optima are known."""

import functools

import numpy as np
import pytest

import scfw
from support import formulas
from support.real_data import AUTHORS_TRACES, OPTIMA, arrays, libsvm
from support.solving import PAPER_METHODS, assert_certified, assert_converged, solve

DATA_SETS = {
    "portfolio": ("nyse_o", "tse", "djia", "stocks500"),
    "mixture": ("tacks", "ashr", "mashr"),
    "poisson": ("a1a", "a2a", "a9a"),
    "poisson-tight": ("a1a", "a2a", "a9a"),
    "logistic": ("a1a", "a9a", "w8a"),
}
KEYS = [f"{kind}/{name}" for kind, names in DATA_SETS.items() for name in names]
FIRST_ORDER = {**PAPER_METHODS, "away": {"method": "away"}, "pairwise": {"method": "pairwise"}}


@functools.cache
def load(key):
    (kind, name), entry = key.split("/"), OPTIMA[key]
    if kind in ("portfolio", "mixture"):
        fields = ["relatives"] if kind == "portfolio" else ["likelihood", "weights"]
        return formulas.log_utility(*arrays(name, *fields)), scfw.Simplex()
    X, y = libsvm(name)
    if kind == "logistic":
        return formulas.logistic(X, y, entry["l2"]), scfw.L1Ball(entry["radius"])
    case = formulas.poisson(X, np.ones(len(y)), linear=entry["linear"])
    return case, scfw.NonnegativeL1Ball(entry["radius"])


def assert_brackets(result, entry):
    """The minimum lies in [fun - gap, fun] of the entry, whose fun is stored to 13 digits."""
    rounding = 5e-13 * abs(entry["fun"])
    assert result.fun - result.gap <= entry["fun"] + rounding
    assert result.fun >= entry["fun"] - entry["gap"] - rounding


def test_table_covers_every_known_optimum():
    assert sorted(OPTIMA) == sorted(KEYS)


@pytest.mark.parametrize("key", KEYS)
def test_auto_finds_the_optimum_and_its_support(key):
    case, constraint = load(key)
    result = scfw.minimize(case.objective, constraint)
    assert_converged(result)
    assert_certified(result, case, constraint, case.cancellation(result.x, constraint))
    assert_brackets(result, OPTIMA[key])
    if key.startswith("poisson/"):
        # One-hot features make the minimiser not unique. All minimisers share one gradient, and
        # with a slack budget each is 0 wherever that gradient is positive.
        may_be_used = case.gradient(result.x) < 1e-3
        assert not result.x[~may_be_used].any()
        assert OPTIMA[key]["support"] <= may_be_used.sum() <= OPTIMA[key]["support"] + 2
    else:
        assert np.count_nonzero(result.x) == OPTIMA[key]["support"]


@pytest.mark.parametrize("rule", FIRST_ORDER)
@pytest.mark.parametrize("key", KEYS)
def test_first_order_methods_keep_the_bracket(key, rule):
    case, constraint = load(key)
    result = solve(case.objective, constraint, max_iter=40, trace=True, **FIRST_ORDER[rule])
    assert result.nit > 0
    assert_certified(result, case, constraint, case.cancellation(result.x, constraint))
    assert_brackets(result, OPTIMA[key])
    # The bound holds at every iterate, where it comes from the running sums and the screen.
    highest_bound = np.max(result.trace.fun - result.trace.gap)
    assert highest_bound <= OPTIMA[key]["fun"] + 1e-12 * abs(OPTIMA[key]["fun"])


@pytest.mark.parametrize("screening", [True, False])
@pytest.mark.parametrize(("key", "size"), [("portfolio/djia", 30), ("poisson/a1a", 119)])
def test_v1_takes_the_steps_of_the_authors_code(key, size, screening):
    recorded = AUTHORS_TRACES[f"{key}/sc"]
    case, constraint = load(key)
    keywords = {"step": "v1", "rtol": 0, "atol": 0, "options": {"screening": screening}}
    x0 = np.full(size, 1 / size)
    trace = solve(case.objective, constraint, x0, max_iter=20, trace=True, **keywords).trace
    # Against extended precision, the record on djia is off by 2e-12 in steps and 3e-13 in gaps.
    np.testing.assert_allclose(trace.step[:20], recorded["alpha"][:20], rtol=1e-8, atol=1e-11)
    np.testing.assert_allclose(trace.gap[:20], recorded["gap"][:20], rtol=1e-8, atol=2e-12)
    np.testing.assert_allclose(trace.fun[:20], recorded["fun"][:20], rtol=1e-11)


@pytest.mark.parametrize(
    "minimize", [scfw.minimize, scfw.reference.minimize], ids=["core", "numpy"]
)
@pytest.mark.parametrize(
    # On djia, later decreases come near the rounding of the values that their test compares.
    ("key", "size", "count"),
    [("portfolio/djia", 30, 15), ("poisson/a1a", 119, 50)],
)
def test_v2_with_the_authors_constants_takes_their_steps(key, size, count, minimize):
    recorded = AUTHORS_TRACES[f"{key}/backtracking"]
    case, constraint = load(key)
    options = {"lipschitz": 1, "gamma_down": 0.25, "guided": False}
    keywords = {"step": "v2", "rtol": 0, "atol": 0, "options": options, "minimize": minimize}
    x0 = np.full(size, 1 / size)
    trace = solve(case.objective, constraint, x0, max_iter=count, trace=True, **keywords).trace
    np.testing.assert_allclose(trace.step[:-1], recorded["alpha"][:count], rtol=1e-8, atol=1e-11)
    np.testing.assert_allclose(trace.gap[:-1], recorded["gap"][:count], rtol=1e-8, atol=2e-12)
    np.testing.assert_allclose(trace.fun[:-1], recorded["fun"][:count], rtol=1e-11)
