"""The span of a working set."""
from .kernels cimport add, clear, integers, simd


cdef class Basis:
    def __init__(self, Py_ssize_t n, columns, list vectors, bint orthonormal):
        cdef const double[::1] vector
        cdef Py_ssize_t j
        self.n, self.size = n, len(columns) + len(vectors)
        self.columns, self.vectors, self.orthonormal = columns, vectors, orthonormal
        self.index, self.addresses = columns, integers(len(vectors))
        for j, vector in enumerate(vectors):
            self.addresses[j] = <Py_ssize_t>&vector[0]

    cdef void lift(self, const double* weights, double* out) noexcept nogil:
        cdef Py_ssize_t j, first = self.index.shape[0]
        clear(out, self.n)
        for j in range(first):
            out[self.index[j]] = weights[j]
        for j in range(first, self.size):
            if weights[j] != 0:
                add(weights[j], <const double*>self.addresses[j - first], out, self.n)

    cdef void reduce(self, const double* c, double* out) noexcept nogil:
        cdef Py_ssize_t j, first = self.index.shape[0]
        for j in range(first):
            out[j] = c[self.index[j]]
        for j in range(first, self.size):
            out[j] = simd.dot(<const double*>self.addresses[j - first], c, self.n)
