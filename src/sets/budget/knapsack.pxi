# The linear oracle of a Budget: a fractional knapsack, whose items are the pieces of its entries.


@cython.final
cdef class Knapsack:
    cdef Entries e
    cdef Py_ssize_t n, count
    cdef bint rationed  # some entry has a cost
    cdef Arena arena
    cdef Py_ssize_t* items
    cdef (double*) key, weight, reach, point

    def __init__(self, Budget budget, bint rationed):
        cdef Py_ssize_t most = rationed * budget.n * (2 if budget.penalised else 1)
        self.e, self.n, self.arena, self.rationed = budget.e, budget.n, budget.arena, rationed
        self.key = self.arena.empty(4 * most + self.n)
        self.weight, self.reach = self.key + most, self.key + 2 * most
        self.items, self.point = <Py_ssize_t*>(self.key + 3 * most), self.key + 4 * most

    cdef bint offer(self, Py_ssize_t j, double c, double way, double radius,
                    bint equality) noexcept nogil:
        """List the pieces that gain on the way from 0. Returns whether there are any."""
        cdef Piece piece
        cdef double start = 0
        cdef Py_ssize_t item = j  # among equals, the piece nearer to 0 comes first
        while start != (self.e.upper[j] if way > 0 else self.e.lower[j]):
            piece = piece_at(&self.e, j, start, way)
            if not (equality or way * (c + piece.fee) < 0):
                break
            self.key[item] = way * (c + piece.fee) / self.e.cost[j]
            self.reach[item] = piece.high if way > 0 else piece.low
            self.weight[item] = min(self.e.cost[j] * fabs(self.reach[item] - start), 2 * radius)
            self.items[self.count] = item
            self.count += 1
            start, item = self.reach[item], item + self.n
        return item != j

    cdef bint fill(self, const double* c, double radius, bint equality) noexcept nogil:
        """Set `point`. Returns False if an entry would run off; that one rests on its kink."""
        cdef Py_ssize_t j, k, item, whole
        cdef double remainder
        cdef bint finite = simd.corner(self.e, c, self.point, self.n)
        self.count = 0
        for j in range(self.n if self.rationed else 0):
            if self.e.cost[j] and not self.offer(j, c[j], 1, radius, equality):
                self.offer(j, c[j], -1, radius, equality)
        whole = take_lowest(self.items, self.count, self.key, self.weight, radius, &remainder)
        for k in range(whole):
            item = self.items[k]
            j = item if item < self.n else item - self.n
            if fabs(self.reach[item]) > fabs(self.point[j]):
                self.point[j] = self.reach[item]
        if whole < self.count:
            item = self.items[whole]
            j = item if item < self.n else item - self.n
            self.point[j] += copysign(remainder / self.e.cost[j], self.reach[item])
        return finite
