"""Ways to run a solve, and the promise that every result must keep."""

import warnings

import numpy as np
import pytest

import scfw
from support.sets import plain

STEPS = ("v1", "v2", "line_search", "standard", "monotone")
PAPER_METHODS = {
    **{step: {"method": "fw", "step": step} for step in STEPS},
    "lloo": {"method": "lloo"},
}
# With the default offset the first step lands on a vertex, which a barrier may not allow.
PAPER_METHODS["standard"]["options"] = {"offset": 3}


def solve(*arguments, minimize=scfw.minimize, **keywords):
    """For solves that are meant to stop early, and would warn of it."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", scfw.ConvergenceWarning)
        return minimize(*arguments, **keywords)


def iterates(objective, constraint, x0, **keywords):
    """The traced result, and the points x^0, x^1, ... that its entries describe."""
    points = [x0]
    result = solve(
        objective,
        constraint,
        x0,
        trace=True,
        callback=lambda state: points.append(state.x),
        **keywords,
    )
    assert len(points) == result.nit + 1
    return result, np.array(points)


def inner(a, b):
    return np.vdot(a, b).real


def assert_certified(result, case, constraint, cancellation=0.0):
    """x is feasible, and fun and gap are what the formulas give there."""
    x, gradient = result.x, case.gradient(result.x)
    twin = plain(constraint)
    minimum = twin.minimum(gradient)
    rounding = 1e-12 * (inner(np.abs(gradient), np.abs(x)) + abs(minimum)) + 1e-13 + cancellation
    assert twin.contains(x)
    assert result.fun == pytest.approx(case.value(x), rel=1e-12, abs=1e-12)
    gap = inner(gradient, x) - minimum
    expected = max(gap, result.gap) if twin.by_multipliers else gap
    if "TotalVariation" in repr(case.objective):  # it has a sharper bound of its own
        expected = min(expected, result.gap)
    assert result.gap == pytest.approx(expected, rel=1e-9, abs=rounding)
    assert result.success == (result.status is scfw.Status.CONVERGED)


def assert_converged(result, rtol=1e-8, atol=1e-8):
    assert result.status is scfw.Status.CONVERGED, result.message
    assert result.success
    assert 0 <= result.gap <= max(atol, rtol * abs(result.fun))


def assert_brackets(result, minimum):
    rounding = 1e-13 * max(1, abs(minimum))
    assert result.fun - result.gap - rounding <= minimum <= result.fun + rounding


def assert_same_optimum(result, other):
    """Both certificates bracket the one minimum, so they must overlap."""
    rounding = 1e-12 * max(1, abs(other.fun))
    assert result.fun - result.gap <= other.fun + rounding
    assert other.fun - other.gap <= result.fun + rounding


def assert_same_path(result, expected):
    assert (result.status, result.nit) == (expected.status, expected.nit)
    np.testing.assert_allclose(result.trace.step, expected.trace.step, rtol=1e-7)
    np.testing.assert_allclose(result.trace.fun, expected.trace.fun, rtol=1e-9, atol=1e-11)
    np.testing.assert_allclose(result.trace.gap, expected.trace.gap, rtol=1e-7, atol=1e-11)
    np.testing.assert_allclose(result.x, expected.x, rtol=0, atol=1e-9)


def price_ratios(periods, assets, seed=0):
    """The paper's synthetic portfolio."""
    return 1 + 0.1 * np.random.default_rng(seed).standard_normal((periods, assets))
