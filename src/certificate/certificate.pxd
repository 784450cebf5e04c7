# Where a solve stands. Only a Certificate computes a gap or says CONVERGED; a Termination knows
# the other reasons to stop, a Recorder shows the iterates, and a Progress asks the three in turn.
from .data cimport Atom
from .kernels cimport Arena, Timer
from .objectives cimport Model
from .sets cimport Region


cdef enum:
    RUNNING = 100
    CONVERGED = 0, MAX_ITER, TIME_LIMIT, CALLBACK, STALLED, LEFT_DOMAIN, UNBOUNDED


cdef extern from *:
    # The square of this size is still a float.
    const double FARTHEST "1e150"


cdef enum Effort:
    NO_PASS       # only what needs no data
    FIRST_FINITE  # the solver will go on if that is not enough
    EVERY_BOUND


cdef class GradientSource:
    """Gives the gradient at the model's point, exact at least where an oracle could tell."""
    cdef Model model

    # Sets g, and returns the true gradient's product with x.
    cdef double gradient(self, double* g) except? -1 nogil


cdef class DualBound:
    # A bound on the error at the model's point, where its own value is `value` and the gradient
    # g. It may stop at the first that is at most `enough`.
    cdef double gap(self, double value, const double* g, double enough,
                    Effort effort) except? -1 nogil
    # Whether f is known to be bounded below.
    cdef int has_floor(self) except -1 nogil


cdef class Runaway:
    cdef Model model
    cdef Region region
    cdef Arena arena
    cdef Py_ssize_t n, lost_passes
    cdef (double*) origin, milestone, ray, probe, curved
    cdef double fun, origin_fun, milestone_fun, size, first_size, milestone_size

    cdef void note(self, double fun) noexcept nogil
    cdef int aim(self, double least) except -1 nogil
    cdef int keep_within_set(self) except -1 nogil
    cdef double curvature(self, const double* v) except? -1 nogil
    cdef double slope(self, const double* g) noexcept nogil
    cdef int is_straight(self, const double* g) except -1 nogil
    cdef int is_at_edge(self) except -1
    cdef int is_noise(self) except -1 nogil
    cdef int is_lost(self, const double* g) except -1 nogil
    cdef int has_run_off(self, const double* g, bint stalled) except -1 nogil


cdef class Certificate:
    """Solvers read its fields, and never write them."""
    cdef readonly Model model
    cdef readonly Region region
    cdef double* g
    cdef Atom vertex
    cdef readonly double fun, gap
    cdef double residual        # finite even where the gap is not, to steer by
    cdef double uncertainty     # the part of the gap that is for products in float32
    cdef double gradient_dot_x
    cdef bint fresh             # fun and gap were computed from x and the data alone
    cdef bint watched           # someone sees every iterate, so each needs its value and best gap

    cdef Arena arena
    cdef DualBound dual_bound
    cdef Runaway runaway  # None if f is known to be bounded below
    cdef bint at_best
    cdef bint inherited  # g is already the gradient at the start
    cdef int effort  # the most that has been spent on this point
    cdef double rtol, atol, offset, deviance, ceiling
    cdef (double*) start, best_x
    cdef double best_fun, best_residual

    # The gap to aim for.
    cdef double tolerance(self) noexcept nogil
    cdef int need_deviance(self) except -1 nogil
    # Measure the model's point by one pass. If the gap is small enough, make sure that it is true.
    cdef int measure(self) except -1 nogil
    # The same as cheaply as can be, with the value only if it is wanted or matters.
    cdef int estimate(self, GradientSource source, bint with_value) except -1 nogil
    # Measure x from scratch. Returns 0 if drift had hidden that it is outside the domain.
    cdef int certify(self) except -1 nogil
    # Try the dual bound, which is dearer than the Frank-Wolfe gap.
    cdef int sharpen(self, Effort effort) except -1 nogil
    # A gap over an unbounded set, widened by what rounding may have hidden from it.
    cdef double vouch(self, double gap) except? -1 nogil
    cdef int return_to_best(self) except -1 nogil
    # Whether x has run so far along a falling ray that f has no minimum within reach of floats.
    cdef int has_run_off(self, bint stalled) except -1 nogil
    # The model has moved.
    cdef void expire(self) noexcept nogil
    # CONVERGED if the tolerance is met, else `status`; conclude is the last word.
    cdef int verdict(self, int status) noexcept nogil
    cdef int conclude(self, int status) except -1 nogil


cdef class Termination(Timer):
    cdef Py_ssize_t max_iter
    cdef double limit, most_reserved, pass_began

    cdef void begin_pass(self) noexcept nogil
    cdef void end_pass(self) noexcept nogil
    cdef int status(self, Py_ssize_t nit, bint asked) except -1 nogil


cdef class Recorder:
    cdef double started, next_display
    cdef object observer, display
    cdef bint tracing, observed
    cdef double[:, ::1] history

    cdef int note(self, Py_ssize_t nit, double fun, double gap) except -1 nogil
    # Show an iterate. Returns whether the observer asks to stop.
    cdef int publish(self, Progress progress) except -1 nogil


cdef class Progress:
    cdef readonly Certificate certificate
    cdef Termination termination
    cdef Recorder recorder
    cdef readonly Py_ssize_t nit

    # Publish this iterate, and say whether it is the last.
    cdef int report(self) except -1 nogil
    cdef void stepped(self, double step) noexcept nogil
    cdef int finish(self, int status) except -1 nogil
