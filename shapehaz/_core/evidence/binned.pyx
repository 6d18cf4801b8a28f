"""The log-likelihood of a hazard that is constant in each bin: sum of d log h - E h."""

from shapehaz._core.evidence.design cimport ORDER, add_columns, size_of
from shapehaz._core.numerics cimport inner_product
from shapehaz._core.vectors cimport dispatched, exponential


cdef class BinnedLikelihood(Workspace):

    def __init__(self, const double[::1] failures, const double[::1] exposure):
        self.failures, self.exposure, self.n_bins = failures, exposure, failures.shape[0]
        self.hazard = self.doubles(self.n_bins)
        self.slope = self.doubles(self.n_bins)
        self.bend = self.doubles(self.n_bins)
        self.weighted = self.doubles(self.n_bins)

    cdef double value(self, const double* log_hazard) noexcept nogil:
        cdef double total
        sum_over_bins(
            &self.failures[0], &self.exposure[0], log_hazard, self.hazard, self.n_bins, &total
        )
        return total

    cdef void differentiate(self) noexcept nogil:
        cdef Py_ssize_t b
        for b in range(self.n_bins):
            self.bend[b] = self.exposure[b] * self.hazard[b]
            self.slope[b] = self.failures[b] - self.bend[b]

    cdef int expand(
        self, const Design* design, double* gradient, double* curvature, bint is_cautious
    ) except -1 nogil:
        """Add the gradient, and the lower triangle of minus the Hessian, at the latest `value`.

        With `is_cautious`, leave out whatever could make that indefinite.
        """
        cdef Py_ssize_t b
        self.differentiate()
        for b in range(self.n_bins if is_cautious else 0):
            self.bend[b] = max(self.bend[b], 0)
        if design.n_splines:
            add_splines(design, self.slope, self.bend, gradient, curvature)
        add_columns(design, self.slope, self.bend, self.weighted, gradient, curvature)
        return self.allow_interrupt(self.n_bins)


cdef dispatched sum_over_bins(
    const double* failures,
    const double* exposure,
    const double* logs,
    double* hazard,
    Py_ssize_t size,
    double* total,
) noexcept nogil:
    cdef Py_ssize_t b
    for b in range(size):
        hazard[b] = exponential(min(logs[b], 300))
    total[0] = inner_product(failures, logs, size) - inner_product(exposure, hazard, size)


cdef dispatched add_splines(
    const Design* design,
    const double* slope,
    const double* bend,
    double* gradient,
    double* curvature,
) noexcept nogil:
    """Sum over each run of bins that share their splines, and only then add to the matrix."""
    cdef Py_ssize_t b = 0, i, j, first, size = size_of(design)
    cdef double[ORDER] slopes
    cdef double[ORDER][ORDER] bends
    cdef const double* values
    while b < design.n_bins:
        first = design.first_spline[b]
        for i in range(ORDER):
            slopes[i] = 0
            for j in range(ORDER):
                bends[i][j] = 0
        while b < design.n_bins and design.first_spline[b] == first:
            values = design.splines + ORDER * b
            for i in range(ORDER):
                slopes[i] += slope[b] * values[i]
                for j in range(ORDER):
                    bends[i][j] += bend[b] * values[i] * values[j]
            b += 1
        for i in range(ORDER):
            gradient[first + i] += slopes[i]
            for j in range(i + 1):
                curvature[(first + i) * size + first + j] += bends[i][j]
