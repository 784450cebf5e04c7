# Points in compact form.

cdef double EIGHT_ZEROS[8]


cdef class Atom:
    def __init__(self, Py_ssize_t n):
        self.n, self.arena = n, Arena()
        # A pairwise step can name one coordinate twice.
        self.index, self.value = <Py_ssize_t*>self.arena.empty(n + 1), self.arena.empty(n + 1)

    cdef inline void push(self, Py_ssize_t j, double value) noexcept nogil:
        if value != 0:
            self.index[self.count], self.value[self.count] = j, value
            self.count += 1

    cdef void assign(self, const double* dense) noexcept nogil:
        cdef Py_ssize_t j = 0, count = 0, n = self.n
        cdef Py_ssize_t* index = self.index
        cdef double* value = self.value
        while j < n:
            if j + 8 <= n and memcmp(dense + j, EIGHT_ZEROS, sizeof(EIGHT_ZEROS)) == 0:
                j += 8
                continue
            for j in range(j, min(j + 8, n)):
                index[count], value[count] = j, dense[j]
                count += dense[j] != 0
            j += 1
        self.count = count

    cdef double dot(self, const double* c) noexcept nogil:
        cdef Py_ssize_t k
        cdef double total = 0
        for k in range(self.count):
            total += c[self.index[k]] * self.value[k]
        return total

    cdef void add_to(self, double scale, double* out) noexcept nogil:
        cdef Py_ssize_t k
        for k in range(self.count):
            out[self.index[k]] += scale * self.value[k]

    cdef void write(self, double* out) noexcept nogil:
        clear(out, self.n)
        self.add_to(1.0, out)

    def toarray(self):
        result = np.empty(self.n)
        cdef double[::1] out = result
        self.write(&out[0])
        return result
