"""Partial selection by weight, for oracles that need an order only up to a cut."""


cdef Py_ssize_t take_lowest(Py_ssize_t* items, Py_ssize_t size, const double* key,
                            const double* weight, double goal, double* remainder) noexcept nogil:
    cdef Py_ssize_t low = 0, high = size, split, i, pivot
    cdef unsigned long long state = 88172645463325252  # fixed, so that every run sums alike
    cdef double below, own
    while low < high:
        state = state * 6364136223846793005ULL + 1442695040888963407ULL
        i = low + <Py_ssize_t>((state >> 33) % <unsigned long long>(high - low))
        pivot, items[i] = items[i], items[high - 1]
        split, below = low, 0
        for i in range(low, high - 1):
            if precedes(key, items[i], pivot):
                below += weight[items[i]] if weight else 1.0
                items[split], items[i] = items[i], items[split]
                split += 1
        items[high - 1] = items[split]
        items[split] = pivot
        own = weight[pivot] if weight else 1.0
        if below > goal:
            high = split
        elif below + own > goal:
            remainder[0] = goal - below
            return split
        else:
            goal -= below + own
            low = split + 1
    remainder[0] = max(goal, 0.0) if low == size else 0
    return low
