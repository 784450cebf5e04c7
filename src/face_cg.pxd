from .budget cimport Budget
from .model cimport Model
from .progress cimport Progress


cdef class FaceCG:
    cdef Progress progress
    cdef Model model
    cdef Budget region
    cdef Py_ssize_t n, products
    cdef bint tight, clipped
    cdef double[::1] ease, normal, eased_normal, residual, eased, search, curved, move
    cdef double normal_size

    # Set `end` to a point of y's face that lowers the model whose gradient at y is r, if clipped
    # to the face. `scaling` is the Hessian's diagonal. Stops at a squared residual of `enough`.
    cdef int descend(self, const double* y, const double* r, const double* ease,
                     const double* scaling, double enough, Py_ssize_t limit,
                     double* end) except -1 nogil
    cdef int enter_face(self, const double* y, const double* r, const double* ease) except -1 nogil
    cdef int apply_inverse(self, const double* v, double* out) except -1 nogil
    cdef double precondition(self) except? -1 nogil
    cdef double clip(self, const double* y, const double* scaling, double* end) noexcept nogil
