# A Cholesky factor that gains or loses a row in O(k^2). LAPACK has no such update.

cdef enum:
    FACTOR_BLOCK = 128  # rows that BLAS solves for at once, and the fewest columns
    LEAST_BLOCK = 4     # with fewer new rows, BLAS is the slower
    ROTATION_COST = 25  # of removing a row with t below it, over t^2, where a factor costs k^3


ctypedef struct NewRows:
    double* triangle  # the part of the factor that they meet
    double* rows
    int count, order, stride


cdef void new_rows_task(void* context, int index, int count) noexcept nogil:
    """rows = rows @ inverse(triangle).T; BLAS sees both transposed."""
    cdef NewRows* job = <NewRows*>context
    cdef int first = job.count * index // count, rows = job.count * (index + 1) // count - first
    cdef double one = 1
    dtrsm(b"L", b"U", b"T", b"N", &job.order, &rows, &one, job.triangle, &job.stride,
          job.rows + <Py_ssize_t>first * job.stride, &job.stride)


cdef inline Py_ssize_t leading_zeros(const double* v, Py_ssize_t size) noexcept nogil:
    cdef Py_ssize_t count = 0
    while count < size and v[count] == 0:
        count += 1
    return count


cdef inline void rotate_four(double* row, Py_ssize_t width, Py_ssize_t first, Py_ssize_t last,
                             const double* cosines, const double* sines) noexcept nogil:
    """Each rotation waits for the one before it, so four rows take them side by side."""
    cdef Py_ssize_t j, r
    cdef double cosine, sine, following
    cdef double carried[4]
    for r in range(4):
        carried[r] = row[r * width + first]
    for j in range(first, last):
        cosine, sine = cosines[j], sines[j]
        for r in range(4):
            following = row[r * width + j + 1]
            row[r * width + j] = cosine * carried[r] + sine * following
            carried[r] = cosine * following - sine * carried[r]
    for r in range(4):
        row[r * width + last] = carried[r]


cdef class GrowingCholesky:
    def __init__(self, Py_ssize_t capacity):
        self.threads, self.capacity = 1, -1
        self.reserve(capacity)

    cdef int reserve(self, Py_ssize_t capacity) except -1:
        if capacity <= self.capacity:
            return 0
        capacity += 8 * (capacity % 64 == 0)  # or a column would fall on a few cache sets
        cdef Arena arena = Arena()
        cdef Py_ssize_t i
        cdef Py_ssize_t* members = arena.integers(2 * capacity)
        cdef double* entries = arena.empty(capacity * capacity)
        for i in range(self.size):
            members[i], members[capacity + i] = self.members[i], self.firsts[i]
            copy(self.entries + i * self.capacity, entries + i * capacity, i + 1)
        self.arena, self.capacity, self.entries = arena, capacity, entries
        self.members, self.firsts = members, members + capacity
        return 0

    cdef void append(self, Py_ssize_t member, const double* hessian_row,
                     double floor) noexcept nogil:
        cdef Py_ssize_t i
        cdef double* row = self.entries + self.size * self.capacity
        self.members[self.size] = member
        for i in range(self.size + 1):
            row[i] = hessian_row[self.members[i]]
        self.firsts[self.size] = leading_zeros(row, self.size)
        self.finish_row(self.firsts[self.size], floor)

    cdef int extend(self, Py_ssize_t goal, const double* hessian, Py_ssize_t k,
                    const double* floors) except -1 nogil:
        cdef Py_ssize_t i, j, start, end, first, width = self.capacity
        cdef const double* source
        cdef double* row
        cdef double one = 1, minus_one = -1
        cdef bint definite = True, solved
        cdef NewRows job
        while self.size < goal:
            start = first = self.size
            end = min(goal, start + FACTOR_BLOCK)
            for i in range(start, end):
                row, source = self.entries + i * width, hessian + self.members[i] * k
                for j in range(i + 1):
                    row[j] = source[self.members[j]]
                self.firsts[i] = leading_zeros(row, i)
                first = min(first, self.firsts[i])
            solved = end - start >= LEAST_BLOCK and start - first >= FACTOR_BLOCK
            if solved:
                job = NewRows(self.entries + first * (width + 1),
                              self.entries + start * width + first, <int>(end - start),
                              <int>(start - first), <int>width)
                parallel(new_rows_task, &job, task_count(
                    0.1 * job.count * job.order * job.order, min(self.threads, job.count // 3)))
                dsyrk(b"U", b"T", &job.count, &job.order, &minus_one, job.rows, &job.stride, &one,
                      self.entries + start * (width + 1), &job.stride)
                check_signals()
            for i in range(start, end):
                definite &= self.finish_row(max(self.firsts[i], start * solved),
                                            floors[self.members[i]])
        return definite

    cdef bint finish_row(self, Py_ssize_t first, double floor) noexcept nogil:
        """The next row holds H's, less what the columns before `first` account for."""
        cdef Py_ssize_t i, j
        cdef const double* above
        cdef double* row = self.entries + self.size * self.capacity
        for i in range(first, self.size):
            above, j = self.entries + i * self.capacity, max(first, self.firsts[i])
            if j < i:
                row[i] -= simd.dot(above + j, row + j, i - j)
            row[i] /= above[i]
        cdef double pivot = row[self.size] - simd.dot(row + first, row + first, self.size - first)
        row[self.size] = sqrt(max(pivot, floor))
        self.size += 1
        return not pivot < -floor

    cdef void rename(self, const Py_ssize_t* names) noexcept nogil:
        cdef Py_ssize_t i, first = self.size
        cdef double rotations = 0, size = self.size
        for i in range(self.size - 1, -1, -1):
            self.members[i] = names[self.members[i]]
            if self.members[i] < 0:
                first, rotations = i, rotations + (size - i) * (size - i)
        if ROTATION_COST * rotations > size * size * size - <double>first * first * first:
            self.size = first
        for i in range(self.size - 1, first - 1, -1):
            if self.members[i] < 0:
                self.remove(i)

    cdef void remove(self, Py_ssize_t position) noexcept nogil:
        """The rows below move up, and Givens rotations clear what then sticks out."""
        cdef Py_ssize_t i, j, end, top = position, width = self.capacity
        cdef double length
        cdef double* row
        self.size -= 1
        # They go where the factor is not: in the row that it leaves, and right of its first entry.
        cdef double* cosines = self.entries + self.size * width
        cdef double* sines = self.entries + 1
        for i in range(position, self.size):
            copy(self.entries + (i + 1) * width, self.entries + i * width, i + 2)
            self.members[i], self.firsts[i] = self.members[i + 1], min(self.firsts[i + 1], position)
        while top < self.size:
            end = top if top + 4 <= self.size else position
            if end > position:
                rotate_four(self.entries + top * width, width, position, end, cosines, sines)
            for i in range(top, min(top + 4, self.size)):
                row = self.entries + i * width
                for j in range(end, i):
                    row[j], row[j + 1] = (cosines[j] * row[j] + sines[j] * row[j + 1],
                                          cosines[j] * row[j + 1] - sines[j] * row[j])
                length = hypot(row[i], row[i + 1])
                cosines[i], sines[i], row[i] = row[i] / length, row[i + 1] / length, length
            top += 4

    cdef void forward(self, double* v) noexcept nogil:
        cdef Py_ssize_t i, first, zeros = leading_zeros(v, self.size)
        cdef const double* row
        for i in range(zeros, self.size):
            row, first = self.entries + i * self.capacity, max(zeros, self.firsts[i])
            if first < i:
                v[i] -= simd.dot(row + first, v + first, i - first)
            v[i] /= row[i]

    cdef void backward(self, double* v) noexcept nogil:
        cdef Py_ssize_t i
        cdef const double* row
        for i in range(self.size - 1, -1, -1):
            row = self.entries + i * self.capacity
            v[i] /= row[i]
            if self.firsts[i] < i:
                axpy(-v[i], row + self.firsts[i], v + self.firsts[i], i - self.firsts[i])
