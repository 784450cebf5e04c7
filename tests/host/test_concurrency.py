"""Threads, processes, pickles, long runs and warnings."""

import gc
import multiprocessing
import pickle
import sys
import threading
import tracemalloc
import warnings
from concurrent.futures import ThreadPoolExecutor

import joblib
import numpy as np
import pandas as pd
import pytest
from scipy import sparse
from threadpoolctl import threadpool_info, threadpool_limits

import scfw
from support.objectives import OBJECTIVES
from support.problems import DATA, METHODS, PROBLEMS, assert_true_gap, build, methods_for
from support.sets import SETS, SIZE
from support.solving import price_ratios, solve
from support.storage import FORMATS

pytestmark = pytest.mark.filterwarnings("ignore::scfw.ConvergenceWarning")
needs_fork = pytest.mark.skipif(sys.platform != "linux", reason="fork is safe on Linux only")
LARGE = price_ratios(600, 500)  # enough for a pass to be shared among threads


def outcome(objective, constraint, method="auto"):
    result = scfw.minimize(objective, constraint, method=method, max_iter=30, n_threads=2)
    return result.x.tolist(), result.fun, result.gap, result.nit, result.status


def in_threads(jobs):
    barrier = threading.Barrier(len(jobs))

    def work(job):
        barrier.wait(30)
        return [outcome(*job) for _ in range(3)]

    with ThreadPoolExecutor(len(jobs)) as pool:
        return list(pool.map(work, jobs))


@pytest.mark.parametrize("kind", PROBLEMS)
def test_threads_share_an_objective(kind):
    objective, constraint, pools = build(kind), PROBLEMS[kind].constraint, threadpool_info()
    jobs = [(objective, constraint, method) for method in methods_for(kind)]
    assert in_threads(jobs) == [[outcome(*job)] * 3 for job in jobs]
    assert threadpool_info() == pools


@pytest.mark.parametrize("store", [np.asarray, sparse.csr_array])
def test_threads_compete_for_the_workers(store):
    objective = scfw.LogUtility(store(LARGE))
    jobs = [(objective, scfw.Simplex(), method) for method in ("auto", "auto", "fw", "prox_newton")]
    assert in_threads(jobs) == [[outcome(*job)] * 3 for job in jobs]


@pytest.mark.parametrize("name", SETS)
def test_threads_share_a_set(name):
    job = (OBJECTIVES["LeastSquares"].objective, SETS[name].constraint)
    assert in_threads([job] * 2) == [[outcome(*job)] * 3] * 2


def test_blas_limit_is_lifted_when_solves_overlap():
    """This thread starts first, and the other ends last."""
    pools, inside, ended = threadpool_info(), threading.Event(), threading.Event()
    job, others = (build("DOptimal"), scfw.Simplex()), []

    def pause(state):
        inside.set()
        ended.wait(30)

    def start_other(state):
        others.append(pool.submit(scfw.minimize, *job, callback=pause))
        assert inside.wait(30)
        raise StopIteration

    with threadpool_limits(), ThreadPoolExecutor(1) as pool:
        scfw.minimize(*job, callback=start_other)
        ended.set()
        assert others[0].result().success
        assert threadpool_info() == pools


def test_joblib_workers():
    jobs = [(build(kind), problem.constraint) for kind, problem in PROBLEMS.items()]
    jobs.append((scfw.LogUtility(LARGE), scfw.Simplex()))  # joblib maps this one, read-only
    results = joblib.Parallel(2)(joblib.delayed(scfw.minimize)(*job) for job in jobs)
    for job, result in zip(jobs, results, strict=True):
        assert result.status is scfw.Status.CONVERGED
        np.testing.assert_allclose(result.x, scfw.minimize(*job).x, rtol=0, atol=1e-9)


def in_a_fork(function):
    context = multiprocessing.get_context("fork")
    reader, writer = context.Pipe(duplex=False)
    child = context.Process(target=lambda: writer.send(function()))
    child.start()
    try:
        assert reader.poll(30), "the child hangs or has died"
        return reader.recv()
    finally:
        child.kill()
        child.join()


def forkable_outcomes():
    return [
        outcome(scfw.LogUtility(LARGE), scfw.Simplex()),
        outcome(scfw.DOptimal(LARGE[:, :20]), scfw.Simplex()),
        outcome(OBJECTIVES["LeastSquares"].objective, SETS["Polytope"].constraint),
    ]


@needs_fork
def test_fork_after_a_threaded_solve():
    expected = forkable_outcomes()
    assert in_a_fork(forkable_outcomes) == expected


@needs_fork
def test_fork_while_another_thread_solves():
    expected = forkable_outcomes(), threadpool_info()
    inside, forked = threading.Event(), threading.Event()

    def pause(state):
        inside.set()
        forked.wait(30)

    with ThreadPoolExecutor(1) as pool:
        solving = pool.submit(scfw.minimize, build("DOptimal"), scfw.Simplex(), callback=pause)
        assert inside.wait(30)
        try:
            found = in_a_fork(lambda: (forkable_outcomes(), threadpool_info()))
        finally:
            forked.set()
    assert solving.result().success
    assert found == expected


def revived(value):
    return pickle.loads(pickle.dumps(value))


@pytest.mark.parametrize("name", [name for name in OBJECTIVES if name != "Function"])
def test_objectives_pickle(name):
    objective = OBJECTIVES[name].objective
    constraint = scfw.Spectraplex() if OBJECTIVES[name].point.ndim == 2 else scfw.Simplex()
    expected = outcome(objective, constraint)
    assert outcome(revived(objective), constraint) == expected
    assert (revived(objective).M, revived(objective).nu) == (objective.M, objective.nu)


def test_the_users_function_pickles():
    objective = revived(scfw.Function(np.linalg.norm, np.sign))
    assert (objective.value([3, -4]), objective.gradient([3, -4]).tolist()) == (5, [1, -1])


@pytest.mark.parametrize("form", FORMATS)
def test_every_storage_pickles(form):
    objective = revived(build("LogUtility", A=FORMATS[form](DATA)))
    result = scfw.minimize(objective, scfw.Simplex())
    assert result.success
    assert_true_gap(result, "LogUtility")


@pytest.mark.parametrize("name", SETS)
def test_sets_pickle(name):
    constraint, c = SETS[name].constraint, np.random.default_rng(0).standard_normal(SIZE)
    vertex = constraint.lmo(c)
    np.testing.assert_array_equal(revived(constraint).lmo(c), vertex)


def test_results_pickle():
    objective = scfw.LogUtility(pd.DataFrame(DATA, columns=list("abcd")))
    result = scfw.minimize(objective, scfw.Simplex(), trace=True)
    copy = revived(result)
    assert type(copy) is scfw.Result and copy.status is result.status
    assert (repr(copy), copy.keys()) == (repr(result), result.keys())
    pd.testing.assert_series_equal(copy.to_series(), result.to_series())
    np.testing.assert_equal(dict(copy.trace), dict(result.trace))


def test_ten_thousand_solves_leak_nothing():
    jobs = [
        (build(kind), problem.constraint, method)
        for kind, problem in PROBLEMS.items()
        for method in methods_for(kind)
    ]
    jobs += 4 * [job for job in jobs if isinstance(job[0], (scfw.LogUtility, scfw.LeastSquares))]
    interrupted = 0

    def interrupt(state):
        raise KeyboardInterrupt

    def run(count):
        nonlocal interrupted
        for k in range(count):
            objective, constraint, method = jobs[k % len(jobs)]
            callback = interrupt if k % 3 == 0 else None
            try:
                solve(
                    objective, constraint, method=method, max_iter=2, trace=True, callback=callback
                )
            except KeyboardInterrupt:
                interrupted += 1
        del objective, constraint
        gc.collect()
        # The interpreter's cache of attribute look-ups keeps up to 4096 names alive.
        getattr(sys, "_clear_internal_caches", sys._clear_type_cache)()
        return [sys.getrefcount(part) for job in jobs for part in job[:2]]

    references = run(400)
    blocks = sys.getallocatedblocks()
    assert run(9200) == references
    assert sys.getallocatedblocks() - blocks < 500
    tracemalloc.start()  # slow, but it also sees the buffers of arrays
    try:
        run(120)
        before = tracemalloc.get_traced_memory()[0]
        run(300)
        assert tracemalloc.get_traced_memory()[0] - before < 300 * 32
    finally:
        tracemalloc.stop()
    assert interrupted > 2000


def warnings_of(objective, constraint, **keywords):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        return scfw.minimize(objective, constraint, **keywords), caught


def assert_warns_once(status, objective, constraint, **keywords):
    result, caught = warnings_of(objective, constraint, **keywords)
    assert (result.status.name, result.success) == (status, False)
    assert [(w.category, w.filename) for w in caught] == [(scfw.ConvergenceWarning, __file__)]
    assert status in str(caught[0].message)
    assert f"gap {result.gap:.3g}" in str(caught[0].message)
    return result


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("status, limit", [("MAX_ITER", "max_iter"), ("TIME_LIMIT", "time_limit")])
def test_a_limit_warns_once(status, limit, method):
    keywords = {"method": method, limit: 0}
    result = assert_warns_once(status, build("LogUtility"), scfw.Simplex(), **keywords)
    assert_true_gap(result, "LogUtility")


@pytest.mark.parametrize("method", ["auto", "away", "pairwise", "newton", "prox_newton"])
def test_a_stall_warns_once(method):
    A = np.random.default_rng(0).standard_normal((40, 10))
    objective = scfw.LeastSquares(A, np.ones(40))
    assert_warns_once("STALLED", objective, scfw.L1Ball(5), method=method, rtol=0, atol=0)


def test_leaving_the_domain_warns_once():
    objective = scfw.LogUtility(np.eye(2))
    result = assert_warns_once(
        "LEFT_DOMAIN", objective, scfw.Simplex(), x0=[0.25, 0.75], step="standard"
    )
    assert (result.x.tolist(), result.gap) == ([0.25, 0.75], pytest.approx(2))


def test_converging_or_being_asked_to_stop_does_not_warn():
    def stop(state):
        raise StopIteration

    for status, keywords in (("CONVERGED", {}), ("CALLBACK", {"method": "fw", "callback": stop})):
        result, caught = warnings_of(build("LogUtility"), scfw.Simplex(), **keywords)
        assert (result.status.name, caught) == (status, [])
