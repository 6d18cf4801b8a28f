"""Turnbull's innermost intervals, the only places where the NPMLE can put mass."""

import numpy as np

from shapehaz._core.numerics cimport AHEAD, prefetch

from shapehaz._core.tables.ordering import sort_with_order
from shapehaz._core.threads import shared_map


def innermost_intervals(const double[::1] left, const double[::1] right, bint closed_left):
    """Return the intervals' ends, and for each row the first interval in it and the first after.

    Among equal ends, closed left ends rank first, then right ends, then open left ends.
    An exact time is a closed interval. The rows come back in the order of their left ends, and
    the last array holds their positions in the input.
    """
    cdef const double[::1] lefts, rights
    cdef const Py_ssize_t[::1] left_rows, right_rows
    (lefts, left_order), (rights, right_rows) = shared_map(
        sort_with_order, (left, right), left.shape[0]
    )
    left_rows = left_order
    cdef Py_ssize_t size = left.shape[0], i = 0, j = 0, tied, k, count = 0
    cdef double end, last_left = 0
    cdef bint is_open = False  # a left end has come since the last interval closed
    ends_array, lower_array = np.empty((size, 2)), np.empty(size, np.intc)
    upper_array = np.empty(size, np.intc)
    cdef double[:, ::1] ends = ends_array
    cdef int[::1] lower = lower_array, upper = upper_array, upper_by_row = np.empty(size, np.intc)

    with nogil:
        while j < size:
            end = rights[j]
            while i < size and lefts[i] < end:
                lower[i], last_left, is_open = count, lefts[i], True
                i += 1
            tied = i
            while i < size and lefts[i] == end:
                prefetch(&right[left_rows[min(i + AHEAD, size - 1)]])
                lower[i] = -1
                if closed_left or right[left_rows[i]] == end:
                    lower[i], last_left, is_open = count, end, True
                i += 1
            if is_open:
                ends[count, 0], ends[count, 1] = last_left, end
                count += 1
                is_open = False
            while j < size and rights[j] == end:
                prefetch(&upper_by_row[right_rows[min(j + AHEAD, size - 1)]])
                upper_by_row[right_rows[j]] = count
                j += 1
            for k in range(tied, i):
                if lower[k] < 0:
                    lower[k], last_left, is_open = count, end, True
        for i in range(size):
            upper[i] = upper_by_row[left_rows[i]]
    return ends_array[:count].copy(), lower_array, upper_array, left_order
