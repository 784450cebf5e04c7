from .atom cimport Atom
from .model cimport Model
from .region cimport Region


cdef enum:
    RUNNING = 100
    CONVERGED = 0, MAX_ITER, TIME_LIMIT, CALLBACK, STALLED, LEFT_DOMAIN


cdef class Progress:
    """Where a solve stands. It alone certifies a point and decides that the solve is over."""
    cdef readonly Model model
    cdef readonly Region region
    cdef double[::1] g
    cdef Atom vertex
    cdef readonly double fun, gap, baseline
    cdef readonly Py_ssize_t nit
    cdef bint fresh    # fun and gap were computed from x and the data alone
    cdef bint watched  # someone sees every iterate, so each needs its value and a true gap

    cdef double rtol, atol, started, deadline, next_display
    cdef Py_ssize_t max_iter
    cdef object observer, display, dual_gap
    cdef bint observed, tracing
    cdef double[:, ::1] history
    cdef double[::1] best_x
    cdef double best_fun, best_gap
    cdef bint at_best

    cdef double tolerance(self, double fun) noexcept nogil
    cdef int begin(self) except -1 nogil
    cdef int distrust(self) except -1 nogil
    cdef int measure(self, bint final) except -1 nogil
    cdef int try_dual_gap(self) except -1 nogil
    cdef int certify(self, bint final) except -1 nogil
    cdef int return_to_best(self) except -1 nogil
    cdef int out_of_time(self) except -1 nogil
    cdef int report(self) except -1 nogil
    cdef int record(self) except -1 nogil
    cdef void stepped(self, double step) noexcept nogil
    cdef int finish(self, int status) except -1 nogil
