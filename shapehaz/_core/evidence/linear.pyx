"""Models in which the log hazard, or else the hazard's root, is linear in the coefficients."""

from libc.math cimport fabs, sqrt

from shapehaz._core.evidence.binned cimport BinnedLikelihood
from shapehaz._core.evidence.design cimport evaluate
from shapehaz._core.evidence.laplace cimport Family
from shapehaz._core.numerics cimport add_multiple
from shapehaz._core.vectors cimport dispatched, logarithm


cdef class LinearFamily(Family):
    """Model i has the dense columns `dictionary[terms[i]]`, and shares any splines or offset."""

    cdef const double[:, ::1] dictionary
    cdef const Py_ssize_t[:, ::1] terms
    cdef const int[::1] first_spline
    cdef const double[:, ::1] splines
    cdef const double[::1] offset

    def __init__(
        self,
        BinnedLikelihood likelihood,
        const double[:, ::1] dictionary,
        const Py_ssize_t[:, ::1] terms,
        const double[:, ::1] centres,
        const double[:, ::1] precisions,
        const double[:, :, ::1] bands=None,
        const int[::1] first_spline=None,
        const double[:, ::1] splines=None,
        const double[::1] offset=None,
    ):
        Family.__init__(self, likelihood, centres, precisions, bands)
        self.dictionary, self.terms, self.offset = dictionary, terms, offset
        if bands is not None:
            self.first_spline, self.splines = first_spline, splines
            self.design.first_spline, self.design.splines = &first_spline[0], &splines[0, 0]

    cdef void select(self, Py_ssize_t model) noexcept nogil:
        cdef Py_ssize_t j
        Family.select(self, model)
        for j in range(self.design.n_columns):
            self.design.columns[j] = &self.dictionary[self.terms[model, j], 0]

    cdef void predict(self, const double* coefficients, double* log_hazard) noexcept nogil:
        cdef Py_ssize_t b
        evaluate(&self.design, coefficients, log_hazard)
        for b in range(0 if self.offset is None else self.design.n_bins):
            log_hazard[b] += self.offset[b]


cdef class RootFamily(Family):
    """The hazard is nearly (1 + u / 2)**2, with u a sum over the rows of `basis`.

    Precisely, its logarithm is 2 asinh(3 + 3 u / 2) less a constant, which keeps it positive.
    """

    cdef const double[:, ::1] basis
    cdef double* slopes  # of the log hazard in u
    cdef double* tangents

    def __init__(
        self,
        BinnedLikelihood likelihood,
        const double[:, ::1] basis,
        const double[:, ::1] centres,
        const double[:, ::1] precisions,
    ):
        cdef Py_ssize_t j
        Family.__init__(self, likelihood, centres, precisions, None)
        self.basis, self.slopes = basis, self.doubles((self.size + 1) * likelihood.n_bins)
        self.tangents = self.slopes + likelihood.n_bins
        for j in range(self.size):
            self.design.columns[j] = self.tangents + j * likelihood.n_bins

    cdef void predict(self, const double* coefficients, double* log_hazard) noexcept nogil:
        predict_root(
            &self.basis[0, 0], coefficients, self.size, self.design.n_bins, log_hazard, self.slopes
        )

    cdef void linearise(self, const double* coefficients) noexcept nogil:
        cdef Py_ssize_t b, j, n_bins = self.design.n_bins
        for j in range(self.size):
            for b in range(n_bins):
                self.tangents[j * n_bins + b] = self.slopes[b] * self.basis[j, b]


cdef dispatched predict_root(
    const double* basis,
    const double* coefficients,
    Py_ssize_t size,
    Py_ssize_t n_bins,
    double* log_hazard,
    double* slopes,
) noexcept nogil:
    cdef Py_ssize_t b, j
    cdef double x, radius, arc, level = logarithm(3 + sqrt(10))
    for b in range(n_bins):
        log_hazard[b] = 3
    for j in range(size):
        add_multiple(log_hazard, 1.5 * coefficients[j], basis + j * n_bins, n_bins)
    for b in range(n_bins):
        x = log_hazard[b]
        radius = sqrt(1 + x * x)
        arc = logarithm(fabs(x) + radius)
        log_hazard[b], slopes[b] = 2 * ((arc if x > 0 else -arc) - level), 3 / radius
