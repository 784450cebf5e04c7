from .budget cimport Budget
from .cholesky cimport GrowingCholesky
from .progress cimport Progress


cdef class ActiveSetQP:
    cdef GrowingCholesky factor
    cdef Py_ssize_t k
    cdef double* hessian
    cdef double[::1] x, lower, upper, cost, g, ridge, d, residual, side, a, b
    cdef Py_ssize_t[::1] state
    cdef double slack, price
    cdef bint tight, equality

    # out[chosen] = argmin of g @ d + d @ H @ d / 2 over x + d in the set, the rest of d being 0.
    # H is k x k, whole and symmetric.
    cdef int solve(self, Budget region, const double* x, const double* g, const Py_ssize_t* chosen,
                   Py_ssize_t k, double* hessian, double* out, Progress progress) except -1 nogil
    cdef void regularise(self, double radius) noexcept nogil
    cdef void release(self, Py_ssize_t j, double side) noexcept nogil
    cdef void face_step(self) noexcept nogil
    cdef double segment_end(self, Py_ssize_t j, double pace) noexcept nogil
    cdef Py_ssize_t walk(self) noexcept nogil
    cdef Py_ssize_t release_best(self) noexcept nogil
