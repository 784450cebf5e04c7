# Data known only through its products with vectors, such as a blur or a projector.


cdef int call_product(function, const double* v, Py_ssize_t size, double* out,
                      Py_ssize_t out_size) except -1:
    """An overflow of ours gives NaN, as stored data would, and is not blamed on the function."""
    vector = to_array(v, size)
    if not (isfinite(simd.dot(v, v, size)) or np.isfinite(vector).all()):
        return from_array(np.full(out_size, np.nan), out, out_size)
    return from_array(function(vector), out, out_size)


cdef class Implicit(Matrix):
    cdef object forward, adjoint
    cdef dict columns

    def __init__(self, forward, adjoint, tuple shape, int threads, cost=None, rounding=(0, 0)):
        """Both functions return contiguous float64 vectors. `cost` is by default an FFT's."""
        self.forward, self.adjoint, self.threads, self.columns = forward, adjoint, threads, {}
        self.m, self.n = shape
        self.pass_cost = cost or 200.0 * (self.m + self.n)
        self.relative_error, self.absolute_error = rounding

    cdef int multiply(self, const double* x, double* out) except -1 nogil:
        with gil:
            return call_product(self.forward, x, self.n, out, self.m)

    cdef int multiply_transposed(self, const double* u, double* out) except -1 nogil:
        with gil:
            return call_product(self.adjoint, u, self.m, out, self.n)

    cdef Matrix select(self, Basis basis, bint for_gram):
        if not for_gram:
            return None
        known, self.columns = self.columns, {}
        for j in np.asarray(basis.index).tolist():
            if j not in known:
                if is_past(basis.deadline):
                    return None
                known[j] = self.matvec(np.eye(1, self.n, j)[0])
                check_signals()
            self.columns[j] = known[j]
        return from_columns(list(self.columns.values()), self.m, self.threads)

    cdef double gram_cost(self, Py_ssize_t count, Py_ssize_t known) noexcept nogil:
        """Each new column takes a product, and they are all dense."""
        return self.pass_cost * (count - known) + dense_gram_cost(self.m, count, known)
