"""A solve may lower BLAS's limit while it runs. It never raises it, and leaves it as it was."""

import contextlib
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from threadpoolctl import ThreadpoolController, threadpool_limits

import scfw
from host.test_concurrency import in_a_fork
from scfw._host import blas as _blas
from support.objectives import OBJECTIVES
from support.problems import PROBLEMS, build
from support.sets import SETS

pytestmark = pytest.mark.filterwarnings("ignore::scfw.ConvergenceWarning")
BLAS = ThreadpoolController().select(user_api="blas")
# CVXPY's solvers bring an OpenBLAS without threads, which another test may have loaded.
BLAS = BLAS.select(
    filepath=[lib["filepath"] for lib in BLAS.info() if lib.get("threading_layer") != "disabled"]
)
process_wide = pytest.mark.skipif(
    {library.get("threading_layer") for library in BLAS.info()} != {"pthreads"},
    reason="needs a BLAS with one limit for the whole process",
)
USERS_LIMIT = 4


def limits():
    return {library["num_threads"] for library in BLAS.info()}


@pytest.fixture(autouse=True)
def users_limit(monkeypatch):
    """Set on a thread that ends, so that threadpoolctl heeds any other."""
    monkeypatch.setattr(_blas, "CORES", 8)
    with threadpool_limits():
        with ThreadPoolExecutor(1) as pool:
            pool.submit(BLAS.limit, limits=USERS_LIMIT).result()
        yield


def limits_during(objective, constraint, **keywords):
    seen = set()
    scfw.minimize(objective, constraint, callback=lambda _: seen.update(limits()), **keywords)
    return seen


@contextlib.contextmanager
def paused_solve(n_threads):
    """Runs on another thread until the context ends."""
    inside, resume = threading.Event(), threading.Event()

    def pause(state):
        inside.set()
        resume.wait(30)

    with ThreadPoolExecutor(1) as pool:
        problem = build("LogUtility"), scfw.Simplex()
        solving = pool.submit(scfw.minimize, *problem, callback=pause, n_threads=n_threads)
        try:
            assert inside.wait(30)
            yield
        finally:
            resume.set()
    assert solving.result().success


@process_wide
def test_a_thread_that_lives_on_leaves_the_limit_to_others():
    with ThreadPoolExecutor(1) as pool:
        solve = pool.submit(limits_during, build("LogDet"), PROBLEMS["LogDet"].constraint)
        assert (solve.result(), limits()) == ({1}, {USERS_LIMIT})
        with threadpool_limits(1):
            assert limits() == {1}


@pytest.mark.parametrize("name", SETS)
def test_one_thread_holds_for_blas_too(name):
    problem = OBJECTIVES["LeastSquares"].objective, SETS[name].constraint
    assert limits_during(*problem, method="fw", max_iter=2, n_threads=1) == {1}


def test_large_tomography_keeps_to_the_users_limit():
    kets = np.random.default_rng(0).standard_normal((2100, 64)).view(complex)
    objective = scfw.Tomography(kets, np.ones(len(kets)))
    assert not objective._traits.blas_shares_threads
    with threadpool_limits(1):
        assert limits_during(objective, scfw.Spectraplex(), max_iter=2, n_threads=2) == {1}


@process_wide
@pytest.mark.parametrize(("first", "second"), [(1, 1), (1, 2), (2, 1), (2, 6)])
def test_overlapping_solves_each_keep_their_limit(first, second):
    with contextlib.ExitStack() as ends_last:
        with paused_solve(first):
            ends_last.enter_context(paused_solve(second))
            assert limits() == {min(first, second)}
        assert limits() == {min(second, USERS_LIMIT)}
    assert limits() == {USERS_LIMIT}


@process_wide
def test_an_exception_lifts_the_limit():
    with pytest.raises(ZeroDivisionError):
        scfw.minimize(build("DOptimal"), scfw.Simplex(), callback=lambda _: 1 / 0)
    assert limits() == {USERS_LIMIT}


@process_wide
def test_a_limit_that_the_user_sets_meanwhile_stays():
    with paused_solve(3):
        BLAS.limit(limits=2)
    assert limits() == {2}


@process_wide
@pytest.mark.skipif(sys.platform != "linux", reason="fork is safe on Linux only")
def test_a_forked_child_is_free_of_other_threads_solves():
    def in_child():
        return limits(), limits_during(build("DOptimal"), scfw.Simplex()), limits()

    with paused_solve(1):
        found = in_a_fork(in_child)
        assert limits() == {1}
    assert found == ({USERS_LIMIT}, {1}, {USERS_LIMIT})


def test_a_library_with_a_limit_for_each_thread(monkeypatch):
    class Library(threading.local):
        num_threads = USERS_LIMIT

        def set_num_threads(self, count):
            self.num_threads = count

    library, seen = Library(), []
    limit = _blas._ThreadLimit(library)
    monkeypatch.setattr(_blas, "_limits", lambda: [limit])
    with paused_solve(1):
        with _blas.blas_threads(2):
            seen.append(library.num_threads)
        seen.append(library.num_threads)
    assert seen == [2, USERS_LIMIT]
