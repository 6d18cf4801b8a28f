"""Quantiles in both tails of the draws, without sorting them."""

import numpy as np

from shapehaz._core.workspace cimport Workspace


def tails(const double[:, ::1] draws, double rank):
    """Return rows of each row's value of this `rank` from the least, and from the greatest.

    Ranks count from 0, and between whole ones the values are interpolated.
    """
    cdef Py_ssize_t i, j, side, last = <Py_ssize_t>rank + 1
    cdef Workspace memory = Workspace()
    cdef double* kept = memory.doubles(last + 1)
    cdef double sign, share = rank + 1 - last
    result_array = np.empty((2, draws.shape[0]))
    cdef double[:, ::1] result = result_array
    with nogil:
        for i in range(draws.shape[0]):
            for side in range(2):
                sign = 1 - 2 * side
                for j in range(last + 1):
                    insert(kept, j, sign * draws[i, j])
                for j in range(last + 1, draws.shape[1]):
                    if sign * draws[i, j] < kept[last]:
                        insert(kept, last, sign * draws[i, j])
                result[side, i] = sign * ((1 - share) * kept[last - 1] + share * kept[last])
    return result_array


cdef inline void insert(double* ascending, Py_ssize_t free, double x) noexcept nogil:
    while free and x < ascending[free - 1]:
        ascending[free] = ascending[free - 1]
        free -= 1
    ascending[free] = x
