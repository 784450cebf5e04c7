cdef class Atom:
    """A point stored by its non-zero entries: a vertex, or the target of a step."""
    cdef Py_ssize_t n, count
    cdef Py_ssize_t[::1] index
    cdef double[::1] value

    cdef void push(self, Py_ssize_t j, double value) noexcept nogil
    cdef void assign(self, const double* dense) noexcept nogil
    cdef double dot(self, const double* c) noexcept nogil
    cdef void add_to(self, double scale, double* out) noexcept nogil
    cdef void write(self, double* out) noexcept nogil
