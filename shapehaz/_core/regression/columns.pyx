"""Passes over a matrix of covariates, which has a row for each subject."""

import numpy as np

from libc.math cimport INFINITY

from shapehaz._core.cell_sums cimport sum_over_cells
from shapehaz._core.numerics cimport AHEAD, Sum, add_multiple, prefetch
from shapehaz._core.regression.gram cimport Gram, add_outer, flush, open_gram
from shapehaz._core.workspace cimport Workspace


def extremes_and_means(const double[:, ::1] x, const double[::1] weight):
    """Return rows of each column's least value, greatest value and weighted mean."""
    cdef Py_ssize_t i, j
    cdef double total = 0, share
    found_array = np.repeat([[INFINITY], [-INFINITY], [0]], x.shape[1], axis=1)
    cdef double[:, ::1] found = found_array
    with nogil:
        for i in range(x.shape[0]):
            total += weight[i]
        for i in range(x.shape[0]):
            share = weight[i] / total
            for j in range(x.shape[1]):
                found[0, j] = min(x[i, j], found[0, j])
                found[1, j] = max(x[i, j], found[1, j])
                found[2, j] += share * x[i, j]
    return found_array


def standardised(
    const double[:, ::1] x,
    const Py_ssize_t[::1] order,
    const double[::1] centres,
    const double[::1] scales,
):
    """Return (x[order] - centres) / scales."""
    cdef Py_ssize_t i, j, size = order.shape[0], width = x.shape[1]
    cdef const double* row
    result_array = np.empty((size, width))
    cdef double[:, ::1] result = result_array
    with nogil:
        for i in range(size if width else 0):
            row = &x[order[min(i + AHEAD, size - 1)], 0]
            prefetch(row)
            prefetch(row + width - 1)
            row = &x[order[i], 0]
            for j in range(width):
                result[i, j] = (row[j] - centres[j]) / scales[j]
    return result_array


def moments(const double[:, ::1] x, const double[::1] first, const double[::1] second):
    """Return the sum of first * x, and that of second * x x'."""
    cdef Py_ssize_t i, width = x.shape[1]
    cdef Workspace memory = Workspace()
    cdef Gram gram
    sums_array, squares_array = np.zeros(width), np.zeros((width, width))
    cdef double[::1] sums = sums_array
    open_gram(&gram, memory, squares_array)
    with nogil:
        for i in range(x.shape[0] if width else 0):
            add_multiple(&sums[0], first[i], &x[i, 0], width)
            add_outer(&gram, second[i], &x[i, 0])
            if not gram.n_waiting:
                memory.allow_interrupt(8 * width * width)
        flush(&gram)
    return sums_array, squares_array


def sums_at_risk(
    const double[::1] risk,
    const Py_ssize_t[::1] first,
    const Py_ssize_t[::1] after,
    Py_ssize_t n_cells,
):
    """Sum the risks of the rows in each cell. A row is in those from `first` to before `after`."""
    cdef Workspace memory = Workspace()
    cdef Sum* steps = <Sum*>memory.take(n_cells + 1, sizeof(Sum))
    cdef Py_ssize_t i, size = risk.shape[0]
    cdef double least = INFINITY
    sums_array = np.zeros(n_cells)
    cdef double[::1] sums = sums_array
    with nogil:
        for i in range(size):
            least = min(risk[i], least)
        if size and n_cells:
            sum_over_cells(&risk[0], &first[0], &after[0], size, least, steps, &sums[0], n_cells)
        for i in range(n_cells):  # what is left of a cell that has emptied is rounding
            sums[i] = sums[i] if sums[i] > least / 2 else 0
    return sums_array
