"""Chooses the vector kernels at import, and owns the one thread pool."""
from cpython.exc cimport PyErr_CheckSignals

import os

import numpy as np


cdef extern from "kernels/kernels.h" nogil:
    const Kernels* scfw_kernels(int most_lanes)

cdef extern from "kernels/pool.h" nogil:
    void scfw_parallel(Task task, void* context, int count)
    double scfw_clock()

cdef extern from *:
    """
    #ifdef _MSC_VER
    static __declspec(thread) double next_signal_check;
    #else
    static _Thread_local double next_signal_check;
    #endif
    """
    double next_signal_check

_choice = os.environ.get("SCFW_KERNELS", "")
_lanes = {"": 8, "avx2": 4, "baseline": 2}
if _choice not in _lanes:
    raise ImportError(f"SCFW_KERNELS must be 'baseline', 'avx2' or unset, not {_choice!r}")
simd = scfw_kernels(_lanes[_choice])
NAME = simd.name.decode()

cdef object zeros = np.zeros
cdef object intp = np.dtype(np.intp)


cdef void parallel(Task task, void* context, int count) noexcept nogil:
    scfw_parallel(task, context, count)


cdef double clock() noexcept nogil:
    return scfw_clock()


cdef int check_signals() except -1 nogil:
    """Let Ctrl-C through. Cheap to call often: it takes the GIL only every 40 ms."""
    global next_signal_check
    cdef double now = scfw_clock()
    if now >= next_signal_check:
        next_signal_check = now + 0.04
        with gil:
            PyErr_CheckSignals()
    return 0


cdef object reals(Py_ssize_t size):
    return zeros(max(size, 1))


cdef object integers(Py_ssize_t size):
    return zeros(max(size, 1), intp)
