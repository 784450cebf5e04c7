# The span of a working set.


cdef class Basis:
    def __init__(self, Py_ssize_t n, columns, list vectors, bint orthonormal):
        cdef Py_ssize_t j
        self.n, self.size = n, len(columns) + len(vectors)
        self.columns, self.vectors, self.orthonormal = columns, vectors, orthonormal
        self.index, self.arena, self.deadline = columns, Arena(), INFINITY
        self.dense = <const double**>self.arena.empty(len(vectors))
        for j, vector in enumerate(vectors):
            self.dense[j] = self.arena.view(vector, n)

    cdef void lift(self, const double* weights, double* out) noexcept nogil:
        cdef Py_ssize_t j, first = self.index.shape[0]
        clear(out, self.n)
        for j in range(first):
            out[self.index[j]] = weights[j]
        for j in range(first, self.size):
            if weights[j] != 0:
                axpy(weights[j], self.dense[j - first], out, self.n)

    cdef void reduce(self, const double* c, double* out) noexcept nogil:
        cdef Py_ssize_t j, first = self.index.shape[0]
        for j in range(first):
            out[j] = c[self.index[j]]
        for j in range(first, self.size):
            out[j] = simd.dot(self.dense[j - first], c, self.n)

    cdef void reduce_diagonal(self, const double* c, double* out) noexcept nogil:
        cdef Py_ssize_t i, j, first = self.index.shape[0]
        self.reduce(c, out)
        for j in range(first, self.size):
            out[j] = 0
            for i in range(self.n):
                out[j] += c[i] * self.dense[j - first][i] * self.dense[j - first][i]
