"""Limits BLAS's threads during a solve: idle ones spin, and take the cores from our own."""

import contextlib
import functools
import os
import threading
from collections.abc import Iterator
from typing import Any


@functools.cache
def _controller() -> Any:
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController().select(user_api="blas")


class _Limit:
    """The limit is the whole process's, but threadpoolctl may heed only one thread.

    So every thread sets it, and on leaving restores what the first of them found.
    """

    def __init__(self) -> None:
        self.lock, self.users = threading.Lock(), 0
        self.limiter: Any = None
        self.local = threading.local()


_limit = _Limit()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=lambda: setattr(_limit, "lock", threading.Lock()))


@contextlib.contextmanager
def blas_threads(count: int | None) -> Iterator[None]:
    if count is None or getattr(_limit.local, "held", False):
        yield
        return
    with _limit.lock:
        limiter = _controller().limit(limits=count)
        if _limit.users == 0:
            _limit.limiter = limiter
        _limit.users += 1
        _limit.local.held = True
    try:
        yield
    finally:
        with _limit.lock:
            _limit.users -= 1
            _limit.local.held = False
            _limit.limiter.restore_original_limits()
