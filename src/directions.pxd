from .atom cimport Atom
from .model cimport Model
from .progress cimport Progress
from .screen cimport Screen


cdef class Direction:
    """Aims the model for one step. This base class goes toward the Frank-Wolfe vertex."""
    cdef Progress progress
    cdef Model model
    cdef Screen screen  # None if the gradient is always whole
    cdef Atom target
    cdef readonly double descent  # -phi'(0)
    cdef double limit             # the longest feasible step

    # `level` is gradient @ x.
    cdef int aim(self, double level) except -1 nogil
    cdef int aim_at(self, Atom target, double pull, double level, double limit) except -1 nogil
    # Take the step. Returns whether it ended in the domain; if not, nothing is recorded.
    cdef int follow(self, double t) except -1 nogil
