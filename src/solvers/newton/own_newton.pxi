# Newton directions that a curved set finds in its own way.


cdef class OwnNewton(Corrector):
    cdef object solver

    def __init__(self, Progress progress, solver):
        Corrector.__init__(self, progress)
        self.solver, self.needs_hessian = solver, solver.needs_hessian

    cdef int direction(self, const double* g, double* d) except -1 nogil:
        with gil:
            found = self.solver.direction(self.model, to_array(g, self.model.n), self.expired)
            return from_array(found, d, self.model.n)

    def expired(self):
        return self.progress.termination.expired()
