cdef class Matrix:
    """The data of a linear model, m x n. Not shared between solves: it holds scratch space."""
    cdef readonly Py_ssize_t m, n
    cdef int threads
    cdef double pass_cost  # of one product with a vector, in dense multiply-adds

    # out = A @ x
    cdef int multiply(self, const double* x, double* out) except -1 nogil
    # out = A.T @ u
    cdef int multiply_transposed(self, const double* u, double* out) except -1 nogil
    # out = A.T @ (root ** 2 * (A @ v)); `work` has room for m entries
    cdef int multiply_twice(self, const double* root, const double* v, double* work,
                            double* out) except -1 nogil
    # out = ((root[:, None] * A) ** 2).sum(axis=0); returns 0 if it cannot be had cheaply
    cdef int column_norms2(self, const double* root, double* out) except -1 nogil

    # One column at a time. Only for matrices whose column_cost is finite.
    cdef double column_cost(self, Py_ssize_t j) noexcept nogil
    cdef void add_column(self, Py_ssize_t j, double scale, double* out) noexcept nogil
    cdef double column_dot(self, Py_ssize_t j, const double* u) noexcept nogil

    # A[:, columns], valid until the next call. None if copying does not pay, unless for_gram.
    cdef Matrix select(self, const Py_ssize_t[::1] columns, bint for_gram)
    # A selection with one more column.
    cdef Matrix append(self, double[::1] column)
    # For a selection: the lower triangle of out = B.T @ B, B = root[:, None] * A[:, chosen].
    # It may first take shift[j] * centre from column j, where that gains accuracy.
    cdef int gram(self, const Py_ssize_t* chosen, Py_ssize_t count, const double* root,
                  const double* centre, const double* shift, double* out) except -1 nogil
