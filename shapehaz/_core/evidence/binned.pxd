from shapehaz._core.evidence.design cimport Design
from shapehaz._core.workspace cimport Workspace


cdef class BinnedLikelihood(Workspace):
    cdef const double[::1] failures
    cdef const double[::1] exposure
    cdef Py_ssize_t n_bins
    cdef bint couples_bins  # whether the curvature can lie outside the splines' band
    # Filled by `value`.
    cdef double* hazard
    # Filled by `differentiate`: the first and minus the second derivative in each log hazard.
    cdef double* slope
    cdef double* bend
    cdef double* weighted

    cdef double value(self, const double* log_hazard) noexcept nogil
    cdef void differentiate(self) noexcept nogil
    cdef int expand(
        self, const Design* design, double* gradient, double* curvature, bint is_cautious
    ) except -1 nogil
