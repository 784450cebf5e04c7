"""Stopping a solve, watching it, and reading its result."""

import _thread
import io
import itertools
import sys
import threading
import time

import numpy as np
import pytest
from scipy import sparse
from scipy.optimize import OptimizeResult

import scfw
from scfw import Status
from support import formulas
from support.solving import (
    assert_certified,
    assert_converged,
    assert_same_optimum,
    assert_same_path,
    iterates,
    price_ratios,
    solve,
)
from support.storage import nonnegative_matrix

METHODS = ["auto", "fw", "lloo", "away", "pairwise", "newton", "prox_newton"]
SIMPLEX = scfw.Simplex()
# Dozens of columns share the optimum, so every method needs several iterations.
MIXTURE = formulas.log_utility(nonnegative_matrix(150, 300, density=0.1))
UNIFORM = np.full(300, 1 / 300)

every_method = pytest.mark.parametrize("method", METHODS)
pytestmark = pytest.mark.filterwarnings("error::scfw.ConvergenceWarning")


def stopped_short(status, case, *arguments, **keywords):
    """Solve, expecting this status with one warning, and a certificate all the same."""
    with pytest.warns(scfw.ConvergenceWarning) as caught:
        result = scfw.minimize(case.objective, SIMPLEX, *arguments, **keywords)
    assert result.status is status
    assert [str(warning.message) for warning in caught] == [f"{status.name}: {result.message}"]
    assert caught[0].filename == __file__
    assert f"{result.gap:.3g}" in result.message
    assert_certified(result, case, SIMPLEX)
    return result


@every_method
@pytest.mark.parametrize(("rtol", "atol"), [(0, 2.0), (0.01, 0), (0.01, 1e-9), (1e-9, 2.0)])
def test_stops_at_the_first_iterate_within_the_tolerance(method, rtol, atol):
    keywords = {"method": method, "rtol": rtol, "atol": atol, "trace": True}
    result = scfw.minimize(MIXTURE.objective, SIMPLEX, **keywords)
    assert_converged(result, rtol, atol)
    assert_certified(result, MIXTURE, SIMPLEX)
    assert (result.trace.gap > np.maximum(atol, rtol * np.abs(result.trace.fun)))[:-1].all()


@every_method
@pytest.mark.parametrize("max_iter", [0, 1, 2])
def test_iteration_limit(method, max_iter):
    result = stopped_short(Status.MAX_ITER, MIXTURE, UNIFORM, method=method, max_iter=max_iter)
    assert result.nit == max_iter
    assert np.array_equal(result.x, UNIFORM) == (max_iter == 0)


@every_method
def test_optimal_start_converges_whatever_the_limits(method):
    objective, best = scfw.LogUtility(np.eye(2), [3, 1]), [0.75, 0.25]
    result = scfw.minimize(objective, SIMPLEX, best, method=method, max_iter=0, time_limit=0)
    assert_converged(result)
    assert (result.nit, result.x.tolist()) == (0, best)


@every_method
def test_time_limit_of_zero_certifies_the_start(method):
    assert stopped_short(Status.TIME_LIMIT, MIXTURE, method=method, time_limit=0).nit == 0


@every_method
def test_time_limit_counts_the_time_spent_in_callbacks(method):
    def dawdle(state):
        time.sleep(0.11)

    keywords = {"method": method, "time_limit": 0.1, "callback": dawdle}
    result = stopped_short(Status.TIME_LIMIT, MIXTURE, **keywords)
    assert result.nit <= 1
    assert result.time >= 0.1


def test_time_limit_ends_a_solve_that_never_calls_back():
    keywords = {"step": "v1", "rtol": 0, "atol": 0, "max_iter": 10**15, "time_limit": 0.05}
    assert stopped_short(Status.TIME_LIMIT, MIXTURE, **keywords).time >= 0.05


def test_leaving_the_domain_returns_the_last_point_inside():
    result = stopped_short(Status.LEFT_DOMAIN, MIXTURE, UNIFORM, step="standard")
    assert result.nit == 0
    np.testing.assert_allclose(result.x, UNIFORM, rtol=1e-14)


def test_tolerance_below_rounding_stalls():
    """Inside a box the gap is a sum of sizes, which rounding cannot bring to 0 by luck."""
    data = np.random.default_rng(0).standard_normal((150, 41))
    objective = scfw.LeastSquares(data[:, 1:], data[:, 0])
    with pytest.warns(scfw.ConvergenceWarning, match="STALLED"):
        result = scfw.minimize(objective, scfw.Box(-1, 1), rtol=0, atol=1e-300)
    assert result.status is Status.STALLED
    assert result.gap < 1e-11


@every_method
def test_callback_stops_the_solve_without_a_warning(method):
    seen = []

    def stop_at_second(intermediate_result):
        seen.append(intermediate_result)
        if len(seen) == 2:
            raise StopIteration

    result = scfw.minimize(MIXTURE.objective, SIMPLEX, method=method, callback=stop_at_second)
    assert (result.status, result.nit) == (Status.CALLBACK, 2)
    assert_certified(result, MIXTURE, SIMPLEX)
    assert [state.nit for state in seen] == [1, 2]
    np.testing.assert_allclose(seen[-1].x, result.x, rtol=1e-13)
    for state in seen:
        gradient = MIXTURE.gradient(state.x)
        assert isinstance(state, OptimizeResult)
        assert state.fun == pytest.approx(MIXTURE.value(state.x), rel=1e-12)
        assert state.gap == pytest.approx(gradient @ state.x - gradient.min(), rel=1e-9)


@every_method
def test_callback_cannot_disturb_the_solve(method):
    keywords = {"method": method, "max_iter": 5, "trace": True}
    plain = solve(MIXTURE.objective, SIMPLEX, **keywords)
    watched = solve(MIXTURE.objective, SIMPLEX, callback=lambda s: s.x.fill(np.nan), **keywords)
    assert_same_path(watched, plain)


@every_method
def test_exception_in_a_callback_comes_through(method):
    error = LookupError("the caller's own")

    def fail(state):
        raise error

    with pytest.raises(LookupError) as caught:
        scfw.minimize(MIXTURE.objective, SIMPLEX, method=method, callback=fail)
    assert caught.value is error


@every_method
def test_trace_describes_each_iterate(method):
    result, points = iterates(MIXTURE.objective, SIMPLEX, UNIFORM, method=method, max_iter=150)
    trace, gradients = result.trace, np.array([MIXTURE.gradient(x) for x in points])
    assert {len(trace[name]) for name in ("fun", "gap", "step", "time")} == {len(points)}
    np.testing.assert_allclose(trace.fun, [MIXTURE.value(x) for x in points], rtol=1e-12)
    gaps = (gradients * points).sum(axis=1) - gradients.min(axis=1)
    np.testing.assert_allclose(trace.gap, gaps, rtol=1e-9, atol=1e-11)
    assert (trace.fun[-1], trace.gap[-1], trace.step[-1]) == (result.fun, result.gap, 0)
    assert (trace.step[:-1] > 0).all()
    assert (np.diff([0, *trace.time]) >= 0).all()


@every_method
def test_tracing_is_off_by_default_and_changes_nothing(method):
    plain = solve(MIXTURE.objective, SIMPLEX, method=method, max_iter=100)
    traced = solve(MIXTURE.objective, SIMPLEX, method=method, max_iter=100, trace=True)
    assert plain.trace is None
    np.testing.assert_array_equal(plain.x, traced.x)


@every_method
def test_ctrl_c_interrupts_the_compiled_loop(method):
    """The interrupt comes from another thread, so this also shows that the GIL is released."""
    random = np.random.default_rng(0)
    A = random.standard_normal((1500, 1500)) * np.geomspace(1, 1e-5, 1500)[:, None]
    objective = scfw.LeastSquares(A, A @ random.dirichlet(np.ones(1500)))
    limit, finished = 20, threading.Event()
    keywords = {"method": method, "rtol": 0, "atol": 0, "max_iter": 10**15, "time_limit": limit}
    main, seen_at = threading.get_ident(), []

    def interrupt_once_in_the_core():
        # While the compiled loop runs, the innermost Python frame stays on the line that calls it.
        while not finished.wait(0.005):
            frame = sys._current_frames()[main]
            seen_at.append((frame.f_code.co_name, frame.f_lasti))
            if seen_at[-1][0] == "run" and seen_at[-3:] == seen_at[-1:] * 3:
                _thread.interrupt_main()
                return

    watcher = threading.Thread(target=interrupt_once_in_the_core)
    watcher.start()
    started = time.perf_counter()
    try:
        with pytest.raises(KeyboardInterrupt) as caught:
            solve(objective, SIMPLEX, **keywords)
    finally:
        finished.set()
        watcher.join()
    assert time.perf_counter() - started < limit
    # Had the loop ignored the signal, Python would have raised it only after the loop returned.
    assert any(str(entry.path).endswith((".pyx", ".pxi")) for entry in caught.traceback)
    after = solve(objective, SIMPLEX, method=method, max_iter=1, trace=True)
    assert after.fun < after.trace.fun[0]


@pytest.fixture(scope="module", params=["dense", "sparse"])
def large(request):
    """Large enough for its passes to be shared among threads."""
    if request.param == "dense":
        return formulas.log_utility(price_ratios(3000, 500))
    random = np.random.default_rng(0)
    X = sparse.csr_array(
        random.standard_normal((20_000, 100)) * (random.random((20_000, 100)) < 0.4)
    )
    return formulas.logistic(X, X[:, :10].sum(axis=1) + random.logistic(size=20_000) > 0)


@every_method
def test_threads_do_not_change_the_answer(method, large):
    keywords = {"method": method, "max_iter": 20}
    one, *more = (solve(large.objective, SIMPLEX, n_threads=n, **keywords) for n in (1, 2, 3))
    for result in more:
        assert_certified(result, large, SIMPLEX)
        assert_same_optimum(result, one)
        assert result.status is one.status
        np.testing.assert_allclose(result.x, one.x, rtol=0, atol=1e-9)


@every_method
def test_verbose_shows_the_start_and_the_end(method, capsys):
    quiet = solve(MIXTURE.objective, SIMPLEX, UNIFORM, method=method, max_iter=50)
    assert capsys.readouterr() == ("", "")
    result = solve(MIXTURE.objective, SIMPLEX, UNIFORM, method=method, max_iter=50, verbose=True)
    np.testing.assert_array_equal(result.x, quiet.x)
    header, first, *_, last, closing = capsys.readouterr().out.splitlines()
    assert header.split() == ["iteration", "value", "gap", "support", "time"]
    assert closing == f"{result.status.name} ({result.method})"
    for line, nit, x in ((first, 0, UNIFORM), (last, result.nit, result.x)):
        iteration, value, _, support, _ = line.split()
        assert (int(iteration), int(support)) == (nit, np.count_nonzero(x))
        assert float(value) == pytest.approx(MIXTURE.value(x), rel=1e-11)
    assert float(last.split()[2]) == pytest.approx(result.gap, rel=1e-2)


@pytest.mark.parametrize("place", ["terminal", "notebook"])
def test_verbose_rewrites_one_line_while_it_runs(place, monkeypatch):
    screen = io.StringIO()
    screen.isatty = lambda: place == "terminal"
    monkeypatch.setattr(sys, "stdout", screen)
    if place == "notebook":
        monkeypatch.setitem(sys.modules, "ipykernel", object())
    solve(MIXTURE.objective, SIMPLEX, max_iter=2, verbose=True, callback=lambda _: time.sleep(0.11))
    _, live, _ = screen.getvalue().rstrip("\n").split("\n")
    shown = [int(version.split()[0]) for version in live.split("\r")[1:]]
    assert (shown[0], shown[-2:]) == (0, [2, 2])
    assert all(a <= b for a, b in itertools.pairwise(shown))


def test_repr_is_short_and_lists_the_largest_entries_first():
    weights = np.zeros(400)
    weights[[7, 300, 42]] = 1, 5, 2
    result = scfw.minimize(scfw.LogUtility(np.eye(400), weights), SIMPLEX, rtol=0, trace=True)
    headline, fun, gap, x = repr(result).splitlines()
    assert str(result) == repr(result)
    assert headline.startswith(f"Result: CONVERGED by {result.method} in {result.nit} iterations")
    assert float(fun.removeprefix("  fun:")) == pytest.approx(result.fun, rel=1e-11)
    assert float(gap.removeprefix("  gap:")) == pytest.approx(result.gap, rel=1e-2)
    assert x.strip() == "x: shape (400,), 3 non-zero; largest 300: 0.625, 42: 0.25, 7: 0.125"


def test_repr_of_a_matrix_and_of_the_origin():
    matrix = scfw.minimize(scfw.LogDet(np.eye(3)), scfw.L1Ball(1))
    origin = scfw.minimize(scfw.Poisson(np.eye(2), [0, 0]), scfw.NonnegativeL1Ball(1))
    assert repr(matrix).endswith("shape (3, 3), 3 non-zero")
    assert repr(origin).endswith("shape (2,), 0 non-zero")


@pytest.fixture
def pd():
    return pytest.importorskip("pandas")


@pytest.fixture
def table(pd):
    return pd.DataFrame(np.eye(3), index=["mon", "tue", "wed"], columns=["oil", "tin", "tea"])


def test_column_labels_come_back(pd, table):
    result = scfw.minimize(scfw.LogUtility(table, pd.Series([1, 0, 3], table.index)), SIMPLEX)
    series = result.to_series()
    assert series.to_dict() == pytest.approx({"oil": 0.25, "tin": 0, "tea": 0.75})
    assert "tea: 0.75, oil: 0.25" in repr(result)
    assert not np.shares_memory(series.to_numpy(), result.x)
    with pytest.raises(ValueError, match="to_series"):
        result.to_frame()


def test_labels_of_logarithms_candidates_and_matrices(table):
    logs = scfw.minimize(scfw.LogUtility(table, log=True), SIMPLEX)
    design = scfw.minimize(scfw.DOptimal(table), SIMPLEX)
    precision = scfw.minimize(scfw.LogDet(table.T @ table), scfw.L1Ball(1))
    assert logs.to_series().index.equals(table.columns)
    assert design.to_series().index.equals(table.index)
    assert precision.to_frame().loc["tin", "tin"] == pytest.approx(1 / 3)
    with pytest.raises(ValueError, match="to_frame"):
        precision.to_series()


def test_series_without_labels_counts_from_zero(table):
    result = scfw.minimize(scfw.LogUtility(table.to_numpy()), SIMPLEX)
    assert result.to_series().index.tolist() == [0, 1, 2]


# The argument's name, the axis of the table that it runs along, and a use of it.
LABELLED = [
    ("weights", 0, lambda A, s: scfw.LogUtility(A, s)),
    ("counts", 0, lambda A, s: scfw.Poisson(A, s)),
    ("background", 0, lambda A, s: scfw.Poisson(A, [1, 1, 1], s)),
    ("y", 0, lambda A, s: scfw.Logistic(A, s)),
    ("offset", 0, lambda A, s: scfw.Logistic(A, [0, 1, 1], s)),
    ("weights", 0, lambda A, s: scfw.Logistic(A, [0, 1, 1], weights=s)),
    ("b", 0, lambda A, s: scfw.LeastSquares(A, s)),
    ("b", 0, lambda A, s: scfw.KL(A, s)),
    ("linear", 1, lambda A, s: scfw.LogUtility(A, linear=s)),
    ("x0", 1, lambda A, s: scfw.minimize(scfw.LogUtility(A), SIMPLEX, s)),
    ("upper", 1, lambda A, s: scfw.minimize(scfw.LogUtility(A), scfw.CappedSimplex(s))),
    ("weights", 1, lambda A, s: scfw.minimize(scfw.LogUtility(A), scfw.L1Ball(1, s))),
]


@pytest.mark.parametrize(("name", "axis", "use"), LABELLED, ids=[row[0] for row in LABELLED])
def test_series_in_another_order_is_refused(name, axis, use, pd, table):
    aligned = pd.Series([0.5, 0.25, 0.25], table.axes[axis])
    use(table, aligned)
    with pytest.raises(ValueError, match=f"index of {name} differs.*position 1"):
        use(table, aligned.iloc[[0, 2, 1]])
