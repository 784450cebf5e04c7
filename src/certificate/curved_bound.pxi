# Over a curved set, the gap of the gradient where the quadratic model is least. With badly scaled
# data, the last bit of x is enough to keep the gap of the gradient at x itself far from 0.


cdef class ModelGradient(DualBound):
    cdef Model model
    cdef Region region
    cdef Timer timer

    def __init__(self, Model model, Region region, Timer timer):
        self.model, self.region, self.timer = model, region, timer

    cdef double gap(self, double value, const double* g, double enough,
                    Effort effort) except? -1 nogil:
        if self.model.traits.opaque:
            return INFINITY
        with gil:
            move = self.region.own_newton().witness(self.model, to_array(g, self.model.n),
                                                    self.expired)
            return INFINITY if move is None else self.gap_after(move, g)

    cdef double gap_after(self, const double[::1] move, const double* g) except? -1:
        cdef Atom vertex = Atom(self.model.n)
        cdef double* nearby = vertex.arena.empty(self.model.n)
        cdef double cost = fenchel_gap(self.model, &move[0])
        self.model.hessp(&move[0], nearby)
        axpy(1.0, g, nearby, self.model.n)
        cost += ROUNDINGS * self.model.rounding(&move[0])
        return cost + max(self.region.gap(nearby, self.model.x, vertex), 0.0)

    def expired(self):
        return self.timer.expired()
