"""Columns from which models are built, on positions that run from 0 to 1."""

import numpy as np

from libc.math cimport cos, sqrt

from shapehaz._core.evidence.design cimport ORDER
from shapehaz._core.numerics cimport inner_product


def b_splines(const double[::1] positions, Py_ssize_t n_splines):
    """Return the first of the four cubic B-splines that count at each position, and their values.

    The knots are even. Beyond the first and the last the splines go on in straight lines.
    """
    cdef Py_ssize_t b, size = positions.shape[0]
    cdef double x, inner, square, cube
    first_array, values_array = np.empty(size, np.intc), np.empty((size, ORDER))
    cdef int[::1] first = first_array
    cdef double[:, ::1] values = values_array
    for b in range(size):
        x = positions[b] * (n_splines - 3)
        first[b] = <int>min(x, n_splines - ORDER) if x > 0 else 0
        x -= first[b]
        inner = min(max(x, 0), 1)
        square, cube = inner * (2 * x - inner), inner * inner * (3 * x - 2 * inner)
        values[b, 0] = (1 - 3 * x + 3 * square - cube) / 6
        values[b, 1] = (4 - 6 * square + 3 * cube) / 6
        values[b, 2] = (1 + 3 * x + 3 * square - 3 * cube) / 6
        values[b, 3] = cube / 6
    return first_array, values_array


def cosines(const double[::1] positions, double margin, double frequency, Py_ssize_t count):
    """Return rows of the level, the slope, and cos(k `frequency` (x + `margin`)) for each k."""
    cdef Py_ssize_t b, k, size = positions.shape[0]
    rows_array = np.empty((2 + count, size))
    cdef double[:, ::1] rows = rows_array
    for b in range(size):
        rows[0, b], rows[1, b] = 1, positions[b] - 0.5
        rows[2, b] = cos(frequency * (positions[b] + margin))
    for k in range(3, 2 + count):  # Chebyshev's recurrence
        for b in range(size):
            rows[k, b] = 2 * rows[2, b] * rows[k - 1, b] - (rows[k - 2, b] if k > 3 else 1)
    return rows_array


def fill_breaks(const double[::1] times, const double[::1] places, double[:, ::1] rows):
    """Fill a row for a jump at each place, then for a bend after each, and for one before."""
    cdef Py_ssize_t b, i, count = places.shape[0]
    for i in range(count):
        for b in range(times.shape[0]):
            rows[i, b] = times[b] > places[i]
            rows[count + i, b] = max(times[b] - places[i], 0)
            rows[2 * count + i, b] = min(times[b] - places[i], 0)


def standardise(double[:, ::1] rows, const double[::1] shares):
    """Give each row a mean of 0 and a variance of 1 over these shares."""
    cdef Py_ssize_t b, i, size = shares.shape[0]
    cdef double[::1] weighted = np.empty(size)
    cdef double mean, scale
    for i in range(rows.shape[0]):
        mean = inner_product(&rows[i, 0], &shares[0], size)
        for b in range(size):
            rows[i, b] -= mean
            weighted[b] = rows[i, b] * shares[b]
        scale = 1 / sqrt(inner_product(&rows[i, 0], &weighted[0], size) + 1e-300)
        for b in range(size):
            rows[i, b] *= scale
