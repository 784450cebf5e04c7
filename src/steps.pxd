from .model cimport Model


cdef class StepRule:
    """Chooses a step along the model's segment, and knows nothing else of the problem."""
    cdef bint may_leave_domain
    cdef readonly Py_ssize_t evaluations

    # The step in [0, limit] at iteration k, where descent = -phi'(0) > 0.
    cdef double size(self, Model model, double descent, double limit,
                     Py_ssize_t k) except? -1 nogil
