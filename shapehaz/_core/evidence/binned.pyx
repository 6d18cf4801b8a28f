"""The log-likelihood of a hazard that is constant in each bin: sum of d log h - E h."""

from libc.math cimport exp

from shapehaz._core.evidence.design cimport ORDER, size_of
from shapehaz._core.numerics cimport inner_product


cdef class BinnedLikelihood(Workspace):

    def __init__(self, const double[::1] failures, const double[::1] exposure):
        self.failures, self.exposure, self.n_bins = failures, exposure, failures.shape[0]
        self.hazard = self.doubles(self.n_bins)
        self.slope = self.doubles(self.n_bins)
        self.bend = self.doubles(self.n_bins)
        self.weighted = self.doubles(self.n_bins)

    cdef double value(self, const double* log_hazard) noexcept nogil:
        cdef Py_ssize_t b
        for b in range(self.n_bins):
            self.hazard[b] = exp(min(log_hazard[b], 300))
        return (
            inner_product(&self.failures[0], log_hazard, self.n_bins)
            - inner_product(&self.exposure[0], self.hazard, self.n_bins)
        )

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
        cdef Py_ssize_t b, i, j, size = size_of(design), n_splines = design.n_splines
        cdef double* row
        self.differentiate()
        for b in range(self.n_bins if is_cautious else 0):
            self.bend[b] = max(self.bend[b], 0)
        if n_splines:
            add_splines(design, self.slope, self.bend, gradient, curvature)
        for i in range(design.n_columns):
            row = curvature + (n_splines + i) * size
            gradient[n_splines + i] += inner_product(design.columns[i], self.slope, self.n_bins)
            for b in range(self.n_bins):
                self.weighted[b] = self.bend[b] * design.columns[i][b]
            for j in range(i + 1):
                row[n_splines + j] += inner_product(self.weighted, design.columns[j], self.n_bins)
            for b in range(self.n_bins if n_splines else 0):
                for j in range(ORDER):
                    row[design.first_spline[b] + j] += (
                        self.weighted[b] * design.splines[ORDER * b + j]
                    )
        return self.allow_interrupt(self.n_bins)


cdef void add_splines(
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
