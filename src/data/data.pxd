# What the data layer offers: vectors in compact form, and matrices in any storage.
from .kernels cimport Arena


cdef class Atom:
    """A point stored by its non-zero entries: a vertex, or the target of a step."""
    cdef Py_ssize_t n, count
    cdef Arena arena
    cdef Py_ssize_t* index
    cdef double* value

    cdef void push(self, Py_ssize_t j, double value) noexcept nogil
    cdef void assign(self, const double* dense) noexcept nogil
    cdef double dot(self, const double* c) noexcept nogil
    cdef void add_to(self, double scale, double* out) noexcept nogil
    cdef void write(self, double* out) noexcept nogil


cdef class Basis:
    """The atoms of a working set, as the columns of V: first coordinates, then dense vectors.

    Either the vectors are vertices and there are no coordinates, or V is orthonormal and its
    one vector at most, the anchor, holds what is left of the start.
    """
    cdef readonly Py_ssize_t n, size
    cdef readonly object columns  # an array of distinct indices, ascending
    cdef readonly list vectors
    cdef readonly bint orthonormal
    cdef const Py_ssize_t[::1] index
    cdef Arena arena
    cdef const double** dense
    cdef double deadline  # after which no step will be taken in its span

    # out = V @ weights
    cdef void lift(self, const double* weights, double* out) noexcept nogil
    # out = V.T @ c
    cdef void reduce(self, const double* c, double* out) noexcept nogil
    # out = the diagonal of V.T @ diag(c) @ V
    cdef void reduce_diagonal(self, const double* c, double* out) noexcept nogil


# Asks for the lower triangle of H[chosen][:, chosen], in the count x count array `out`.
ctypedef struct Minor:
    const Py_ssize_t* chosen
    Py_ssize_t count
    Py_ssize_t known  # so many of the first rows are not needed
    bint single       # nor is more than float32's accuracy
    double* out
    double deadline   # after which any matrix will do


cdef class Matrix:
    """The data of a linear model, m x n. Not shared between solves: it holds scratch space."""
    cdef readonly Py_ssize_t m, n
    cdef int threads
    cdef double pass_cost  # of one product with a vector, in dense multiply-adds
    cdef bint is_diagonal
    cdef public Matrix squares  # for a blur, roughly the matrix of its entries' squares; else None
    # Beyond float64's rounding, a product is off by at most these times the norms of its result
    # and of its input.
    cdef double relative_error, absolute_error
    cdef double[::1] scratch

    # Scratch space that starts on a cache line, valid until the next call.
    cdef double* workspace(self, Py_ssize_t size) except NULL nogil

    # out = A @ x
    cdef int multiply(self, const double* x, double* out) except -1 nogil
    # out = A.T @ u
    cdef int multiply_transposed(self, const double* u, double* out) except -1 nogil
    # out = A.T @ (sqrt_curvature ** 2 * (A @ v)); `work` has room for m entries
    cdef int multiply_twice(self, const double* sqrt_curvature, const double* v, double* work,
                            double* out) except -1 nogil
    # out = ((sqrt_curvature[:, None] * A) ** 2).sum(axis=0); returns 0 if that would be dear
    cdef int column_norms2(self, const double* sqrt_curvature, double* out) except -1 nogil

    # One column at a time. Only for matrices whose column_cost is finite.
    cdef double column_cost(self, Py_ssize_t j) noexcept nogil
    cdef void add_column(self, Py_ssize_t j, double scale, double* out) noexcept nogil
    cdef double column_dot(self, Py_ssize_t j, const double* u) noexcept nogil

    # A[:, basis.columns], valid until the next call. None if time runs out, or if copying does not
    # pay and it is not for_gram.
    cdef Matrix select(self, Basis basis, bint for_gram)
    # A selection with one more column.
    cdef Matrix append(self, double[::1] column)
    # For a selection: a block of B.T @ B, where B = sqrt_curvature[:, None] * A.
    # It may first take shift[j] * centre from column j, where that gains accuracy.
    cdef int gram(self, Minor block, const double* sqrt_curvature, const double* centre,
                  const double* shift) except -1 nogil
    # What a product and such a block would cost for a selection of `count` columns.
    cdef double selection_cost(self, Py_ssize_t count) noexcept nogil
    cdef double gram_cost(self, Py_ssize_t count, Py_ssize_t known) noexcept nogil


# The matrix whose columns are these contiguous vectors of length m.
cdef Matrix from_columns(list columns, Py_ssize_t m, int threads)
