cdef class Pattern:
    """Chosen entries of a symmetric matrix's upper triangle, by rows, packed as in Symmetric."""
    cdef Py_ssize_t p, size, n_panels
    cdef int tasks
    cdef readonly object rows, columns
    cdef const int[::1] row, column
    cdef double[::1] scale
    cdef Py_ssize_t[::1] starts
    # The same entries and their mirror images, and where each comes from.
    cdef Py_ssize_t[::1] full_starts, source
    cdef int[::1] full_column
    cdef double[::1] full_value, sums
    cdef object space
    cdef double* middle

    cdef void write(self, const double* packed, double* matrix) noexcept nogil
    cdef void read(self, const double* matrix, double* packed) noexcept nogil
    cdef int prepare(self) except -1
    # Room for a p x p matrix cut into panels; `owner` must be kept alive.
    cdef double* new_panels(self, list owner) except NULL
    cdef void cut(self, const double* matrix, double* panels) noexcept nogil
    # out = these entries of W @ V @ W, where V is zero but for these entries.
    cdef int sandwich(self, const double* panels, const double* v, double* out) except -1 nogil
