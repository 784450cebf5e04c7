# A sparse matrix with one entry in each line, such as one that picks entries of x.


cdef class Selection(Sparse):
    """No entry of a product sums many terms, so there is no need of blocks or of threads."""

    cdef int dot_lines(self, const double* v, double* out) except -1 nogil:
        cdef Storage data = self.data
        cdef Py_ssize_t line
        for line in range(self.n_lines):
            out[line] = value_at(&data, line) * v[index_at(&data, line)]
        return check_signals()

    cdef int combine_lines(self, const double* c, double* out,
                           const double* v=NULL) except -1 nogil:
        cdef Storage data = self.data
        cdef Py_ssize_t line, at
        cdef double factor
        clear(out, self.length)
        for line in range(self.n_lines):
            at, factor = index_at(&data, line), c[line] * value_at(&data, line)
            out[at] += factor * factor * v[at] if v and factor else factor
        return check_signals()
