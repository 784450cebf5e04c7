cdef inline bint precedes(const double* key, Py_ssize_t a, Py_ssize_t b) noexcept nogil:
    return key[a] < key[b] or (key[a] == key[b] and a < b)


# Reorders items so that those of lowest key come first, up to a total weight of `goal`: all of
# items[:count], and `remainder` of the weight of items[count] if there is one. Returns count.
# Ties go to the lower item; a NULL weight is 1. Takes linear time on average.
cdef Py_ssize_t take_lowest(Py_ssize_t* items, Py_ssize_t size, const double* key,
                            const double* weight, double goal, double* remainder) noexcept nogil
