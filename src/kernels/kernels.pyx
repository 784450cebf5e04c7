"""Chooses the vector kernels at import, and owns the one thread pool."""
from cpython.buffer cimport PyBUF_C_CONTIGUOUS, PyBUF_FORMAT, PyBuffer_Release, PyObject_GetBuffer
from cpython.exc cimport PyErr_CheckSignals
from cpython.mem cimport PyMem_RawFree, PyMem_RawMalloc
from libc.math cimport INFINITY, NAN, fabs, hypot, isnan, sqrt
from libc.stdlib cimport getenv
from scipy.linalg.cython_blas cimport dgemm, dsyrk, dtrsm

import os
import numpy as np

include "memory.pxi"
include "shortcuts.pxi"
include "selection.pxi"
include "cholesky.pxi"


cdef extern from "kernels/kernels.h" nogil:
    const Kernels* scfw_kernels(int most_lanes)

cdef extern from "kernels/pool.h" nogil:
    void scfw_parallel(Task task, void* context, int count)
    double scfw_clock()

cdef extern from *:
    """
    #ifdef _MSC_VER
    #define _Thread_local __declspec(thread)
    #endif
    static _Thread_local double next_signal_check;
    static _Thread_local int alone;
    """
    double next_signal_check
    bint alone

_choice = os.environ.get("SCFW_KERNELS", "")
_lanes = {"": 8, "avx2": 4, "baseline": 2}
if _choice not in _lanes:
    raise ImportError(f"SCFW_KERNELS must be 'baseline', 'avx2' or unset, not {_choice!r}")
simd = scfw_kernels(_lanes[_choice])
NAME = simd.name.decode()

cdef const double SIGNAL_SECONDS = 0.04  # between two looks at Ctrl-C, each of which takes the GIL


cdef void parallel(Task task, void* context, int count) noexcept nogil:
    cdef int index
    if not alone:
        scfw_parallel(task, context, count)
        return
    for index in range(count):
        task(context, index, count)


def call_alone(function, *arguments):
    """Keep the call's tasks on this thread. They are split as usual, so the digits are the same."""
    global alone
    before, alone = alone, True
    try:
        return function(*arguments)
    finally:
        alone = before


cdef double clock() noexcept nogil:
    return scfw_clock()


cdef int check_signals() except -1 nogil:
    """Let Ctrl-C through. Cheap to call often."""
    global next_signal_check
    cdef double now = scfw_clock()
    if now >= next_signal_check:
        next_signal_check = now + SIGNAL_SECONDS
        with gil:
            PyErr_CheckSignals()
    return 0


cdef class Timer:
    def __init__(self, double seconds):
        self.deadline = scfw_clock() + seconds

    cdef int expired(self) except -1 nogil:
        check_signals()
        return is_past(self.deadline)


cdef void gemm(const double* left, const double* right, double* out, int rows, int inner,
               int columns, bint transposed, bint accumulate) noexcept nogil:
    # BLAS sees each block transposed, so it forms out.T = right.T @ left.T.
    cdef double one = 1, keep = accumulate
    cdef int left_step = rows if transposed else inner
    cdef char plain = b"N", left_form = b"T" if transposed else b"N"
    dgemm(&plain, &left_form, &columns, &rows, &inner, &one, <double*>right, &columns,
          <double*>left, &left_step, &keep, out, &columns)
