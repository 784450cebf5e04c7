# The interface of Newton directions, and the exact one from a Hessian matrix.


cdef class Corrector:
    """Finds Newton directions on a working set, or takes steps of its own there."""
    cdef Progress progress
    cdef Model model  # the objective and the set, restricted to the working set
    cdef Region region
    cdef readonly bint needs_hessian
    cdef bint takes_steps         # it offers descend, and no direction
    cdef double step              # the multiple of the last direction that was taken
    cdef double curvature         # of f along that step, for a multiple of 1; NaN if it is noise
    cdef readonly Py_ssize_t all_products  # with the Hessian, for want of its matrix
    cdef Py_ssize_t allowance     # of those, for one direction
    cdef Py_ssize_t hessians      # formed for this working set

    def __init__(self, Progress progress):
        self.progress = progress

    cdef int bind(self, Model model, Region region, Basis basis) except -1:
        self.model, self.region = model, region
        return 0

    cdef bint needs_every_entry(self):
        """Whether a working set would cost more than it saves."""
        return False

    cdef double descend(self) except? -2 nogil:
        """Move the model until a pass is due. Returns the gain in f, or -1 to give up for good."""
        raise NotImplementedError

    cdef int direction(self, const double* g, double* d) except -1 nogil:
        """Set d so that x + d minimises the quadratic model over the set, as nearly as pays."""
        raise NotImplementedError

    cdef double likely_products(self) noexcept:
        """That projected Newton would need, by what has been seen of the conditioning."""
        return EASY_PRODUCTS

    cdef void doubt(self) noexcept nogil:
        """A pass has gained nothing, so spare no more effort."""


cdef class ExactNewton(Corrector):
    cdef QuadraticProgram program
    cdef KeptHessian hessian
    cdef Py_ssize_t[::1] wanted

    def __init__(self, Progress progress, claim_cores):
        Corrector.__init__(self, progress)
        self.needs_hessian, self.hessian, self.wanted = True, KeptHessian(claim_cores), None

    cdef int bind(self, Model model, Region region, Basis basis) except -1:
        self.program, self.hessians = None, 0
        self.program = region.polyhedron().quadratic_program()
        self.hessian.deadline = self.progress.termination.deadline
        self.hessian.bind(model, region.polyhedron(), basis)
        if self.wanted is None or self.wanted.shape[0] < model.n:
            self.wanted = integers(self.hessian.capacity)
        return Corrector.bind(self, model, region, basis)

    cdef int direction(self, const double* g, double* d) except -1 nogil:
        cdef Py_ssize_t count = self.program.choose(self.model.x, g, &self.wanted[0])
        clear(d, self.model.n)
        if count:
            self.hessian.cover(&self.wanted[0], count, self.program.normal, self.curvature)
            if self.progress.termination.expired():
                self.hessian.waste = INFINITY  # it may be unfinished
                return 0
            self.program.solve(self.model.x, g, self.hessian, d, self.progress.termination)
            self.hessians += self.hessian.seen == 0
            self.hessian.review(self.program.curvature)
        return 0

    cdef double likely_products(self) noexcept:
        cdef Py_ssize_t i, size = self.hessian.factor.size
        cdef double mean = 0
        if size < NEW_ATOMS:
            return EASY_PRODUCTS
        for i in range(size // 2, size):
            mean += self.hessian.pivot(i) / (size - size // 2)
        return min(FEWEST_PRODUCTS / mean, HARD_PRODUCTS)

    cdef void doubt(self) noexcept nogil:
        self.hessian.doubted = True
