# Steps on a few columns of cost @ x - sum(w ln(A x + offset)), where A and x are not negative.
# They read only those columns and their rows, and take no logarithm.

cdef const double DEEPEST_FALL = 0.99  # of a rate in one step, lest rounding take it to 0
cdef const double BLOCK_FORCING = 0.1  # of its violation, the most that a Newton step may leave
cdef const double DAMPING = 1e-12  # of the diagonal, lest rounding push equal columns far apart
cdef enum:
    RELAXATIONS = 4  # the most passes of coordinate descent that seek a Newton step's face
    SPARE_PRODUCTS = 10  # and two for each column: rounding delays conjugate gradients
    MOST_PRODUCTS = 200  # for one step; by then the face or the Hessian is out of date
    BURST = 65536  # entries read between two looks at the clock


ctypedef struct Observation:
    double weight, rate, curvature
    double move  # of the rate along a direction; 0 between products


ctypedef struct Component:
    const int32_t* rows
    const double* values
    Py_ssize_t count
    double x, cost
    double gain, curvature  # -df/dx and d2f/dx2, when last measured


ctypedef struct Unknown:  # a component on the face, and its entries of the vectors of CG
    Component* component
    double step, residual, direction, product


ctypedef struct Allowance:
    double entries  # that may still be read; negative once they or the time have run out
    double next_look, deadline
    bint hears_signals  # only the caller's thread can


cdef inline int spend(Allowance* allowance, double entries) except -1 nogil:
    """Returns whether any is left."""
    allowance.entries -= entries
    if allowance.entries < allowance.next_look:
        allowance.next_look = allowance.entries - BURST
        if allowance.hears_signals:
            check_signals()
        if clock() > allowance.deadline:
            allowance.entries = -1
    return allowance.entries >= 0


cdef inline double measure_component(Component* c, Observation* rows) noexcept nogil:
    """Also sets its rows' curvatures. Returns the largest relative change of a rate with x."""
    cdef Py_ssize_t p
    cdef Observation* row
    cdef double inverse, ratio, benefit = 0, curvature = 0, steepest = 0
    for p in range(c.count):
        row = rows + c.rows[p]
        inverse = 1 / row.rate
        ratio = c.values[p] * inverse
        benefit += row.weight * ratio
        curvature += row.weight * ratio * ratio
        steepest = max(steepest, ratio)
        row.curvature = row.weight * inverse * inverse
    c.gain, c.curvature = benefit - c.cost, curvature
    return steepest


cdef inline double violation(const Component* c) noexcept nogil:
    """Of the conditions for a minimum, beyond the rounding of a long column's sum."""
    return (fabs(c.gain) if c.x else c.gain) / c.cost - c.count * (DBL_EPSILON / 4)


cdef inline void add_to_rates(const Component* c, double move, Observation* rows) noexcept nogil:
    cdef Py_ssize_t p
    for p in range(c.count):
        rows[c.rows[p]].rate += move * c.values[p]


cdef inline void add_to_moves(const Component* c, double move, Observation* rows) noexcept nogil:
    cdef Py_ssize_t p
    for p in range(c.count):
        rows[c.rows[p]].move += move * c.values[p]


cdef inline double safe_step(double gain, double curvature, double fall) noexcept nogil:
    """Minimises a bound on f along a line on which no rate falls faster than `fall`, relatively."""
    return min(gain / (curvature + fall * gain), DEEPEST_FALL / fall)


cdef inline bint relax(Component* c, Observation* rows, double tolerance) noexcept nogil:
    """Move one entry toward its best value, never past it. Returns whether it had to move."""
    cdef double move, steepest = measure_component(c, rows)
    if not violation(c) > tolerance:
        return False
    if c.gain > 0:  # Newton's method on 1 / (gain + cost), which is concave and nearly straight
        move = c.gain / c.curvature * (1 + c.gain / c.cost)
    else:
        move = -min(c.x, safe_step(-c.gain, c.curvature, steepest))
    c.x += move
    add_to_rates(c, move, rows)
    return True


cdef int improve_block(Component** block, Py_ssize_t size, Observation* rows, Unknown* face,
                       double tolerance, Allowance* allowance) except -1 nogil:
    """Coordinate descent until the support holds, and then a Newton step on it.

    Returns 0 if the block was at its minimum already.
    """
    cdef Py_ssize_t k, support = 0
    cdef double worst = 0
    cdef bint moved, was_zero, changed
    for attempt in range(RELAXATIONS):
        moved = changed = False
        for k in range(size):
            was_zero = block[k].x == 0
            moved |= relax(block[k], rows, tolerance)
            changed |= was_zero != (block[k].x == 0)
            if not spend(allowance, block[k].count + 1):
                return 1
        if size == 1 or not moved:
            return moved or attempt > 0
        if not changed:
            break
    for k in range(size):
        if block[k].x:
            measure_component(block[k], rows)
            worst = max(worst, violation(block[k]))
            face[support] = Unknown(block[k], 0, block[k].gain, 0, 0)
            support += 1
    if worst > tolerance:
        solve_on_face(face, support, rows,
                      max(worst * min(BLOCK_FORCING, sqrt(worst)), tolerance / 2), allowance)
        step_on_face(face, support, rows)
    return 1


cdef int solve_on_face(Unknown* face, Py_ssize_t size, Observation* rows, double goal,
                       Allowance* allowance) except -1 nogil:
    """Newton's step, by conjugate gradients scaled by the Hessian's diagonal. An entry that
    reaches 0 leaves the face, which also ends the flat rays of dependent columns.
    """
    cdef Py_ssize_t k, blocker
    cdef Unknown* u
    cdef double norm2, worst, t, entries, last_norm2 = INFINITY
    for _ in range(min(2 * size + SPARE_PRODUCTS, <Py_ssize_t>MOST_PRODUCTS)):
        norm2 = worst = entries = 0
        for k in range(size):
            u = face + k
            u.product = u.residual / u.component.curvature
            norm2 += u.product * u.residual
            worst = max(worst, fabs(u.residual) - goal * u.component.cost)
            entries += u.component.count + 1
        if not (worst > 0 and spend(allowance, entries)):
            break
        t = norm2 / last_norm2
        for k in range(size):
            face[k].direction = face[k].product + t * face[k].direction
        t, blocker = norm2 / max(multiply_on_face(face, size, rows), 0.0), -1
        for k in range(size):
            u = face + k
            if u.component.x + u.step + t * u.direction < 0:
                t, blocker = (u.component.x + u.step) / -u.direction, k
        if not t < INFINITY:
            break
        for k in range(size):
            face[k].step += t * face[k].direction
            face[k].residual -= t * face[k].product
        last_norm2 = norm2
        if blocker >= 0:
            size, last_norm2 = size - 1, INFINITY
            face[blocker].step = -face[blocker].component.x
            face[blocker], face[size] = face[size], face[blocker]
    return 0


cdef double multiply_on_face(Unknown* face, Py_ssize_t size, Observation* rows) noexcept nogil:
    """product = H @ direction, damped. Returns direction @ product."""
    cdef Py_ssize_t k, p
    cdef const Component* c
    cdef double total, curvature = 0
    for k in range(size):
        add_to_moves(face[k].component, face[k].direction, rows)
    for k in range(size):
        c = face[k].component
        total = DAMPING * c.curvature * face[k].direction
        for p in range(c.count):
            total += c.values[p] * rows[c.rows[p]].curvature * rows[c.rows[p]].move
        face[k].product = total
        curvature += total * face[k].direction
    for k in range(size):
        c = face[k].component
        for p in range(c.count):
            rows[c.rows[p]].move = 0
    return curvature


cdef void step_on_face(Unknown* face, Py_ssize_t size, Observation* rows) noexcept nogil:
    """The whole step if that surely lowers f, and otherwise a safe part of it."""
    cdef Py_ssize_t k, p
    cdef Component* c
    cdef Observation* row
    cdef double move, t = 1, gain = 0, curvature = 0, fall = 0
    for k in range(size):
        add_to_moves(face[k].component, face[k].step, rows)
    for k in range(size):
        c = face[k].component
        gain += c.gain * face[k].step
        for p in range(c.count):
            row = rows + c.rows[p]
            curvature += row.curvature * row.move * row.move
            fall, row.move = max(fall, -row.move / row.rate), 0
    if not gain > 0:
        return
    if not (fall < DEEPEST_FALL and curvature < 2 * (1 - fall) * gain):
        t = min(t, safe_step(gain, curvature, fall))
    for k in range(size):
        c = face[k].component
        move = max(t * face[k].step, -c.x)
        c.x += move
        add_to_rates(c, move, rows)
