# What the sets offer. Every set is a Region, and says which of the other things it can give.
from .data cimport Atom, Basis
from .kernels cimport Arena, GrowingCholesky, Timer
from .objectives cimport Model


cdef enum Freedom:
    HELD   # it cannot, or it lies at a bound or a kink
    LOOSE  # one way, or against a penalty
    FREE   # both ways, at no cost


# Bounds within which the penalty is linear.
ctypedef struct Box:
    (const double*) lower, upper
    const double* slope  # the penalty's; NULL for none
    bint uniform         # all entries have the bounds of the first


cdef class Region:
    """A convex set of flat vectors, with any penalty on its points, during one solve.

    Oracles, gaps and projections all count the penalty.
    """
    cdef readonly Py_ssize_t n
    cdef readonly bint can_project, unbounded, nonnegative, penalised
    cdef readonly bint has_box  # only bounds, and perhaps a budget that need not be spent
    cdef readonly bint takes_metric  # project heeds `inverse_metric`
    cdef readonly Axes axes  # None unless it is a simplex or an l1 ball, without a penalty
    cdef Arena arena

    # Sets a vertex that minimises c @ s, and returns a lower bound on that minimum.
    cdef double lmo(self, const double* c, Atom vertex) except? -1 nogil
    # An upper bound on c @ (x - s) over the set, which may be inf. Sets the vertex.
    cdef double gap(self, const double* c, const double* x, Atom vertex) except? -1 nogil
    # A finite measure of how far x is from optimal, to steer by. Where it can be, the gap.
    cdef double residual(self, const double* c, const double* x, Atom vertex) except? -1 nogil
    # out = argmin of sum((y - point) ** 2 / inverse_metric) over the set. Once the deadline has
    # passed, it may be anything.
    cdef int project(self, const double* point, const double* inverse_metric, double* out,
                     double deadline) except -1 nogil
    cdef double penalty(self, const double* x) noexcept nogil
    # Its change from x to x + t d, without cancellation.
    cdef double penalty_change(self, const double* x, const double* d, double t) noexcept nogil
    # x is now start + d. Put those entries on a kink or a bound that d was aimed at.
    cdef void land(self, const double* start, const double* d, double* x) noexcept nogil
    # Undo the rounding that has carried x off the set.
    cdef int repair(self, double* x) except -1 nogil
    # Whether the repair has succeeded.
    cdef bint holds(self, const double* x) noexcept nogil
    # How much of f the rounding of the constraints was worth, at the last residual.
    cdef double noise(self) noexcept nogil
    # A step along d, at least 1, that stays in the set, given that x + d is in it.
    cdef double longest_step(self, const double* x, const double* d) noexcept nogil
    # If has_box: the one around x into which the gradient g leads. Valid until the next call.
    cdef int box(self, const double* g, const double* x, Box* out) except -1 nogil
    # `extent` is roughly the size of the set's entries.
    cdef Face face(self, Model model, double extent)
    # Itself, if it can be worked on a few coordinates at a time; else None.
    cpdef Polyhedron polyhedron(self)


cdef class Polyhedron(Region):
    """A set whose points can keep most coordinates at 0."""
    cdef Py_ssize_t equalities  # among its rows, besides a budget; a move needs as many entries

    # Set how fast f would fall, for each unit of what the set rations, if x[j] were to leave 0.
    cdef int entry_gains(self, const double* g, const double* x, double* gains) except -1 nogil
    # Whether x[j] may be scaled toward 0 together with others.
    cdef bint can_anchor(self, Py_ssize_t j) noexcept nogil
    # The weights w for which V @ w is in the set, where V is orthonormal.
    cdef Polyhedron restrict(self, Basis basis)
    cdef QuadraticProgram quadratic_program(self)
    # Roughly what these cost on `count` entries, in dense multiply-adds: that program with a new
    # Hessian, or with the last one again; and a projected step, apart from its product.
    cdef double program_cost(self, Py_ssize_t count, bint again) noexcept nogil
    cdef double projection_cost(self, Py_ssize_t count) noexcept nogil
    # What to pass to gap where the vertex is not wanted: as little as will do, and perhaps None.
    cdef Atom spare_vertex(self)
    # The gradient nearest to g whose gap is finite; and one near g at which x is optimal.
    cdef void bounded_gradient(self, const double* g, double* out) noexcept nogil
    cdef int stationary_gradient(self, const double* g, const double* x,
                                 double* out) except -1 nogil
    # How x[j] can run off to infinity.
    cdef Freedom freedom(self, Py_ssize_t j, double x) noexcept nogil


cdef class Hessian:
    """H[chosen][:, chosen], whole and symmetric, or a matrix near it."""
    cdef Py_ssize_t size
    cdef Py_ssize_t seen  # so many of the first entries were there for the last program
    cdef Py_ssize_t* chosen
    cdef double* entries
    cdef GrowingCholesky factor  # of some of those


cdef class QuadraticProgram:
    """Minimises g @ d + d @ H @ d / 2 over x + d in a polyhedron."""
    cdef double* normal  # if not NULL, normal @ x == 1 throughout the set
    cdef double curvature  # d @ H @ d, for the last solution

    # List the coordinates that may move, and return their number.
    cdef Py_ssize_t choose(self, const double* x, const double* g,
                           Py_ssize_t* chosen) except -1 nogil
    # Sets d[hessian.chosen]. It may add to the Hessian's diagonal, and keep a factor there.
    cdef int solve(self, const double* x, const double* g, Hessian hessian, double* d,
                   Timer timer) except -1 nogil


cdef class Face:
    """The flat piece of the set that a point lies in. This base class knows only the interior."""
    cdef Region region
    cdef Model model
    cdef Py_ssize_t n
    cdef Arena arena
    cdef bint sees_boundary  # clip keeps a point in the set
    cdef bint known          # the last projection's face
    cdef double* inverse_metric  # 0 for the entries that the face fixes
    cdef double room

    # Take from the gradient r at y what is constant over the whole set.
    cdef int centre(self, const double* y, double* r) except -1 nogil
    cdef void observe(self, const double* point, const double* projection) noexcept nogil
    # Whether the step from `last` to y kept to one face.
    cdef bint holds(self, const double* last, const double* y) noexcept nogil
    # Take y's face, and set `residual` to the gradient r on its free entries.
    cdef int enter(self, const double* y, const double* r, const double* inverse_metric,
                   double* residual) except -1 nogil
    cdef int precondition(self, const double* v, double* out) except -1 nogil
    # Take from `residual` what would lead off the face once preconditioned.
    cdef void remove_normal(self, double* residual) noexcept nogil
    # Set end to y + move within the face's bounds. Returns the squared size of what was cut.
    cdef double clip(self, const double* y, const double* move, const double* metric,
                     double* end) noexcept nogil
    # Put a clipped point in the set.
    cdef int return_to_set(self, const double* point, double* out) except -1 nogil


cdef class Axes:
    """Every vertex is the origin or radius / cost[j] times a unit vector, of either sign or +."""
    cdef Py_ssize_t n
    cdef const double* cost
    cdef double radius
    cdef readonly bint signed_axes, unit_cost, simplex
    cdef Arena arena

    cdef double lmo(self, const double* c, Atom vertex) noexcept nogil
    # The part of the radius that x leaves to the origin.
    cdef double slack(self, const double* x) noexcept nogil


cdef class LocalOracle:
    """Garber and Hazan's oracle: a point near x that beats every feasible point within r of x."""
    cdef Atom vertex

    # Sets target and returns the contraction, where the point is x + target - contraction * x.
    # Entries of c above `cutoff` need only be bounds, and are not kept.
    cdef double query(self, const double* x, double r, const double* c, double cutoff,
                      Atom target) except? -1 nogil
    # If the point keeps just the entries of x with the lowest c, their sum; else NaN.
    cdef double kept_mass(self, double r) noexcept nogil


# The weights of `count` atoms.
cdef Polyhedron unit_simplex(Py_ssize_t count)
