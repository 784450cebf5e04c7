# Large vectors come from NumPy, which asks for huge pages. tracemalloc sees them all.

cdef enum:
    LARGE = 32_768  # entries; below this, making an array costs more than its lazy zeros save

cdef object empty = np.empty, zeros = np.zeros, intp = np.dtype(np.intp)


cdef double* entries_of(object array, Py_ssize_t size) except NULL:
    cdef Py_buffer buffer
    PyObject_GetBuffer(array, &buffer, PyBUF_C_CONTIGUOUS | PyBUF_FORMAT)
    cdef bint fits = buffer.len == size * <Py_ssize_t>sizeof(double) and (
        buffer.format[buffer.format[0] in b"<="] == b"d")
    cdef double* entries = <double*>buffer.buf
    PyBuffer_Release(&buffer)
    if not fits:
        raise ValueError(f"expected {size} entries of float64, got shape {np.shape(array)}")
    return entries


cdef class Allocation:
    """An allocation of its own, so that a sanitizer sees its ends."""
    cdef void* memory

    def __dealloc__(self):
        PyMem_RawFree(self.memory)


cdef class Arena:
    def __cinit__(self):
        self.owned = []

    cdef double* empty(self, Py_ssize_t size) except NULL:
        if size >= LARGE:
            return aligned(<void*>self.view(empty(size + 8), size + 8))
        cdef Allocation block = Allocation.__new__(Allocation)
        block.memory = PyMem_RawMalloc((size + 8) * sizeof(double))
        if block.memory == NULL:
            raise MemoryError
        self.owned.append(block)
        return aligned(block.memory)

    cdef double* zeros(self, Py_ssize_t size) except NULL:
        if size >= LARGE:
            return aligned(<void*>self.view(zeros(size + 8), size + 8))
        cdef double* entries = self.empty(size)
        clear(entries, size)
        return entries

    cdef Py_ssize_t* integers(self, Py_ssize_t size) except NULL:
        return <Py_ssize_t*>self.zeros(size)

    cdef const double* view(self, object array, Py_ssize_t size) except? NULL:
        if array is None:
            return NULL
        self.owned.append(array)
        return entries_of(array, size)


cdef object reals(Py_ssize_t size):
    return zeros(max(size, 1))


cdef object integers(Py_ssize_t size):
    return zeros(max(size, 1), intp)


cdef object to_array(const double* values, Py_ssize_t n):
    array = empty(n)
    copy(values, entries_of(array, n), n)
    return array


cdef int from_array(object array, double* out, Py_ssize_t n) except -1:
    copy(entries_of(array, n), out, n)
    return 0
