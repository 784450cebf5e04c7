from .basis cimport Basis
from .model cimport Model
from .progress cimport Progress
from .region cimport Region


cdef class Corrector:
    """Finds Newton directions on a working set."""
    cdef Progress progress
    cdef Model model    # the objective and the set, restricted to the working set
    cdef Region region
    cdef readonly bint needs_hessian
    cdef double step    # the multiple of the last direction that was taken

    cdef int bind(self, Model model, Region region, Basis basis) except -1
    # Set d so that x + d minimises the quadratic model over the set, as nearly as is worth it.
    # The working set's gap is now `gap`, and need not fall below `goal`.
    cdef int direction(self, const double* g, double gap, double goal, double* d) except -1 nogil
