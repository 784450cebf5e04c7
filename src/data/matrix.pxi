# The defaults that every storage format can use.

cdef enum:
    BURST = 100_000_000  # multiply-adds between two looks at Ctrl-C


cdef class Matrix:
    def __cinit__(self):
        self.scratch = None

    cdef double* workspace(self, Py_ssize_t size) except NULL nogil:
        if self.scratch is None or self.scratch.shape[0] < size + 8:
            with gil:
                self.scratch = np.empty(size + 8)
        return aligned(&self.scratch[0])

    cdef int multiply(self, const double* x, double* out) except -1 nogil:
        raise NotImplementedError

    cdef int multiply_transposed(self, const double* u, double* out) except -1 nogil:
        raise NotImplementedError

    cdef int multiply_twice(self, const double* sqrt_curvature, const double* v, double* work,
                            double* out) except -1 nogil:
        cdef Py_ssize_t i
        self.multiply(v, work)
        for i in range(self.m):
            work[i] = sqrt_curvature[i] * (sqrt_curvature[i] * work[i])
        return self.multiply_transposed(work, out)

    cdef int column_norms2(self, const double* sqrt_curvature, double* out) except -1 nogil:
        return 0

    cdef double column_cost(self, Py_ssize_t j) noexcept nogil:
        return INFINITY

    cdef void add_column(self, Py_ssize_t j, double scale, double* out) noexcept nogil:
        pass

    cdef double column_dot(self, Py_ssize_t j, const double* u) noexcept nogil:
        return 0

    cdef Matrix select(self, Basis basis, bint for_gram):
        return None

    cdef Matrix append(self, double[::1] column):
        return Bordered(self, column)

    cdef int gram(self, Minor block, const double* sqrt_curvature, const double* centre,
                  const double* shift) except -1 nogil:
        raise NotImplementedError

    cdef double selection_cost(self, Py_ssize_t count) noexcept nogil:
        return self.pass_cost

    cdef double gram_cost(self, Py_ssize_t count, Py_ssize_t known) noexcept nogil:
        return 2 * self.pass_cost * count

    def column_norms(self):
        cdef double[::1] ones = np.ones(self.m), squares = np.full(self.n, INFINITY)
        with nogil:
            self.column_norms2(&ones[0], &squares[0])
        return np.sqrt(squares)

    def matvec(self, const double[::1] x):
        if x.shape[0] != self.n:
            raise ValueError(f"x has {x.shape[0]} entries, not {self.n}")
        result = np.empty(self.m)
        cdef double[::1] out = result
        with nogil:
            self.multiply(&x[0], &out[0])
        return result

    def rmatvec(self, const double[::1] u):
        if u.shape[0] != self.m:
            raise ValueError(f"u has {u.shape[0]} entries, not {self.m}")
        result = np.empty(self.n)
        cdef double[::1] out = result
        with nogil:
            self.multiply_transposed(&u[0], &out[0])
        return result


cdef class Bordered(Matrix):
    """A matrix with one dense column on its right."""
    cdef Matrix left
    cdef double[::1] column, weighted, cross

    def __init__(self, Matrix left, double[::1] column):
        self.left, self.column = left, column
        self.m, self.n = left.m, left.n + 1
        self.pass_cost = left.pass_cost + left.m
        self.weighted, self.cross = reals(left.m), reals(left.n)

    cdef int multiply(self, const double* x, double* out) except -1 nogil:
        self.left.multiply(x, out)
        axpy(x[self.n - 1], &self.column[0], out, self.m)
        return 0

    cdef int multiply_transposed(self, const double* u, double* out) except -1 nogil:
        out[self.n - 1] = simd.dot(&self.column[0], u, self.m)
        return self.left.multiply_transposed(u, out)

    cdef int column_norms2(self, const double* sqrt_curvature, double* out) except -1 nogil:
        out[self.n - 1] = simd.product_norm2(&self.column[0], sqrt_curvature, self.m)
        return self.left.column_norms2(sqrt_curvature, out)

    cdef int gram(self, Minor block, const double* sqrt_curvature, const double* centre,
                  const double* shift) except -1 nogil:
        cdef Py_ssize_t i, j, count = block.count, last = count - 1
        cdef const Py_ssize_t* chosen = block.chosen
        cdef double* out = block.out
        if chosen[last] != self.n - 1:
            return self.left.gram(block, sqrt_curvature, NULL, NULL)
        if last:
            block.count, block.known = last, 0
            self.left.gram(block, sqrt_curvature, NULL, NULL)
        for i in range(last - 1, 0, -1):  # widen the rows in place, from the back
            for j in range(i, -1, -1):
                out[i * count + j] = out[i * last + j]
        for i in range(self.m):
            self.weighted[i] = sqrt_curvature[i] * (sqrt_curvature[i] * self.column[i])
        self.left.multiply_transposed(&self.weighted[0], &self.cross[0])
        for j in range(last):
            out[last * count + j] = self.cross[chosen[j]]
        out[last * count + last] = simd.product_norm2(&self.column[0], sqrt_curvature, self.m)
        return 0

    cdef double gram_cost(self, Py_ssize_t count, Py_ssize_t known) noexcept nogil:
        return self.left.gram_cost(count, 0) + self.pass_cost
