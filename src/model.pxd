from .atom cimport Atom
from .basis cimport Basis


cdef class Model:
    """An objective during one solve: it stands at a point x and looks along a direction d."""
    cdef readonly Py_ssize_t n
    cdef public double M, nu
    cdef bint takes_anchor  # a restriction to coordinates and one dense vector is cheap
    cdef bint preconditions  # better than by its scaling
    cdef bint local   # its Hessian is likely a blur: no negative entry, and no dominant direction
    cdef bint rough   # of a restriction: adopt may take over its state, drift and all
    cdef bint placed  # its state came from a product made when the objective was built
    cdef double share  # of a restriction: what its gradient costs, in passes, if that is known
    cdef double blur  # the relative error of hessp, where it is more than rounding
    cdef double[::1] x, d
    cdef Atom target  # d = target - pull * x
    cdef double pull
    cdef double[::1] unit, product

    # The point. move_to and advance return whether it is in the domain.
    cdef int move_to(self, const double* x) except -1 nogil
    cdef double value(self) except? -1 nogil
    cdef int gradient(self, double* out) except -1 nogil
    cdef int hessp(self, const double* v, double* out) except -1 nogil
    # The lower triangle of H[chosen][:, chosen]. With `normal`, it need only be right for
    # directions v with normal @ v == 0, where normal @ x == 1.
    cdef int hessian(self, const Py_ssize_t* chosen, Py_ssize_t count, const double* normal,
                     double* out) except -1 nogil
    # Something like the Hessian's diagonal; returns 0 if there is none.
    cdef int scaling(self, double* out) except -1 nogil
    # out = roughly inverse(H) @ v; returns 0 if the model has nothing better than its scaling.
    cdef int precondition(self, const double* v, double* out) except -1 nogil

    # The segment: phi(t) = f(x + t d).
    cdef int aim(self, Atom target, double pull) except -1 nogil
    cdef void point_at(self, double t, double* out) noexcept nogil
    # phi''(0)
    cdef double curvature(self) except? -1 nogil
    # The least known r with phi''(t) <= phi''(0) (1 - r t) ** (-2 / (nu - 2)), or for nu = 2
    # with phi''(t) <= phi''(0) exp(r t).
    cdef double growth(self, double curvature) except? -1 nogil
    # phi(t) - phi(0); inf outside the domain, and where an argument of the barrier has fallen
    # to `floor` times its size.
    cdef double change(self, double t, double floor) except? -1 nogil
    # phi'(t), inf outside the domain. Sets phi''(t), or NaN where that is dear.
    cdef double slope(self, double t, double* curvature) except? -1 nogil
    # The minimiser of phi over t >= 0 where a formula gives it, else NaN.
    cdef double exact_step(self) except? -1 nogil
    cdef int advance(self, double t) except -1 nogil

    # w -> f(V w), standing at `weights`, where V @ weights == x. It may move this model.
    cdef Model restrict(self, Basis basis, const double[::1] weights, bint for_hessian)
    # Move to x, the point where a restriction stands, sharing its work if that is exact.
    cdef int adopt(self, Model part, const double* x) except -1 nogil
    # Raise if a stall has a better explanation than rounding.
    cdef int complain(self) except -1 nogil
