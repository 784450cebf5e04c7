# Working sets: which atoms a corrective step may use.

cdef enum:
    OUTSIDE, CANDIDATE, MEMBER


cdef class WorkingSet:
    """The atoms over which x is corrected between two passes. The base class takes all of x."""
    cdef Certificate certificate
    cdef Basis basis    # None for the whole space
    cdef Region region  # the set, in terms of the basis
    cdef double[::1] weights
    cdef Py_ssize_t promising  # atoms new to the basis that the gradient asks for
    cdef bint complete         # the basis spans every vertex
    cdef bint has_all_gainful  # no atom that the gradient asks for was left out

    def __init__(self, Certificate certificate):
        self.certificate, self.region, self.complete = certificate, certificate.region, True

    cdef int renew(self, bint wide) except -1:
        """Choose the basis from the last pass. `wide` allows a large one, and forbids an anchor."""
        return 0

    cdef Py_ssize_t size(self) noexcept:
        return self.region.n if self.basis is None else self.basis.size

    cdef bint is_anchored(self) noexcept:
        return self.basis is not None and self.basis.size > self.basis.index.shape[0]

    cdef int resume(self, Certificate certificate) except -1:
        """Go on from a point that the solver has found, perhaps in another region."""
        self.certificate, self.region = certificate, certificate.region
        return 0

    cdef void keep(self, const double* weights) noexcept nogil:
        """Take note of the weights that the correction ended at."""

    cdef void reduce(self, const double* g, double* out) noexcept nogil:
        if self.basis is None:
            copy(g, out, self.region.n)
        else:
            self.basis.reduce(g, out)


cdef class Coordinates(WorkingSet):
    """For a Polyhedron: x's support and the best of the other coordinates.

    A dense start is not taken apart. What lies outside the chosen coordinates is one more atom,
    the anchor, so that no vertex has to be in the domain.
    """
    cdef Polyhedron whole
    cdef Arena arena
    cdef (Py_ssize_t*) status, items, peak
    cdef double* key
    cdef bint anchored, first_pass
    cdef Py_ssize_t gainful  # non-members that the gradient asks for
    cdef Py_ssize_t unheld   # those of them that nothing would hold at 0

    def __init__(self, Certificate certificate, bint warm, bint first_pass):
        """A warm start's support is taken to be worth keeping."""
        WorkingSet.__init__(self, certificate)
        cdef Py_ssize_t j, support = 0, n = certificate.model.n
        self.whole, self.arena = certificate.region.polyhedron(), Arena()
        self.key, self.status = self.arena.empty(n), self.arena.integers(3 * n)
        self.items, self.peak, self.first_pass = self.status + n, self.status + 2 * n, first_pass
        for j in range(n):
            support += certificate.model.x[j] != 0
        self.anchored = certificate.model.traits.takes_anchor and support > (
            max(<Py_ssize_t>SPARSE_START, n // 2) if warm else NEW_ATOMS + 4)

    cdef int resume(self, Certificate certificate) except -1:
        self.whole, self.anchored = certificate.region.polyhedron(), False
        return WorkingSet.resume(self, certificate)

    cdef int renew(self, bint wide) except -1:
        cdef Py_ssize_t j, k, members, count, n = self.whole.n
        cdef double unused
        cdef const double* x = self.certificate.model.x
        self.anchored &= not wide
        members = self.keep_members(x)
        count = self.rank_others(x)
        if wide and self.still_serves(members, count):
            self.promising = 0
            return self.build(self.basis.columns, x)
        # Near misses cost a copy each, and save a pass only where passes are dear.
        cdef Py_ssize_t quota = min(max(members, <Py_ssize_t>NEW_ATOMS),
                                    self.gainful + min(n // 16, <Py_ssize_t>NEW_ATOMS))
        if wide:  # here they let one copy serve for several passes
            quota = min(max(4 * members, <Py_ssize_t>NEW_ATOMS_WIDE), self.gainful + members // 32)
        quota += self.whole.equalities + self.unheld
        if not wide and (quota < self.gainful or self.first_pass):
            self.spread_out(count)
        count = take_lowest(self.items, count, self.key, NULL, quota, &unused)
        self.promising, self.has_all_gainful = 0, count >= self.gainful
        for k in range(count):
            j = self.items[k]
            self.promising += self.status[j] == OUTSIDE and self.key[j] < 0
            self.status[j] = MEMBER
        columns = np.empty(members + count, np.intp)
        cdef Py_ssize_t[::1] index = columns
        count = 0
        for j in range(n):
            if self.status[j] == MEMBER:
                index[count] = j
                count += 1
            elif self.status[j] != OUTSIDE:
                self.status[j] = OUTSIDE
        self.complete = count == n
        return self.build(columns, x)

    cdef bint still_serves(self, Py_ssize_t members, Py_ssize_t count) noexcept:
        """Whether the last basis holds all that is wanted and little else: copying is dear."""
        cdef Py_ssize_t j, k
        if self.basis is None or self.basis.vectors or 10 * self.basis.size > 11 * members:
            return False
        for k in range(count):
            if self.key[self.items[k]] < 0 and self.status[self.items[k]] == OUTSIDE:
                return False
        for j in self.basis.index:
            self.status[j] = MEMBER
        return True

    cdef Py_ssize_t keep_members(self, const double* x) noexcept:
        cdef Py_ssize_t j, members = 0
        cdef Py_ssize_t* status = self.status
        for j in range(self.whole.n):
            if x[j] != 0:
                if not (self.anchored and self.whole.can_anchor(j)):
                    status[j] = MEMBER
                members += status[j] == MEMBER
            elif status[j] != OUTSIDE:
                status[j] = CANDIDATE if status[j] == MEMBER else OUTSIDE
        return members

    cdef Py_ssize_t rank_others(self, const double* x) noexcept:
        """List the non-members in items, with keys that are lowest for the most promising."""
        cdef Py_ssize_t j, count = 0, gainful = 0, unheld = 0, n = self.whole.n
        cdef Py_ssize_t* items = self.items
        cdef double* key = self.key
        self.whole.entry_gains(self.certificate.g, x, key)
        for j in range(n):
            key[j] = -key[j]
        for j in range(n):
            if self.status[j] != MEMBER:
                gainful, unheld = gainful + (key[j] < 0), unheld + (key[j] == -INFINITY)
                items[count] = j
                count += 1
        self.gainful, self.unheld = gainful, unheld
        return count

    cdef void spread_out(self, Py_ssize_t count) noexcept:
        """On a grid the best columns are neighbours and nearly alike, so prefer variety.

        The peaks come first, so that one pass can serve every bump. Where they are few, the other
        candidates come coarse to fine, by the powers of 2 that divide their index.
        """
        cdef Py_ssize_t j, k, peaks = 0, n = self.whole.n
        for k in range(count):
            j = self.items[k]
            self.peak[k] = (self.key[j] < 0 and (j == 0 or self.key[j] <= self.key[j - 1])
                            and (j + 1 == n or self.key[j] <= self.key[j + 1]))
            peaks += self.peak[k]
        for k in range(count):
            j = self.items[k]
            if self.peak[k]:
                self.key[j] *= PEAK_BONUS
            elif 8 * peaks < self.gainful and (self.key[j] < 0 or self.first_pass):
                self.key[j] = -DBL_MIN * ((j + 1) & -(j + 1))

    cdef int build(self, columns, const double* x) except -1:
        cdef Py_ssize_t j, n = self.whole.n
        cdef double[::1] anchor
        cdef double largest = 0
        if self.anchored:
            anchor = reals(n)
            for j in range(n):
                if self.status[j] != MEMBER:
                    anchor[j], largest = x[j], max(largest, abs(x[j]))
            self.anchored = largest > 0
        if self.anchored:  # in two steps, or the squares could leave the range of floats
            rescale(1 / largest, &anchor[0], &anchor[0], n)
            rescale(1 / sqrt(simd.dot(&anchor[0], &anchor[0], n)), &anchor[0], &anchor[0], n)
        self.basis = Basis(n, columns, [anchor.base] if self.anchored else [], True)
        self.weights = reals(self.basis.size)
        self.region = self.whole if len(columns) == n else self.whole.restrict(self.basis)
        self.basis.reduce(x, &self.weights[0])
        self.first_pass = False
        return 0

    cdef void keep(self, const double* weights) noexcept nogil:
        self.anchored = self.anchored and weights[self.basis.size - 1] != 0


cdef class Vertices(WorkingSet):
    """For any set: the start and the oracle's vertices, for as long as they carry weight."""
    cdef list atoms

    def __init__(self, Certificate certificate):
        WorkingSet.__init__(self, certificate)
        self.atoms, self.weights = [certificate.model.py_point()], np.ones(1)
        self.complete = False

    cdef int renew(self, bint wide) except -1:
        weights = np.asarray(self.weights)
        used = np.flatnonzero(weights)
        self.atoms = [self.atoms[j] for j in used]
        vertex = self.certificate.vertex.toarray()
        self.promising = not any([np.array_equal(vertex, atom) for atom in self.atoms])
        if self.promising:
            self.atoms.append(vertex)
        self.weights = np.append(weights[used], np.zeros(self.promising))
        self.basis = Basis(self.certificate.model.n, np.empty(0, np.intp), self.atoms, False)
        self.region = unit_simplex(len(self.atoms))
        return 0

    cdef void keep(self, const double* weights) noexcept nogil:
        copy(weights, &self.weights[0], self.basis.size)
