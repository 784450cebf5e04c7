"""The compiled methods take the same steps as the NumPy reference."""

import functools
import inspect
import itertools

import numpy as np
import pytest

import scfw
from support import objectives
from support.objectives import LOSSES, OBJECTIVES, SUMS
from support.sets import BUDGET_SETS, SETS, SIZE
from support.solving import PAPER_METHODS, STEPS, assert_same_path, solve
from support.storage import FORMATS

ROWS, COLUMNS = 43, 19
# Stop before differences of values, on which V2 and the line search rest, turn into rounding.
SHORT_RUN = {"max_iter": 20, "atol": 1e-4, "trace": True}
AXIAL = {
    "simplex": scfw.Simplex(),
    "nonnegative": scfw.NonnegativeL1Ball(1.5),
    "signed": scfw.L1Ball(1.2),
    "weighted": scfw.L1Ball(1.2, np.linspace(0.6, 1.7, COLUMNS)),
}

every_rule = pytest.mark.parametrize("rule", PAPER_METHODS)


def assert_agreement(objective, constraint, x0=None, **keywords):
    keywords = SHORT_RUN | keywords
    expected = solve(objective, constraint, x0, minimize=scfw.reference.minimize, **keywords)
    assert_same_path(solve(objective, constraint, x0, **keywords), expected)
    return expected


@functools.cache
def reference_path(loss, rule):
    f = LOSSES[loss](ROWS, COLUMNS).objective
    keywords = SHORT_RUN | PAPER_METHODS[rule]
    return solve(f, scfw.Simplex(), minimize=scfw.reference.minimize, **keywords)


@every_rule
@pytest.mark.parametrize("loss", LOSSES)
@pytest.mark.parametrize("storage", FORMATS)
def test_every_storage_format(storage, loss, rule):
    f = LOSSES[loss](ROWS, COLUMNS, FORMATS[storage]).objective
    result = solve(f, scfw.Simplex(), **SHORT_RUN, **PAPER_METHODS[rule])
    assert result.nit >= 10
    assert_same_path(result, reference_path(loss, rule))


@every_rule
@pytest.mark.parametrize("loss", LOSSES)
@pytest.mark.parametrize("constraint", AXIAL)
def test_penalties_over_simplex_and_balls(constraint, loss, rule):
    f = LOSSES[loss](ROWS, COLUMNS, penalised=True).objective
    assert_agreement(f, AXIAL[constraint], **PAPER_METHODS[rule])


@pytest.mark.parametrize("step", ["v1", "v2"])
@pytest.mark.parametrize("constraint", SETS)
def test_every_set(constraint, step):
    objective = LOSSES["Poisson"](least_count=0.25).objective  # so that no rate can rest on 0
    assert_agreement(objective, SETS[constraint][0], step=step, max_iter=10)


@every_rule
@pytest.mark.parametrize(
    ("case", "constraint"),
    [
        pytest.param(objectives.log_det(6), scfw.L1Ball(4), id="LogDet"),
        pytest.param(objectives.d_optimal(25, 4), scfw.Simplex(), id="DOptimal"),
        pytest.param(objectives.d_optimal(25, 4, True), scfw.Simplex(3), id="DOptimal-prior"),
    ],
)
def test_determinants(case, constraint, rule):
    x0 = case.point * constraint.radius / np.abs(case.point).sum()
    assert_agreement(case.objective, constraint, x0, **PAPER_METHODS[rule])


@every_rule
@pytest.mark.parametrize(
    "name", ["LogUtility-offset", "Quadratic", "LogBarrier", "RelativeEntropy", *SUMS]
)
def test_sums_and_their_terms(name, rule):
    case = OBJECTIVES[name]
    constraint = scfw.L1Ball(4) if name == "LogDet-sum" else scfw.Simplex()
    assert assert_agreement(case.objective, constraint, case.point, **PAPER_METHODS[rule]).nit


@pytest.mark.parametrize("step", STEPS)
@pytest.mark.parametrize(
    ("name", "constraint"),
    [
        *itertools.product(["LeastSquares", "sum-order-2"], BUDGET_SETS),
        *itertools.product(["LogDet"], ["Simplex", "Box", "KSparse"]),
    ],
)
def test_l1_penalty(name, constraint, step):
    case, random = OBJECTIVES[name], np.random.default_rng(0)
    weights, center = random.uniform(0, 2, case.point.shape), case.direction(random) / 10
    weights.flat[1] = 0
    penalty = scfw.L1(0.1 * np.abs(case.gradient(case.point)).max(), weights, center)
    keywords = PAPER_METHODS[step] | {"penalty": penalty, "max_iter": 10}
    assert assert_agreement(case.objective, SETS[constraint].constraint, **keywords).nit


def test_signature_is_that_of_minimize():
    assert inspect.signature(scfw.reference.minimize) == inspect.signature(scfw.minimize)


@pytest.mark.parametrize("constraint", [(), (None,), (scfw.Nonnegative(),)], ids=str)
def test_needs_a_bounded_set(constraint):
    with pytest.raises(ValueError, match="needs a bounded set"):
        scfw.reference.minimize(OBJECTIVES["Logistic"].objective, *constraint, penalty=scfw.L1(1))


@every_rule
def test_function_and_oracle_go_through_the_same_loop(rule):
    case, simplex = OBJECTIVES["LogUtility"], scfw.Simplex()
    twin, oracle = scfw.reference.objective(case.objective), scfw.reference.constraint(simplex)
    f = scfw.Function(twin.value, twin.gradient, twin.hessp, twin.M)
    x0, keywords = np.full(SIZE, 1 / SIZE), SHORT_RUN | PAPER_METHODS[rule]
    own = assert_agreement(f, scfw.Oracle(oracle.lmo, oracle.lloo), x0, **keywords)
    assert_same_path(solve(case.objective, simplex, x0, **keywords), own)


@pytest.mark.parametrize(
    ("keywords", "options"),
    [
        ({"step": "v2"}, {"gamma_up": 3.0}),
        ({"step": "v2"}, {"gamma_down": 0.5}),
        ({"step": "v2"}, {"lipschitz": 1e4}),
        ({"step": "v2"}, {"guided": False}),
        ({"step": "monotone"}, {"offset": 30}),
        ({"method": "lloo"}, {"sigma": 3e3}),
    ],
    ids=str,
)
def test_options_take_effect_in_both(keywords, options):
    f = OBJECTIVES["LogUtility"].objective
    changed = assert_agreement(f, scfw.Simplex(), options=options, **keywords)
    assert abs(changed.fun - assert_agreement(f, scfw.Simplex(), **keywords).fun) > 1e-6
