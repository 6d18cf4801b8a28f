cdef struct Row:
    # It covers the share `head` of its `first` bin, and `tail` of its `last` if that is another.
    Py_ssize_t first, last
    double head, tail, weight, risk
    # At the latest log hazards: its integral, and the derivatives of its term in that.
    double integral, slope, curvature


cdef class Likelihood:
    cdef readonly Py_ssize_t n_bins
    cdef Py_ssize_t n_rows
    cdef Row* rows
    cdef double heaviest  # of the rows' weights
    cdef double at_zero  # its value where all the log hazards are 0
    cdef const double[::1] failures, exposure, widths
    cdef double[::1] expected, areas, running, imputed, pulls
    # The information is diag(diagonal) + Σ curvature g gᵀ, with g a row's cover × gains.
    cdef double[::1] score, diagonal, gains

    cdef double evaluate(self, const double* logs) noexcept nogil
    cdef void differentiate(self) noexcept nogil
    cdef void sum_over_rows(self, bint of_curvature, double* sums) noexcept nogil
    cdef void couple(
        self, Py_ssize_t width, const double* columns, double* coupled, double* scratch
    ) noexcept nogil


cdef inline void add_multiple(
    double* total, double factor, const double* values, Py_ssize_t size
) noexcept nogil:
    cdef Py_ssize_t k
    for k in range(size):
        total[k] += factor * values[k]
