"""An indirect sort at nearly the speed of a direct one, and ranks at that of a merge."""


cdef struct Gather:
    const double* values
    int64_t* order
    double* ordered
    uint64_t mask  # of the bits of a key that hold its position


def sort_with_order(const double[::1] values):
    """Return the values in order, and the position that each came from. None may be NaN.

    The positions replace the last bits of integer keys that sort like the floats. Values that
    differ only in those bits are put right afterwards, unless there are too many of them.
    """
    cdef Py_ssize_t size = values.shape[0]
    cdef uint64_t mask = 0
    cdef bint is_sorted
    while mask < <uint64_t>size:
        mask = mask << 1 | 1
    order_array, ordered_array = np.empty(size, np.int64), np.empty(size)
    if not size:
        return ordered_array, order_array.astype(np.intp)
    cdef int64_t[::1] order = order_array
    cdef double[::1] ordered = ordered_array
    with nogil:
        write_keys(values, mask, order)
    shared_sort(order_array)
    cdef Workspace workspace = threaded_workspace(size)
    cdef Gather job = Gather(&values[0], &order[0], &ordered[0], mask)
    with nogil:
        workspace.parallel_sum(gather, &job, size)
        is_sorted = finish_by_insertion(ordered, order)
    if not is_sorted:
        order_array = np.argsort(values)
        ordered_array = np.asarray(values)[order_array]
    return ordered_array, order_array.astype(np.intp, copy=False)


def sorted_ranks(const double[::1] ascending, const double[::1] times, str side="left"):
    """As `np.searchsorted`, for `times` that ascend too."""
    cdef Py_ssize_t i, rank = 0, size = ascending.shape[0]
    cdef bint passes_equal = side == "right"
    check(passes_equal or side == "left", "side must be left or right.")
    ranks_array = np.empty(times.shape[0], np.intp)
    cdef Py_ssize_t[::1] ranks = ranks_array
    with nogil:
        for i in range(times.shape[0]):
            while rank < size and is_passed(ascending[rank], times[i], passes_equal):
                rank += 1
            ranks[i] = rank
    return ranks_array


cdef int write_keys(const double[::1] values, uint64_t mask, int64_t[::1] keys) except -1 nogil:
    cdef Py_ssize_t i
    cdef uint64_t bits
    cdef bint has_nan = False
    for i in range(values.shape[0]):
        has_nan |= values[i] != values[i]
        bits = bits_of(values[i] + 0.0)  # -0.0 ties with 0.0
        bits ^= (0 - (bits >> 63)) >> 1
        keys[i] = <int64_t>(bits & ~mask | <uint64_t>i)
    return check(not has_nan, "No value may be NaN.")


cdef double gather(void* context, Py_ssize_t first, Py_ssize_t stop) noexcept nogil:
    cdef Gather job = (<Gather*>context)[0]
    cdef Py_ssize_t i
    for i in range(first, stop):
        job.order[i] &= <int64_t>job.mask
        job.ordered[i] = job.values[job.order[i]]
    return 0


cdef bint finish_by_insertion(double[::1] ordered, int64_t[::1] order) noexcept nogil:
    cdef Py_ssize_t i, j, moves_left = 4 * ordered.shape[0]
    for i in range(1, ordered.shape[0]):
        j = i
        while j and ordered[j] < ordered[j - 1]:
            ordered[j], ordered[j - 1] = ordered[j - 1], ordered[j]
            order[j], order[j - 1] = order[j - 1], order[j]
            j -= 1
        moves_left -= i - j
        if moves_left < 0:
            return False
    return True
