# A start for mixtures and Poisson rates with short sparse rows. Columns that no row joins are
# separate problems, each with its own face and step length. A large group is swept block by block,
# and its blocks merge where it is slow to settle. Nothing here bears on the certificate.

cdef enum:
    SMALL_GROUP = 500  # columns; such a group is one block from the first, as merging gains little
    SWEEPS = 6  # in a round, after which blocks merge; most weak ties have settled by then
    ROUNDS = 30  # by which any tie at all has merged its blocks
    MOST_PASSES = 2000  # over a group's entries, before it is left to the general solver
    BATCH = 65536  # entries for each thread, between two looks at Ctrl-C
cdef const double FIRST_TIE = 0.3  # the least correlation, in the Hessian, that merges two blocks
cdef const double TIE_DECAY = 0.25  # of that threshold, in each round
# If ties as strong as this put so large a part of all columns in one block, as a blur's do, there
# is little to gain from blocks, and the general solver has the faster products.
cdef const double STRONG_TIE = 0.05
cdef const double TANGLED = 0.25
cdef const double OVERSOLVE = 0.25  # of the tolerance, so that a neighbour's step seldom undoes it


ctypedef struct Link:  # a column's place in a forest of disjoint sets
    int32_t parent, size
    int32_t next  # each set is also a ring


cdef inline int32_t find_root(Link* links, int32_t j) noexcept nogil:
    while links[j].parent != j:
        links[j].parent = links[links[j].parent].parent
        j = links[j].parent
    return j


cdef inline void unite(Link* links, int32_t a, int32_t b) noexcept nogil:
    a, b = find_root(links, a), find_root(links, b)
    if a != b:
        if links[a].size < links[b].size:
            a, b = b, a
        links[b].parent = a
        links[a].size += links[b].size
        links[a].next, links[b].next = links[b].next, links[a].next


def column_groups(const int32_t[::1] starts, const int32_t[::1] columns, Py_ssize_t n):
    """An order of a CSR matrix's columns, and where in it each connected group starts and the last
    ends. Within a group, columns that were joined early, and so probably often, lie together.
    """
    cdef Py_ssize_t i, j, k, p, groups = 0
    cdef Py_ssize_t[::1] order = integers(n), firsts = integers(n + 1)
    cdef Arena arena = Arena()
    cdef Link* links = <Link*>allocate(arena, n, sizeof(Link))
    with nogil:
        for j in range(n):
            links[j] = Link(j, 1, j)
        for i in range(starts.shape[0] - 1):
            for p in range(starts[i] + 1, starts[i + 1]):
                unite(links, columns[p - 1], columns[p])
        for j in range(n):
            if links[j].parent == j:
                k, firsts[groups + 1] = j, firsts[groups] + links[j].size
                for p in range(firsts[groups], firsts[groups + 1]):
                    order[p], k = k, links[k].next
                groups += 1
    return order.base, firsts.base[:groups + 1]


cdef void* allocate(Arena arena, Py_ssize_t count, Py_ssize_t size) except NULL:
    return arena.empty(count * size // sizeof(double) + 1)


cdef class MixtureGroups:
    """Minimises cost @ x - sum(weights * ln(A @ x + offset)) over x >= 0, or gets near."""
    cdef Py_ssize_t m, n
    cdef Arena arena
    cdef Timer timer
    cdef double tolerance
    cdef const int32_t[::1] row_starts, row_columns, column_starts, column_rows
    cdef const double[::1] row_values, column_values
    cdef const double* offset
    cdef Observation* rows
    cdef Component* components
    cdef Link* links
    # Group g has columns firsts[g]:firsts[g + 1], and the same part of each scratch array.
    cdef const Py_ssize_t[::1] firsts
    cdef Py_ssize_t* block_ends
    cdef Component** blocks
    cdef Unknown* faces
    cdef double* ties
    cdef Py_ssize_t batch_first, batch_last
    cdef bint threaded

    def __init__(self, by_rows, by_columns, firsts, const double[::1] weights, offset,
                 const double[::1] cost, const double[::1] x):
        """A is given as CSR and as CSC, with 32-bit indices and no negative entry, in the order
        of column_groups. The weights, the costs and the rates at x must be positive.
        """
        cdef Py_ssize_t i, j
        cdef const int32_t[::1] starts = by_columns.indptr
        self.m, self.n = by_rows.shape
        self.row_starts, self.row_columns = by_rows.indptr, by_rows.indices
        self.row_values, self.column_values = by_rows.data, by_columns.data
        self.column_starts, self.column_rows = starts, by_columns.indices
        self.firsts, self.arena = firsts, Arena()
        self.offset = self.arena.view(offset, self.m)
        self.rows = <Observation*>allocate(self.arena, self.m, sizeof(Observation))
        self.components = <Component*>allocate(self.arena, self.n, sizeof(Component))
        self.links = <Link*>allocate(self.arena, self.n, sizeof(Link))
        self.blocks = <Component**>allocate(self.arena, self.n, sizeof(Component*))
        self.faces = <Unknown*>allocate(self.arena, self.n, sizeof(Unknown))
        self.block_ends, self.ties = self.arena.integers(self.n), self.arena.zeros(self.n)
        with nogil:
            for i in range(self.m):
                self.rows[i] = Observation(weights[i], 0, 0, 0)
            for j in range(self.n):
                self.components[j] = Component(
                    &self.column_rows[0] + starts[j], &self.column_values[0] + starts[j],
                    starts[j + 1] - starts[j], x[j], cost[j], 0, 0)

    def solve(self, double tolerance, double seconds, int threads):
        """Returns x. `tolerance` is for each slope, relative to its cost."""
        cdef Py_ssize_t j, groups = self.firsts.shape[0] - 1
        cdef double[::1] x = reals(self.n)
        self.tolerance, self.timer, self.batch_last = tolerance, Timer(seconds), 0
        with nogil:
            while self.batch_last < groups and not self.timer.expired():
                j = self.batch_first = self.batch_last
                while j < groups and self.entries(self.batch_first, j + 1) < <int>BATCH * threads:
                    j += 1
                self.threaded, self.batch_last = j > self.batch_first, max(j, self.batch_first + 1)
                if self.threaded:  # a group takes some 100 multiply-adds for each entry
                    parallel(solve_groups_task, <void*>self,
                             task_count(100.0 * self.entries(self.batch_first, j), threads))
                else:
                    self.solve_group(j)
            for j in range(self.n):
                x[j] = self.components[j].x
        return x.base

    cdef Py_ssize_t entries(self, Py_ssize_t begin, Py_ssize_t end) noexcept nogil:
        """Of the groups begin:end, and one more for each column."""
        begin, end = self.firsts[begin], self.firsts[end]
        return end - begin + self.column_starts[end] - self.column_starts[begin]

    cdef void solve_share(self, int index, int count) noexcept nogil:
        """Groups share no row and no column, so the result does not depend on the threads."""
        cdef Py_ssize_t group, total = self.entries(self.batch_first, self.batch_last)
        for group in range(self.batch_first, self.batch_last):
            if self.entries(self.batch_first, group) * count // total == index:
                self.solve_group(group)

    cdef int solve_group(self, Py_ssize_t group) except -1 nogil:
        cdef Py_ssize_t j, blocks, first = self.firsts[group], last = self.firsts[group + 1]
        cdef double tie = FIRST_TIE, entries = self.entries(group, group + 1)
        cdef Allowance allowance = Allowance(MOST_PASSES * entries, MOST_PASSES * entries - BURST,
                                             self.timer.deadline, not self.threaded)
        cdef double tangled = max(TANGLED * self.n, <double>SMALL_GROUP)
        for j in range(first, last):
            self.links[j] = Link(j, 1, j)
            if last - first <= SMALL_GROUP:
                unite(self.links, first, j)
        for turn in range(ROUNDS):
            if not (spend(&allowance, entries) and self.survey(first, last)):
                break
            if turn and self.block_size(first) < last - first:
                for j in range(first, last):
                    if violation(self.components + j) > self.tolerance:
                        self.merge_around(j, tie)
                        if not spend(&allowance, self.components[j].count) or (
                                tie > STRONG_TIE and self.block_size(j) > tangled):
                            return 0
                tie *= TIE_DECAY
            blocks = self.list_unsettled(first, last)
            for _ in range(SWEEPS):
                if not self.sweep(first, blocks, &allowance):
                    break
        return 0

    cdef inline Py_ssize_t block_size(self, Py_ssize_t j) noexcept nogil:
        return self.links[find_root(self.links, j)].size

    cdef bint survey(self, Py_ssize_t first, Py_ssize_t last) noexcept nogil:
        """Measure each column at rates free of drift. Returns whether any has yet to settle."""
        cdef Py_ssize_t j, p
        cdef Component* c
        cdef bint unsettled = False
        for j in range(first, last):
            c = self.components + j
            for p in range(c.count):
                self.rows[c.rows[p]].rate = self.offset[c.rows[p]] if self.offset else 0
        for j in range(first, last):
            c = self.components + j
            if c.x:
                add_to_rates(c, c.x, self.rows)
        for j in range(first, last):
            c = self.components + j
            measure_component(c, self.rows)
            unsettled |= violation(c) > self.tolerance
        return unsettled

    cdef void merge_around(self, Py_ssize_t j, double tie) noexcept nogil:
        """Join column j's block with those of the columns in use that it is tied to."""
        cdef Py_ssize_t i, k, p, q
        cdef const Component* c = self.components + j
        cdef const Component* other
        cdef double factor, least = tie * tie * c.curvature
        for p in range(c.count):  # ties = H[j]
            i = c.rows[p]
            factor = c.values[p] * self.rows[i].curvature
            for q in range(self.row_starts[i], self.row_starts[i + 1]):
                self.ties[self.row_columns[q]] += factor * self.row_values[q]
        for p in range(c.count):
            for q in range(self.row_starts[c.rows[p]], self.row_starts[c.rows[p] + 1]):
                k = self.row_columns[q]
                other = self.components + k
                if other.x and self.ties[k] / other.curvature * self.ties[k] > least:
                    unite(self.links, j, k)
                self.ties[k] = 0

    cdef Py_ssize_t list_unsettled(self, Py_ssize_t first, Py_ssize_t last) noexcept nogil:
        """Fill the group's part of `blocks` and `block_ends`. Returns the number of blocks."""
        cdef Py_ssize_t root, j, p, count = 0, filled = first
        cdef bint unsettled
        for root in range(first, last):
            if self.links[root].parent == root:
                j, unsettled = root, False
                for p in range(filled, filled + self.links[j].size):
                    self.blocks[p], j = self.components + j, self.links[j].next
                    unsettled |= violation(self.blocks[p]) > self.tolerance
                if unsettled:
                    filled += self.links[j].size
                    self.block_ends[first + count] = filled
                    count += 1
        return count

    cdef int sweep(self, Py_ssize_t first, Py_ssize_t blocks, Allowance* allowance) except -1 nogil:
        """Returns whether another could help."""
        cdef Py_ssize_t k, begin = first
        cdef bint moved = False
        for k in range(first, first + blocks):
            moved |= improve_block(self.blocks + begin, self.block_ends[k] - begin, self.rows,
                                   self.faces + first, OVERSOLVE * self.tolerance, allowance)
            begin = self.block_ends[k]
            if allowance.entries < 0:
                return 0
        return moved


cdef void solve_groups_task(void* context, int index, int count) noexcept nogil:
    (<MixtureGroups>context).solve_share(index, count)
