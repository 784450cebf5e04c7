cdef class GrowingCholesky:
    """The factor L of H[members][:, members], kept up to date as members come and go."""
    cdef Py_ssize_t size, capacity
    cdef Py_ssize_t[::1] members
    cdef double[:, ::1] rows

    # `hessian_row` is H[member]. Its pivot is raised to `floor` if rounding has eaten it.
    cdef void append(self, Py_ssize_t member, const double* hessian_row,
                     double floor) noexcept nogil
    cdef void remove(self, Py_ssize_t position) noexcept nogil
    # v = inverse(L) @ v
    cdef void forward(self, double* v) noexcept nogil
    # v = inverse(L.T) @ v
    cdef void backward(self, double* v) noexcept nogil
