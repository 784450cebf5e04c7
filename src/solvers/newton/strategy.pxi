# Which working set and which corrector a method means, and when "auto" changes its mind.


cdef class Strategy:
    """Over a polyhedron, the cost of Newton's method can be foreseen, and that of projected Newton
    cannot, as it rests on the conditioning. So where the first is dear, the second gets a trial.
    Over a curved set it goes first, until it has cost as much as the set's own Newton method would.

    Costs are counts of operations and never times, so that a solve can be repeated.
    """
    cdef Progress progress
    cdef Region region
    cdef str method
    cdef object claim_cores
    cdef Py_ssize_t stalls
    cdef Py_ssize_t rows          # of the data, if the dual applies; else 0
    cdef bint by_dual             # Newton's method works on the rows, and not with a Hessian
    cdef Py_ssize_t products      # of this turn, that have been counted
    cdef Py_ssize_t allowance     # for one direction
    cdef double hessians          # that the last working set took
    cdef double spent             # by projected Newton, in all its turns
    cdef double last_price        # of Newton's method, a pass ago
    cdef double mark, mark_residual, pace  # what it had spent and reached; its cost for a factor e

    def __init__(self, str method, claim_cores):
        self.method, self.claim_cores, self.allowance = method, claim_cores, MAX_PRODUCTS

    cdef int begin(self, Progress progress) except -1:
        self.progress, self.region = progress, progress.certificate.region
        self.stalls, self.rows = 0, dual_size(progress.certificate.model, self.region)
        self.mark_residual = 0
        if self.method == "prox_newton" and not self.region.can_project:
            raise ValueError("method 'prox_newton' needs a set that has project(), and this one "
                             "does not; use 'newton' or 'auto'")
        return 0

    cdef Corrector first(self, bint wide):
        if self.method != "auto":
            return self.corrector(self.method == "prox_newton")
        cdef Polyhedron polyhedron = self.region.polyhedron()
        if polyhedron is None:
            return self.corrector(self.region.can_project)
        return self.corrector(wide or (polyhedron.equalities > NEW_ATOMS
                                       and polyhedron.n > FEW_ENTRIES))

    cdef Corrector corrector(self, bint projected):
        self.products, self.mark_residual, self.last_price = 0, 0, 0
        if projected and not self.stalls and suits_quasi_newton(self.progress.certificate):
            return QuasiNewton(self.progress)
        if projected:
            return ProjectedNewton(self.progress)
        if self.region.own_newton() is not None:
            return OwnNewton(self.progress, self.region.own_newton())
        return (DualNewton if self.by_dual else ExactNewton)(self.progress, self.claim_cores)

    cdef WorkingSet working_set(self, Corrector corrector, bint warm):
        certificate = self.progress.certificate
        if self.region.polyhedron() and not corrector.needs_every_entry():
            return Coordinates(certificate, warm, self.progress.nit == 0)
        by_vertices = corrector.needs_hessian and self.region.own_newton() is None
        return (Vertices if by_vertices else WorkingSet)(certificate)

    cdef Corrector reconsider(self, WorkingSet working, Corrector corrector, bint stalled):
        """The other corrector, or None to go on."""
        self.stalls += stalled
        if stalled and corrector.takes_steps:
            return self.corrector(True)
        if stalled and self.region.polyhedron() and working.is_anchored() and (
                self.method == "auto" or self.region.n <= WIDEST_HESSIAN):
            # Some of the anchor's entries may have to fall alone. A new corrector takes it apart.
            return self.corrector(self.method == "auto")
        cdef bint was_dual = self.by_dual
        cdef double newton = self.price_newton(working, corrector)
        if self.method == "auto" and self.region.can_project and self.stalls <= 2 and (
                self.other_is_cheaper(working, corrector, stalled, newton)
                if self.region.polyhedron() else self.turn_is_over(corrector, stalled)):
            return self.corrector(corrector.needs_hessian)
        if corrector.needs_hessian and was_dual != self.by_dual:
            return self.corrector(False)
        return None

    cdef double price_newton(self, WorkingSet working, Corrector corrector) except? -1:
        """Choose between its two forms. The dual is kept until it stalls, so that stalls show."""
        cdef Py_ssize_t size = working.size()
        cdef Polyhedron region = self.region.polyhedron()
        if region is None:
            return INFINITY
        if corrector.needs_hessian:
            self.hessians = corrector.hessians
        cdef double exact = self.hessian_cost(working, size), dual = INFINITY
        if self.rows and not self.stalls:  # a new corrector takes an anchor apart
            dual = cost_of_dual(self.rows, region, region.n if working.is_anchored() else size)
        self.by_dual = dual < exact or (self.by_dual and corrector.needs_hessian and (
            exact == INFINITY or not self.stalls))
        return min(exact, dual)

    cdef bint other_is_cheaper(self, WorkingSet working, Corrector corrector, bint stalled,
                               double newton):
        cdef Py_ssize_t size = working.size()
        cdef Model model = self.progress.certificate.model
        cdef Polyhedron region = self.region.polyhedron()
        cdef double step = model.product_cost(size) + region.projection_cost(size)
        cdef double easy, stretch = TRIAL / 2 * max(newton, EASY_PRODUCTS * step)
        self.allowance = <Py_ssize_t>min(stretch / step, <double>MAX_PRODUCTS)
        if corrector.needs_hessian:
            easy = self.likely_products(working, corrector) * step
            if working.is_anchored():
                easy += DENSE_PRODUCTS * (
                    model.product_cost(model.n) + region.projection_cost(model.n))
            return newton == INFINITY or (
                not self.stalls and newton > max(easy, 2 * self.spent / TRIAL))
        cdef double last_pass = (corrector.all_products - self.products) * step
        cdef bint waiting_pays = self.last_price - newton > last_pass  # the support is shrinking
        self.spent += last_pass
        self.products, self.last_price = corrector.all_products, newton
        if stalled:
            return newton < INFINITY
        # A forecast that has kept promising the end is believed ever less.
        cdef double rest = max(self.forecast(stretch), stretch) * max(1.0, self.spent / newton)
        return self.spent > 2 * stretch and rest > RETURN * newton and not waiting_pays

    cdef double likely_products(self, WorkingSet working, Corrector corrector):
        """A support that nears the rank of wide data is ill-conditioned, and projections would
        spread it over all entries. The dual says nothing of the conditioning.
        """
        if self.by_dual:
            return FEWEST_PRODUCTS
        if 0 < self.rows <= min(2 * working.size(), self.region.n / WIDE_DATA):
            return HARD_PRODUCTS
        return corrector.likely_products()

    cdef double hessian_cost(self, WorkingSet working, Py_ssize_t size):
        cdef Model model = self.progress.certificate.model
        cdef Polyhedron region = self.region.polyhedron()
        if size > WIDEST_HESSIAN:
            return INFINITY
        cdef bint carried = working.complete or model.sketch_cost(size + 1, size) < INFINITY
        cdef double hessians = max(HESSIANS if carried else UNGROWN_HESSIANS, self.hessians)
        cdef double cost = (hessians * cost_of_hessian(model, region, size)
                            + KEPT_STEPS * cost_of_step(model, region, size))
        if model.M == 0 and working.has_all_gainful and not working.is_anchored():
            return QUADRATIC_SHARE * cost
        return cost

    cdef double forecast(self, double stretch):
        """What projected Newton has yet to spend, at its pace over the last stretch of work."""
        cdef double residual = self.progress.certificate.residual
        if self.mark_residual == 0:
            self.pace = 0
        elif self.spent - self.mark >= stretch:
            self.pace = (self.spent - self.mark) / max(log(self.mark_residual / residual), DBL_MIN)
        if self.mark_residual == 0 or self.spent - self.mark >= stretch:
            self.mark, self.mark_residual = self.spent, residual
        return self.pace * log(residual / self.progress.certificate.tolerance())

    cdef bint turn_is_over(self, Corrector corrector, bint stalled):
        solver = self.region.own_newton()
        if solver is None or corrector.needs_hessian:
            return solver is not None and stalled
        self.allowance = min(solver.worth, MAX_PRODUCTS)
        return stalled or corrector.all_products > solver.worth
