"""How many threads scfw may use when the caller does not say."""

import os
import sys
from contextvars import ContextVar
from types import FrameType

from .._core.kernels import environment
from .blas import blas_threads
from .cpu_quota import cpu_quota

MAX_THREADS = 64  # the size of the core's pool
MAX_DEFAULT_THREADS = 16  # passes over the data are bound by memory, so more seldom help

_solve: ContextVar["solve_threads | None"] = ContextVar("scfw_threads", default=None)
_last_solve_threads = 1


def pool_is_allowed() -> bool:
    """An objective is built before its solve's n_threads is known, so it goes by the last one's."""
    return _last_solve_threads > 1


def default_threads() -> int:
    """The running solve's threads, or else the cores that the process or the task may use."""
    if running := _solve.get():
        return running.count
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    wanted = _openmp_setting(b"OMP_NUM_THREADS") or (
        1 if in_cluster_task() or in_local_task() else MAX_DEFAULT_THREADS
    )
    limit = _openmp_setting(b"OMP_THREAD_LIMIT") or MAX_THREADS
    return min(wanted, limit, cores or 1, cpu_quota() or MAX_THREADS, MAX_THREADS)


class solve_threads:
    """A context that makes a solve's n_threads hold for all that it calls, BLAS included."""

    def __init__(self, count: int, claimed: bool = False) -> None:
        """`claimed`: as after claim_cores."""
        self.count, self.limits = count, [blas_threads(1 if claimed else count)]

    def __enter__(self) -> None:
        global _last_solve_threads
        self.limits[0].__enter__()
        self.token, _last_solve_threads = _solve.set(self), self.count

    def __exit__(self, *_: object) -> None:
        _solve.reset(self.token)
        for limit in self.limits:
            limit.__exit__(None, None, None)


def claim_cores() -> int:
    """Hold BLAS to one thread for the rest of the solve, whose own threads are about to call it.

    Returns their number.
    """
    solve = _solve.get()
    assert solve is not None
    if len(solve.limits) == 1:
        limit = blas_threads(1)
        limit.__enter__()
        solve.limits.append(limit)
    return solve.count


def _openmp_setting(name: bytes) -> int:
    """The first of a list is for the outermost level. OpenMP ignores what is not positive."""
    if not (setting := environment(name)):
        return 0
    first = setting.partition(b",")[0].strip().removeprefix(b"+")
    return int(first) if first.isdigit() else 0


def in_cluster_task() -> bool:
    """Whether this thread is running a task for a worker of dask.distributed."""
    state = getattr(sys.modules.get("distributed.worker"), "thread_state", None)
    return hasattr(state, "start_time")


def in_local_task() -> bool:
    """Whether it is running one for a local Dask scheduler, which only the stack can tell."""
    execute_task = getattr(sys.modules.get("dask.local"), "execute_task", None)
    if execute_task is None:
        return False
    frame: FrameType | None = sys._getframe()
    while frame is not None and frame.f_code is not execute_task.__code__:
        frame = frame.f_back
    return frame is not None
