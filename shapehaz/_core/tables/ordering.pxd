"""Ranks among ascending values, for times that come in order themselves."""


cdef inline Py_ssize_t advance(
    const double* ascending, Py_ssize_t size, Py_ssize_t rank, double x, bint passes_equal
) noexcept nogil:
    """Go on from `rank` past the values below x. Four at a time spare most wrong guesses."""
    cdef Py_ssize_t k, passed = 4
    while passed == 4 and rank + 4 <= size:
        passed = 0
        for k in range(rank, rank + 4):
            passed += ascending[k] <= x if passes_equal else ascending[k] < x
        rank += passed
    while rank < size and passed == 4:
        if not (ascending[rank] <= x if passes_equal else ascending[rank] < x):
            break
        rank += 1
    return rank


cdef inline Py_ssize_t count_below(
    const double* ascending, Py_ssize_t size, double x
) noexcept nogil:
    cdef Py_ssize_t low = 0, half
    while size:
        half = size // 2
        if ascending[low + half] < x:
            low, size = low + half + 1, size - half - 1
        else:
            size = half
    return low
