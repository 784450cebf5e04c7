from .model cimport Model


cdef enum:
    LOW_RANK = 4  # the largest update that is worth making in place of a factorisation


cdef class Determinant(Model):
    """-ln det(X) + linear @ x, for a p x p symmetric X that is affine in x.

    Along a segment X moves by t (T - pull X). The eigenvalues of inverse(X) T give the whole of
    phi; when T has low rank they cost O(p^2), and so does the new inverse.
    """
    cdef int p, threads
    cdef const double[::1] linear  # None for zero
    cdef double[:, ::1] inverse, factor, work
    cdef double log_det, factor_log_det, factored_at
    cdef bint low_rank, has_spectrum
    cdef bint is_fresh  # the inverse comes from a factorisation, not from updates
    cdef int rank
    cdef double[::1] spectrum, lapack
    cdef double[:, ::1] span, images  # T's range, by rows; inverse(X) @ its eigenvectors

    # For subclasses.
    # out = X at this x. Without the constant, out = T for x = target.
    cdef int assemble(self, const double* x, double constant, double* out) except -1 nogil
    # Write T as span[:rank].T @ core @ span[:rank] and return the rank, or 0 if it is not low.
    cdef int split_target(self, double* core) except -1 nogil
    # The inverse is now (old - sum of weights[k] * outer(images[k], images[k])) / scale.
    cdef int updated(self, const double* weights, double scale) except -1 nogil
    cdef int refactored(self) except -1 nogil

    cdef bint factorise(self) noexcept nogil
    cdef int invert(self) except -1 nogil
    cdef int need_spectrum(self) except -1 nogil
    cdef double linear_slope(self) noexcept nogil
    cdef double change_by_factoring(self, double t) except? -1 nogil


# out = left @ right, or left.T @ right, for C-ordered blocks; adds to out if `accumulate`.
cdef void multiply(const double* left, const double* right, double* out, int rows, int inner,
                   int columns, bint transposed, bint accumulate) noexcept nogil
