from .kernels cimport Lines
from .matrix cimport Matrix


cdef class Dense(Matrix):
    cdef Lines lines
    cdef bint by_rows, backward
    cdef Py_ssize_t n_lines, length
    cdef object owner        # keeps the entries alive
    cdef Py_ssize_t[::1] addresses
    cdef double[::1] scratch
    cdef dict copied         # column -> the address of its contiguous copy
    cdef list spare, slabs

    cdef double* workspace(self, Py_ssize_t size) except NULL nogil
    cdef double entry(self, Py_ssize_t line, Py_ssize_t position) noexcept nogil
    cdef int dot_lines(self, const double* v, double* out) except -1 nogil
    cdef int combine_lines(self, const double* c, double* out) except -1 nogil
    cdef Py_ssize_t[::1] copy_columns(self, const Py_ssize_t[::1] columns)
    cdef void write_columns(self, const Py_ssize_t* picks, Py_ssize_t count,
                            double** targets) noexcept nogil


# The matrix whose columns are these contiguous vectors of length m.
cdef Dense from_columns(list columns, Py_ssize_t m, int threads)
