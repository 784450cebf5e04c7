"""Lowers BLAS's threads during a solve: idle ones spin, and take the cores from our own."""

import contextlib
import functools
import os
import sys
import threading
from collections.abc import Iterator
from typing import Any

CORES = os.cpu_count() or sys.maxsize
NO_LIMIT = contextlib.nullcontext()  # spares the search for the libraries


class _Limit:
    """Keeps one library at the least of the user's limit and those of the running solves.

    threadpoolctl's own contexts must nest, which solves on several threads do not.
    """

    def __init__(self, library: Any) -> None:
        self.library = library
        self.requests: dict[object, tuple[int, int]] = {}  # the thread and the count of each solve
        self.users_limit = 0
        self.applied: int | None = None

    def update(self) -> None:
        if not self.requests and self.applied == self.users_limit:  # nothing to undo
            self.applied = None
            return
        current = self.library.num_threads
        if current != self.applied:  # not our doing
            self.users_limit = current
        wanted = min([self.users_limit, *(count for _, count in self.requests.values())])
        if wanted != current:
            self.library.set_num_threads(wanted)
            # threadpoolctl 3.8 would from now on ignore every thread but this one.
            if hasattr(self.library, "clear_controlling_thread"):
                self.library.clear_controlling_thread()
            current = self.library.num_threads
        self.applied = current if self.requests else None


class _ThreadLimit(_Limit, threading.local):
    """For a library that has a limit for each thread."""


def _is_process_wide(library: Any) -> bool:
    """Newer versions of threadpoolctl call MKL_Set_Num_Threads_Local instead."""
    uses_pthreads = getattr(library, "threading_layer", None) == "pthreads"
    return uses_pthreads or "MKL_Set_Num_Threads" in getattr(library, "check_symbols", ())


@functools.cache
def _limits() -> list[_Limit]:
    from threadpoolctl import ThreadpoolController

    libraries = ThreadpoolController().select(user_api="blas").lib_controllers
    return [
        _Limit(library) if _is_process_wide(library) else _ThreadLimit(library)
        for library in libraries
        if library.num_threads is not None
    ]


_lock = threading.RLock()


def blas_threads(count: int) -> contextlib.AbstractContextManager[None]:
    """BLAS uses at most `count` threads inside, and never more than it did outside."""
    return NO_LIMIT if count >= CORES else _limited(count)


@contextlib.contextmanager
def _limited(count: int) -> Iterator[None]:
    solve = object()
    try:
        with _lock:
            for limit in _limits():
                limit.requests[solve] = (threading.get_ident(), count)
                limit.update()
        yield
    finally:
        with _lock:
            for limit in _limits():
                limit.requests.pop(solve, None)
                limit.update()


def _forget_other_threads() -> None:
    """Their solves never end in a forked child."""
    _lock.release()
    survivor = threading.get_ident()
    for limit in _limits() if _limits.cache_info().currsize else ():
        limit.requests = {k: v for k, v in limit.requests.items() if v[0] == survivor}
        limit.update()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(
        before=_lock.acquire, after_in_parent=_lock.release, after_in_child=_forget_other_threads
    )
