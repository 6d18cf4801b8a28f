"""A model of the log hazard: a linear function of its coefficients, in each bin."""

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
