# What the objectives offer: a Model at a point, a Segment through it, a Restriction to a basis.
from .data cimport Atom, Basis, Minor, Matrix
from .kernels cimport Arena, Loss, LossCall, LossKernel, LossSums


# Facts about a model, fixed when it is built.
ctypedef struct Traits:
    bint takes_anchor    # a restriction to coordinates and one dense vector is cheap
    bint preconditions   # precondition does better than the diagonal
    bint separable       # the Hessian is its diagonal
    bint has_barrier     # on rows, whose Hessian then seldom has a negative entry
    bint has_conjugate   # absorb takes any change
    bint opaque          # what it sums is not known, so its rounding is only a worst case
    double hessp_error   # relative, where it is more than rounding
    bint is_image        # x is a grid of pixels, under a blur or a total variation
    bint diffuses        # diffuse takes any change that sums to 0
    int threads          # that it works on, or 0


cdef class Model:
    """An objective during one solve, standing at x."""
    cdef readonly Py_ssize_t n
    cdef readonly Traits traits
    cdef public double M, nu  # M is NaN unless a step rule or a bound needs it
    cdef Arena arena
    cdef double* x

    # Bring the state up to date with x, from scratch. Returns whether x is in the domain; all
    # other methods need that it is.
    cdef int evaluate(self) except -1 nogil
    # Keep x in the memory of another term of a sum.
    cdef int share_point(self, Model owner) except -1
    cdef int move_to(self, const double* x) except -1 nogil
    # Whether the state comes from x and the data alone, and not from updates.
    cdef bint is_fresh(self) noexcept nogil
    cdef double value(self) except? -1 nogil
    cdef int gradient(self, double* out) except -1 nogil
    cdef int hessp(self, const double* v, double* out) except -1 nogil
    # A whole block, in float64. With `normal`, it need only be right for directions v with
    # normal @ v == 0, where normal @ x == 1.
    cdef int hessian(self, Minor block, const double* normal) except -1 nogil
    cdef Segment segment(self)
    # w -> f(V w), standing at `weights`, where V @ weights == x. It may move this model.
    cdef Restriction restrict(self, Basis basis, const double* weights, bint for_hessian)

    # Optional. Each default is correct, and only less useful.
    # As hessian, for a matrix that is kept and grown. Rows after known ones belong to the point of
    # the first, also where this is another restriction of the same model.
    cdef int sketch(self, Minor block, const double* normal) except -1 nogil
    # Roughly what a product with the Hessian and a sketch would cost, in dense multiply-adds, after
    # a restriction to `count` entries. A sketch that cannot be grown costs inf.
    cdef double product_cost(self, Py_ssize_t count) noexcept nogil
    cdef double sketch_cost(self, Py_ssize_t count, Py_ssize_t known) noexcept nogil
    # Something like the Hessian's diagonal; returns 0 if there is none.
    cdef int diagonal(self, double* out) except -1 nogil
    # out = roughly inverse(H) @ v; returns 0 if there is nothing better than the diagonal.
    cdef int precondition(self, const double* v, double* out) except -1 nogil
    # A lower bound on f.
    cdef double infimum(self) except? -1 nogil
    # The size of f without the constants that x cannot change, given its value.
    cdef double deviance(self, double value) except? -1 nogil
    # How far v @ H @ v may be off, if H's entries cancel in it. Rows, which are squared only after
    # they are summed, lose too little to count.
    cdef double rounding(self, const double* v) except? -1 nogil
    # Take on what entries of `change` it can, and set them to 0. Returns an e for which the
    # gradient plus those entries is an e-subgradient.
    cdef double absorb(self, double* change) except? -1 nogil
    # The same for all of a change that sums to 0, which it overwrites. inf if it cannot.
    cdef double diffuse(self, double* change) except? -1 nogil
    # Set how the gradient of one data term rises as all its rows do; returns 0 if there is none.
    cdef int brighten(self, double* rise, bint only_barrier) except -1 nogil
    # Right after that: an e for which the gradient plus t * rise is an e-subgradient.
    cdef double brightening_cost(self, double t) except? -1 nogil
    # How far products of less than float64's precision may put the value off. It has been added.
    cdef double uncertainty(self) noexcept nogil


cdef class Segment:
    """phi(t) = f(x + t d), where d = target - contraction * x."""
    cdef Model model
    cdef Py_ssize_t n
    cdef Arena arena
    cdef Atom target
    cdef double contraction
    cdef (double*) d, scratch

    cdef int aim(self, Atom target, double contraction) except -1 nogil
    cdef int aim_like(self, Segment other) except -1 nogil
    cdef void point_at(self, double t, double* out) noexcept nogil
    # Move the model by t d. Returns whether it is then in the domain.
    cdef int advance(self, double t) except -1 nogil
    # For subclasses: d has been set; x has been moved.
    cdef int prepare(self) except -1 nogil
    cdef int follow(self, double t) except -1 nogil

    # phi(t) - phi(0); inf outside the domain, and where an argument of the barrier has fallen
    # to `floor` times its size.
    cdef double change(self, double t, double floor) except? -1 nogil
    # phi'(t), inf outside the domain. Sets phi''(t), or NaN where that is dear.
    cdef double slope(self, double t, double* curvature) except? -1 nogil
    # phi''(0)
    cdef double curvature(self) except? -1 nogil
    # The least known r with phi''(t) <= phi''(0) (1 - r t) ** (-2 / (nu - 2)), or for nu = 2
    # with phi''(t) <= phi''(0) exp(r t).
    cdef double growth(self, double curvature) except? -1 nogil
    # The minimiser of phi over t >= 0 where a formula gives it, else NaN.
    cdef double exact_step(self) except? -1 nogil
    # An e for which gradient + H @ d is an e-subgradient at x, or inf.
    cdef double fenchel_gap(self) except? -1 nogil
    cdef double local_constant(self) except? -1 nogil


cdef class Restriction:
    cdef Model whole, part
    cdef double relative_cost  # of the part's gradient, in passes; 0 if it is not known

    # Evaluate the whole, whose x has been set to the part's point, reusing the part's work. With
    # `keep_drift` it may take over the part's state as it is. Returns 0 outside the domain.
    cdef int commit(self, bint keep_drift) except -1 nogil


cdef class RowLoss:
    """A sum of one function of each row's z, which knows nothing of the data's storage."""
    cdef const LossKernel* kernel
    cdef Loss terms
    cdef Py_ssize_t m
    cdef int tasks
    cdef Arena arena

    # OP_DERIVE first adds d to z, unless d is NULL.
    cdef LossSums run(self, LossCall call) noexcept nogil


cdef class LinearModel(Model):
    cdef Matrix matrix
    cdef RowLoss loss
    cdef const double* offset  # NULL for zero
    cdef (double*) z, u, sqrt_curvature
    cdef double* dz
    cdef double* lifted  # of x's size, once need_lifted has been called
    cdef bint keeps_curvature, has_curvature, fresh
    cdef Matrix selection   # the last one, of the columns `selected`
    cdef object selected
    cdef list sketched      # z and sqrt_curvature where the sketch was begun; shared with lenders
    cdef dict images        # id(vertex) -> (vertex, A @ vertex)

    cdef int derive(self, const double* offset=*) noexcept nogil
    cdef void sample_curvature(self) noexcept nogil
    cdef int add_offset(self) noexcept nogil
    cdef void need_curvature(self) noexcept nogil
    cdef int need_lifted(self) except -1 nogil
    cdef double gradient_dot_x(self) noexcept nogil
    cdef int gram(self, Minor block, const double* normal, const double* z,
                  const double* sqrt_curvature) except -1 nogil
    cdef Matrix vertex_images(self, Basis basis)
    cdef Matrix with_anchor(self, Matrix block, Basis basis, const double* weights)


cdef inline void scramble(const double* v, double* out, Py_ssize_t n) noexcept nogil:
    """v's entries times numbers from -1 to 1 with no pattern, so that nothing cancels any more."""
    cdef Py_ssize_t j
    cdef double turn = 0
    for j in range(n):
        turn += 0.6180339887498949  # the golden ratio
        turn -= <int>turn
        out[j] = v[j] * (2 * turn - 1)


cdef inline double shorter_step(double t) noexcept nogil:
    """Newton steps come from one ladder, so that data on a cluster can try many in a round."""
    return 0.9 if t == 1 else 0.5 if t == 0.9 else t / 2
