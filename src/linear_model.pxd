from .basis cimport Basis
from .kernels cimport Loss, LossCall, LossSums
from .matrix cimport Matrix
from .model cimport Model


cdef class RowLoss:
    """A sum of one function of each row's z, which knows nothing of the data's storage."""
    cdef Loss terms
    cdef Py_ssize_t m
    cdef int tasks
    cdef tuple owners

    cdef LossSums run(self, LossCall call) noexcept nogil


cdef class LinearModel(Model):
    cdef Matrix matrix
    cdef RowLoss loss
    cdef const double[::1] offset, linear  # None for zero
    cdef double l2
    cdef double[::1] z, u, root
    cdef double[::1] image  # where z would be at the target
    cdef double[::1] dz, lifted
    cdef bint keeps_root, has_root, exact
    cdef Matrix selection   # the last one, of the columns `selected`
    cdef object selected
    cdef dict images        # id(vertex) -> (vertex, A @ vertex)

    cdef int derive(self) noexcept nogil
    cdef void need_root(self) noexcept nogil
    cdef void add_penalty_gradient(self, double* out) noexcept nogil
    cdef double penalty_slope(self) noexcept nogil
    cdef double gradient_dot_x(self) noexcept nogil
    cdef int place(self, const double* x, const double* image) except -1 nogil
    cdef Matrix vertex_images(self, Basis basis)
    cdef Matrix with_anchor(self, Matrix block, Basis basis, const double[::1] weights)
