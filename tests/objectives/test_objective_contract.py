"""What every objective promises. A new one needs only its line in support.objectives."""

import numpy as np
import pytest

import scfw
from support.objectives import OBJECTIVES
from support.solving import inner


@pytest.fixture(params=OBJECTIVES)
def case(request):
    return OBJECTIVES[request.param]


def directions(case, count=3):
    random = np.random.default_rng(0)
    return [case.direction(random) for _ in range(count)]


def derivative(function, h=1e-4):
    """At 0, with an error of order h^4."""
    return (8 * (function(h) - function(-h)) - function(2 * h) + function(-2 * h)) / (12 * h)


def test_table_covers_every_public_objective():
    public = {name for name in scfw.__all__ if hasattr(getattr(scfw, name), "hessp")}
    assert {type(case.objective).__name__ for case in OBJECTIVES.values()} == public | {
        "Combination"
    }


def test_value_and_gradient_match_the_formulas(case):
    f, x = case.objective, case.point
    assert f.value(x) == pytest.approx(case.value(x), rel=1e-13)
    np.testing.assert_allclose(f.gradient(x), case.gradient(x), rtol=1e-12, atol=1e-13)


def test_gradient_matches_finite_differences(case):
    f, x = case.objective, case.point
    for v in directions(case):
        expected = derivative(lambda t, v=v: f.value(x + t * v))
        assert inner(f.gradient(x), v) == pytest.approx(expected, rel=1e-7)


def test_hessp_matches_finite_differences(case):
    for v in directions(case):
        expected = derivative(lambda t, v=v: case.gradient(case.point + t * v))
        error = case.objective.hessp(case.point, v) - expected
        assert np.linalg.norm(error) <= 1e-8 * np.linalg.norm(expected)


def test_local_norm_is_the_hessian_norm(case):
    f, x = case.objective, case.point
    for v in directions(case):
        assert f.local_norm(x, v) ** 2 == pytest.approx(inner(v, f.hessp(x, v)), rel=1e-12)


@pytest.mark.parametrize(
    "name", [name for name in OBJECTIVES if OBJECTIVES[name].objective.M is not None]
)
def test_constants_bound_the_third_derivative(name):
    case = OBJECTIVES[name]
    f, x = case.objective, case.point
    assert 2 <= f.nu <= 4
    for v in directions(case, 20):
        third = derivative(lambda t, v=v: f.local_norm(x + t * v, v) ** 2)
        local = f.local_norm(x, v)
        assert abs(third) <= f.M * local**f.nu * np.linalg.norm(v) ** (3 - f.nu) + 1e-8 * local**2


def test_value_is_infinite_exactly_outside_the_domain(case):
    outside = -100 * case.point
    assert case.objective.value(outside) == (
        np.inf if case.has_barrier else pytest.approx(case.value(outside))
    )


def test_numpy_twin_agrees(case):
    f, twin, x = case.objective, scfw.reference.objective(case.objective), case.point
    (v,) = directions(case, 1)
    assert (twin.M, twin.nu) == (f.M, f.nu)
    assert twin.value(x) == pytest.approx(case.value(x), rel=1e-13)
    assert twin.local_norm(x, v) == pytest.approx(f.local_norm(x, v), rel=1e-12)
    np.testing.assert_allclose(twin.gradient(x), case.gradient(x), rtol=1e-12, atol=1e-13)
    np.testing.assert_allclose(twin.hessp(x, v), f.hessp(x, v), rtol=1e-11, atol=1e-12)


ROW = np.array([[3.0, 4.0]])


@pytest.mark.parametrize(
    "f",
    [
        scfw.LogUtility(ROW, [0.3]),
        scfw.Poisson(ROW, [5]),
        scfw.InversePower(ROW, 1),
        scfw.InversePower(ROW, 3.5),
        scfw.DOptimal(ROW.T),
    ],
    ids=repr,
)
def test_constant_is_attained_along_a_single_row(f):
    x, v = np.array([0.2, 0.1]), ROW[0] / 5
    third = derivative(lambda t: f.local_norm(x + t * v, v) ** 2)
    assert abs(third) == pytest.approx(f.M * f.local_norm(x, v) ** f.nu, rel=1e-8)


def test_rows_without_counts_are_linear_and_leave_the_constant_alone():
    f = scfw.Poisson(np.eye(3), [4, 0, 9])
    assert f.M == 1
    assert f.value([1, 0, 1]) == 2
    np.testing.assert_array_equal(f.gradient([1, 0, 1]), [-3, 1, -8])


def test_logistic_order_depends_on_the_ridge():
    X, y = np.array([[3.0, 4.0], [1.0, 0.0]]), [0, 1]
    plain, ridge = scfw.Logistic(X, y), scfw.Logistic(X, y, l2=0.25)
    assert (plain.nu, plain.M, ridge.nu, ridge.M) == (2, 5, 3, 10)


def test_scalar_linear_term_applies_to_every_entry():
    x = np.array([0.2, 0.5])
    with_term, without = (scfw.Poisson(ROW, [2], linear=q).value(x) for q in (3, None))
    assert with_term - without == pytest.approx(3 * x.sum())
