# Partial selection by weight, for oracles that need an order only up to a cut.

cdef const double MOST_DRAWS = 32  # for one pivot


cdef Py_ssize_t take_lowest(Py_ssize_t* items, Py_ssize_t size, const double* key,
                            const double* weight, double goal, double* remainder) noexcept nogil:
    cdef Py_ssize_t low = 0, high = size, split, i, item, pivot
    cdef uint64_t state = 1
    cdef double below, own, cut
    while low < high:
        i = low + random_below(&state, high - low)
        # If few are wanted, a low pivot leaves little, and makes the test below easy to predict.
        for _ in range(0 if weight else <int>min((high - low) / (4 * goal + 16), MOST_DRAWS)):
            item = low + random_below(&state, high - low)
            i = item if key[items[item]] < key[items[i]] else i
        pivot, items[i] = items[i], items[high - 1]
        split, below, cut = low, 0, key[pivot]
        for i in range(low, high - 1):
            item = items[i]
            if key[item] <= cut and (key[item] < cut or item < pivot):
                below += weight[item] if weight else 1.0
                items[split], items[i] = item, items[split]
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
