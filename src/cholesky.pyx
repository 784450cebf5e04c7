"""A Cholesky factor that gains or loses a row in O(k^2). LAPACK has no such update."""
from libc.math cimport hypot, sqrt

from .kernels cimport add, copy, integers, simd

import numpy as np


cdef class GrowingCholesky:
    def __init__(self, Py_ssize_t capacity):
        self.capacity, self.members = capacity, integers(capacity)
        self.rows = np.empty((capacity, capacity))

    cdef void append(self, Py_ssize_t member, const double* hessian_row,
                     double floor) noexcept nogil:
        cdef Py_ssize_t i
        cdef double* row = &self.rows[self.size, 0]
        for i in range(self.size):
            row[i] = hessian_row[self.members[i]]
        self.forward(row)
        row[self.size] = sqrt(max(hessian_row[member] - simd.dot(row, row, self.size), floor))
        self.members[self.size] = member
        self.size += 1

    cdef void remove(self, Py_ssize_t position) noexcept nogil:
        """The rows below move up, and Givens rotations clear what then sticks out."""
        cdef Py_ssize_t i, j
        cdef double length, cosine, sine, left, right
        self.size -= 1
        for i in range(position, self.size):
            copy(&self.rows[i + 1, 0], &self.rows[i, 0], i + 2)
            self.members[i] = self.members[i + 1]
        for j in range(position, self.size):
            length = hypot(self.rows[j, j], self.rows[j, j + 1])
            cosine, sine = self.rows[j, j] / length, self.rows[j, j + 1] / length
            for i in range(j, self.size):
                left, right = self.rows[i, j], self.rows[i, j + 1]
                self.rows[i, j] = cosine * left + sine * right
                self.rows[i, j + 1] = cosine * right - sine * left

    cdef void forward(self, double* v) noexcept nogil:
        cdef Py_ssize_t i
        for i in range(self.size):
            v[i] = (v[i] - simd.dot(&self.rows[i, 0], v, i)) / self.rows[i, i]

    cdef void backward(self, double* v) noexcept nogil:
        cdef Py_ssize_t i
        for i in range(self.size - 1, -1, -1):
            v[i] /= self.rows[i, i]
            add(-v[i], &self.rows[i, 0], v, i)
