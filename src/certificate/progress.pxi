# The reasons to stop short, and what a solver's loop calls at each iterate.

cdef const double SLOW_PASS = 0.25  # seconds; with quicker ones a solve gets all of its time
cdef const double RESERVED = 2  # passes: the closing one, and the product that is under way
# Of the time limit, since a first pass may be slow for reasons that do not last.
cdef const double MOST_RESERVED = 0.5


cdef class Termination(Timer):
    """Where passes are slow, steps end so early that the last pass can end by the limit."""

    def __init__(self, Py_ssize_t max_iter, double seconds):
        Timer.__init__(self, seconds)
        self.max_iter, self.limit = max_iter, self.deadline
        self.most_reserved = MOST_RESERVED * max(seconds, 0.0)
        self.begin_pass()

    cdef void begin_pass(self) noexcept nogil:
        if self.limit < INFINITY:
            self.pass_began = clock()

    cdef void end_pass(self) noexcept nogil:
        if self.limit == INFINITY or is_past(self.deadline):  # a step may be left half done
            return
        cdef double took = clock() - self.pass_began
        self.deadline = self.limit - min(RESERVED * took, self.most_reserved) * (took > SLOW_PASS)

    cdef int status(self, Py_ssize_t nit, bint asked) except -1 nogil:
        if asked:
            return CALLBACK
        if nit >= self.max_iter:
            return MAX_ITER
        return TIME_LIMIT if self.expired() else RUNNING


cdef class Progress:
    def __init__(self, Certificate certificate not None, Termination termination not None,
                 Recorder recorder=None):
        self.certificate, self.termination = certificate, termination
        self.recorder = recorder or Recorder()
        certificate.watched = self.recorder.tracing or self.recorder.observed

    cdef int report(self) except -1 nogil:
        self.termination.end_pass()
        cdef bint asked = self.recorder.publish(self)
        return self.certificate.verdict(self.termination.status(self.nit, asked))

    cdef void stepped(self, double step) noexcept nogil:
        if self.recorder.tracing:
            self.recorder.history[self.nit, STEP] = step
        self.nit += 1
        self.certificate.expire()
        self.termination.begin_pass()

    cdef int finish(self, int status) except -1 nogil:
        status = self.certificate.conclude(status)
        self.recorder.note(self.nit, self.certificate.fun, self.certificate.gap)
        return status

    def trace(self):
        """Rows of (fun, gap, step, time) so far. The last row has no step yet, and holds 0."""
        return self.recorder.history.base[:self.nit + 1]
