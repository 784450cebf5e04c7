"""Memory measurement, shared by the benchmark scripts."""

import tracemalloc
from collections.abc import Callable


def peak_bytes(work: Callable[[], object]) -> int:
    """The most that `work` holds at once from NumPy and Python; a bare malloc is not seen.

    Unlike the process's peak, this leaves out the interpreter and the making of the data.
    """
    tracemalloc.start()
    try:
        work()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
