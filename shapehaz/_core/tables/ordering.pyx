"""An indirect sort at nearly the speed of a direct one."""

import numpy as np

from libc.stdint cimport int64_t, uint64_t
from libc.string cimport memcpy

from shapehaz._core.numerics cimport AHEAD, prefetch


def sort_with_order(const double[::1] values):
    """Return the values in order, and the position that each came from. None may be NaN.

    The positions replace the last bits of integer keys that sort like the floats. Values that
    differ only in those bits are put right afterwards, unless there are too many of them.
    """
    cdef Py_ssize_t size = values.shape[0], i
    cdef uint64_t bits, mask = 0
    cdef double value
    cdef bint is_sorted
    while mask < <uint64_t>size:
        mask = mask << 1 | 1
    order_array, ordered_array = np.empty(size, np.int64), np.empty(size)
    cdef int64_t[::1] order = order_array
    cdef double[::1] ordered = ordered_array
    with nogil:
        for i in range(size):
            value = values[i] + 0.0  # -0.0 ties with 0.0
            memcpy(&bits, &value, 8)
            bits ^= (0 - (bits >> 63)) >> 1
            order[i] = <int64_t>(bits & ~mask | <uint64_t>i)
    order_array.sort()
    with nogil:
        for i in range(size):
            prefetch(&values[order[min(i + 2 * AHEAD, size - 1)] & <int64_t>mask])
            order[i] &= <int64_t>mask
            ordered[i] = values[order[i]]
        is_sorted = finish_by_insertion(ordered, order)
    if not is_sorted:
        order_array = np.argsort(values)
        ordered_array = np.asarray(values)[order_array]
    return ordered_array, order_array.astype(np.intp, copy=False)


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
