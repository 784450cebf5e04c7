# What the Python layer would otherwise ask of NumPy and of os.environ. With cold caches, each
# different reduction or wrapper of theirs takes as long as a small problem's Newton step.

cdef object contiguous = np.ascontiguousarray, float64 = np.dtype(np.float64)


def filled(Py_ssize_t size, double value):
    """np.full(size, value)"""
    array = empty(size) if value else zeros(size)  # pages of zeros cost nothing until written
    cdef double* entries = entries_of(array, size)
    cdef Py_ssize_t j
    for j in range(size if value else 0):
        entries[j] = value
    return array


def value_range(array):
    """array.min(), array.max()"""
    array = contiguous(array, float64)
    cdef Py_ssize_t j, size = array.size
    cdef const double* entries = entries_of(array, size)
    cdef double low = INFINITY, high = -INFINITY
    for j in range(size):
        if not low <= entries[j] <= high:
            if isnan(entries[j]):
                return NAN, NAN
            low, high = min(low, entries[j]), max(high, entries[j])
    return low, high


def sum_and_magnitudes(vector):
    """vector.sum(), abs(vector).min(), abs(vector).max(), where only the sum shows a NaN."""
    cdef Py_ssize_t j, size = len(vector)
    cdef const double* entries = entries_of(vector, size)
    cdef double total = 0, least = INFINITY, greatest = 0
    for j in range(size):
        total += entries[j]
        least, greatest = min(least, fabs(entries[j])), max(greatest, fabs(entries[j]))
    return total, least, greatest


def all_close(vector, reference, double rtol, double atol):
    """np.allclose, for finite vectors."""
    cdef Py_ssize_t j, size = len(reference)
    cdef const double* a = entries_of(vector, size)
    cdef const double* b = entries_of(reference, size)
    for j in range(size):
        if not fabs(a[j] - b[j]) <= atol + rtol * fabs(b[j]):
            return False
    return True


def environment(const char* name):
    """os.environb.get(name, b"")"""
    cdef const char* value = getenv(name)
    return value if value else b""
