"""Turnbull's innermost intervals, the only places where the NPMLE can put mass.

Each is closed by the first right end that follows some left end.
"""

import numpy as np

from shapehaz._core.numerics cimport AHEAD, prefetch, rank_of
from shapehaz._core.tables.ordering cimport advance
from shapehaz._core.workspace cimport MOST_PARTS, Workspace, count_parts, part_start

from shapehaz._core.tables.ordering import sort_with_order
from shapehaz._core.threads import shared_map


cdef struct Ends:
    Py_ssize_t size
    Py_ssize_t n_parts
    const double* lefts  # in order, as are the rights
    const double* rights
    const Py_ssize_t* left_rows
    const Py_ssize_t* right_rows
    const unsigned char* is_closed  # each row's left end
    int* lower  # at first, the rank of the right end that follows each left one
    int* upper
    int* upper_by_row
    int* closed_before  # the intervals that close before each rank
    double* intervals


def innermost_intervals(const double[::1] left, const double[::1] right, bint closed_left):
    """Return the intervals' ends, and for each row the first interval in it and the first after.

    Among equal ends, closed left ends rank first, then right ends, then open left ends.
    An exact time is a closed interval. The rows come back in the order of their left ends, and
    the last array holds their positions in the input.
    """
    cdef Py_ssize_t size = left.shape[0]
    cdef const double[::1] lefts, rights
    cdef const Py_ssize_t[::1] left_rows, right_rows
    (lefts, left_order), (rights, right_rows) = shared_map(sort_with_order, (left, right), size)
    left_rows = left_order
    lower_array, upper_array = np.empty((2, size), np.intc)
    if not size:
        return np.empty((0, 2)), lower_array, upper_array, left_order
    cdef int[::1] lower = lower_array, upper = upper_array
    cdef const unsigned char[::1] is_closed = (
        np.ones(size, bool) if closed_left else np.equal(left, right)
    ).view(np.uint8)
    cdef Workspace memory = Workspace()
    cdef int* counts = <int*>memory.take(2 * size + 1, sizeof(int))
    cdef Ends ends = Ends(
        size,
        count_parts(size, MOST_PARTS),
        &lefts[0],
        &rights[0],
        &left_rows[0],
        &right_rows[0],
        &is_closed[0],
        &lower[0],
        &upper[0],
        counts,
        counts + size,
        NULL,
    )
    with nogil:
        memory.expect_work(size)
        memory.share(rank_lefts, &ends, ends.n_parts, size)
        count_intervals(&ends)
    intervals_array = np.empty((ends.closed_before[size], 2))
    cdef double[:, ::1] intervals = intervals_array
    ends.intervals = &intervals[0, 0]
    with nogil:
        memory.share(number_ends, &ends, 2, size)
        memory.share(gather_uppers, &ends, ends.n_parts, size)
    return intervals_array, lower_array, upper_array, left_order


cdef void rank_lefts(void* context, Py_ssize_t part) noexcept nogil:
    cdef Ends ends = (<Ends*>context)[0]
    cdef Py_ssize_t i, first = part_start(ends.size, part, ends.n_parts)
    cdef Py_ssize_t below = rank_of(ends.rights, ends.size, ends.lefts[first], False)
    cdef Py_ssize_t through = below
    for i in range(first, part_start(ends.size, part + 1, ends.n_parts)):
        prefetch(&ends.is_closed[ends.left_rows[min(i + AHEAD, ends.size - 1)]])
        below = advance(ends.rights, ends.size, below, ends.lefts[i], False)
        through = advance(ends.rights, ends.size, max(through, below), ends.lefts[i], True)
        ends.lower[i] = through - ends.is_closed[ends.left_rows[i]] * (through - below)


cdef void count_intervals(const Ends* ends) noexcept nogil:
    cdef Py_ssize_t i, size = ends.size
    cdef int* counts = ends.closed_before
    cdef int running = 0
    for i in range(size + 1):
        counts[i] = 0
    for i in range(size):
        counts[ends.lower[i] + 1] = 1
    for i in range(size + 1):
        running += counts[i]
        counts[i] = running


cdef void number_ends(void* context, Py_ssize_t is_right) noexcept nogil:
    """Turn the ranks of one side's ends into numbers of intervals."""
    cdef Ends ends = (<Ends*>context)[0]
    cdef Py_ssize_t i, rank, interval
    if is_right:
        for i in range(ends.size):
            prefetch(&ends.upper_by_row[ends.right_rows[min(i + AHEAD, ends.size - 1)]])
            ends.upper_by_row[ends.right_rows[i]] = ends.closed_before[i + 1]
        return
    for i in range(ends.size):  # the last of an interval's left ends stays
        rank = ends.lower[i]
        ends.lower[i] = interval = ends.closed_before[rank]
        ends.intervals[2 * interval] = ends.lefts[i]
        ends.intervals[2 * interval + 1] = ends.rights[rank]


cdef void gather_uppers(void* context, Py_ssize_t part) noexcept nogil:
    cdef Ends ends = (<Ends*>context)[0]
    cdef Py_ssize_t i, first = part_start(ends.size, part, ends.n_parts)
    for i in range(first, part_start(ends.size, part + 1, ends.n_parts)):
        ends.upper[i] = ends.upper_by_row[ends.left_rows[i]]
