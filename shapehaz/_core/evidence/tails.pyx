"""Quantiles in both tails of the draws, without sorting them."""

import numpy as np

from libc.math cimport INFINITY

from shapehaz._core.workspace cimport Workspace


def tails(const double[:, ::1] draws, double rank):
    """Return rows of each row's value of this `rank` from the least, and from the greatest.

    Ranks count from 0, and between whole ones the values are interpolated.
    """
    cdef Py_ssize_t i, j, side, last = <Py_ssize_t>rank + 1, size = draws.shape[1]
    cdef Workspace memory = Workspace()
    cdef double* kept = memory.doubles(last + 1)
    cdef double* row = memory.doubles(size)
    cdef int* order = <int*>memory.take(last + 1, sizeof(int))
    cdef double sign, share = rank + 1 - last
    result_array = np.empty((2, draws.shape[0]))
    cdef double[:, ::1] result = result_array
    with nogil:
        for side in range(2):
            sign = 1 - 2 * side
            for j in range(last + 1):
                order[j] = j
            for i in range(draws.shape[0]):
                for j in range(size):
                    row[j] = sign * draws[i, j]
                keep_least(row, size, kept, order, last)
                result[side, i] = sign * ((1 - share) * kept[last - 1] + share * kept[last])
    return result_array


cdef inline void keep_least(
    double* row, Py_ssize_t size, double* kept, int* order, Py_ssize_t last
) noexcept nogil:
    """Neighbouring rows have much the same extremes, so each starts from the last's `order`."""
    cdef Py_ssize_t j
    cdef double x
    for j in range(last + 1):
        x, row[order[j]] = row[order[j]], INFINITY
        insert(kept, order, j, x)
    x = kept[last]
    for j in range(size):
        if row[j] < x:
            order[last] = j
            insert(kept, order, last, row[j])
            x = kept[last]


cdef inline void insert(double* ascending, int* order, Py_ssize_t free, double x) noexcept nogil:
    cdef int column = order[free]
    while free and x < ascending[free - 1]:
        ascending[free], order[free] = ascending[free - 1], order[free - 1]
        free -= 1
    ascending[free], order[free] = x, column
