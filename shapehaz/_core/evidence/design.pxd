"""A model of the log hazard: a linear function of its coefficients, in each bin."""

from shapehaz._core.numerics cimport add_products
from shapehaz._core.vectors cimport dispatched

cdef enum:
    MOST_COLUMNS = 24
    ORDER = 4  # the B-splines are cubic, so that many are positive in a bin


cdef struct Design:
    # The coefficients are those of the splines, and then those of the dense columns.
    Py_ssize_t n_bins
    Py_ssize_t n_splines  # may be 0
    Py_ssize_t n_columns
    const int* first_spline  # of each bin
    const double* splines  # ORDER values a bin
    const double* columns[MOST_COLUMNS]


cdef inline Py_ssize_t size_of(const Design* design) noexcept nogil:
    return design.n_splines + design.n_columns


cdef inline dispatched evaluate(
    const Design* design, const double* coefficients, double* log_hazard
) noexcept nogil:
    cdef Py_ssize_t b, j
    cdef const double* near
    cdef const double* values
    cdef double coefficient
    for b in range(design.n_bins):
        log_hazard[b] = 0
    for b in range(design.n_bins if design.n_splines else 0):
        near, values = coefficients + design.first_spline[b], design.splines + ORDER * b
        log_hazard[b] = (
            (near[0] * values[0] + near[1] * values[1])
            + (near[2] * values[2] + near[3] * values[3])
        )
    for j in range(design.n_columns):
        coefficient, values = coefficients[design.n_splines + j], design.columns[j]
        for b in range(design.n_bins):
            log_hazard[b] += coefficient * values[b]


cdef inline dispatched add_columns(
    const Design* design,
    const double* slope,
    const double* bend,
    double* weighted,
    double* gradient,
    double* curvature,
) noexcept nogil:
    """Add the dense columns' part of a gradient and a curvature, from those in each bin."""
    cdef Py_ssize_t b, i, j, n_bins = design.n_bins, n_splines = design.n_splines
    cdef const double* column
    cdef double* row
    add_inner_products(slope, design, design.n_columns, gradient + n_splines)
    for i in range(design.n_columns):
        row, column = curvature + (n_splines + i) * size_of(design), design.columns[i]
        for b in range(n_bins):
            weighted[b] = bend[b] * column[b]
        add_inner_products(weighted, design, i + 1, row + n_splines)
        for b in range(n_bins if n_splines else 0):
            for j in range(ORDER):
                row[design.first_spline[b] + j] += weighted[b] * design.splines[ORDER * b + j]


cdef inline void add_inner_products(
    const double* x, const Design* design, Py_ssize_t count, double* totals
) noexcept nogil:
    """With the first `count` columns. Three go at once, so that their additions overlap."""
    cdef Py_ssize_t b, j, k, first, size = design.n_bins
    cdef const double* columns[3]
    cdef double[3][4] sums
    for first in range(0, count, 3):
        for j in range(3):
            columns[j] = design.columns[min(first + j, count - 1)]
            for k in range(4):
                sums[j][k] = 0
        for b in range(0, size - 3, 4):
            for j in range(3):
                add_products(sums[j], x + b, columns[j] + b)
        for j in range(min(3, count - first)):
            totals[first + j] += (sums[j][0] + sums[j][1]) + (sums[j][2] + sums[j][3])
            for b in range(size - size % 4, size):
                totals[first + j] += x[b] * columns[j][b]
