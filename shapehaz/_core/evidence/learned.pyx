"""Models in which the log hazard is a given curve, plus a level and a few given variations."""

from shapehaz._core.evidence.binned cimport BinnedLikelihood
from shapehaz._core.evidence.design cimport Design, evaluate
from shapehaz._core.evidence.laplace cimport Family
from shapehaz._core.numerics cimport add_multiple


cdef class LearnedFamily(Family):
    """`curves[i]` has the B-spline coefficients of model i's mean, and then of its variations.

    Their level comes first among the model's own coefficients.
    """

    cdef const double[:, :, ::1] curves
    cdef const int[::1] first_spline
    cdef const double[:, ::1] splines
    cdef Design basis
    cdef double* on_bins  # the selected model's curves

    def __init__(
        self,
        BinnedLikelihood likelihood,
        const double[:, :, ::1] curves,
        const double[:, ::1] centres,
        const double[:, ::1] precisions,
        const int[::1] first_spline,
        const double[:, ::1] splines,
    ):
        cdef Py_ssize_t b, j, n_bins = likelihood.n_bins
        Family.__init__(self, likelihood, centres, precisions, None)
        self.curves, self.first_spline, self.splines = curves, first_spline, splines
        self.starts_afresh = True
        self.basis.n_bins, self.basis.n_splines, self.basis.n_columns = n_bins, curves.shape[2], 0
        self.basis.first_spline, self.basis.splines = &first_spline[0], &splines[0, 0]
        self.on_bins = self.doubles((self.size + 1) * n_bins)
        cdef double* level = self.on_bins + self.size * n_bins
        for b in range(n_bins):
            level[b] = 1
        for j in range(self.size):
            self.design.columns[j] = self.on_bins + j * n_bins if j else level

    cdef void select(self, Py_ssize_t model) noexcept nogil:
        cdef Py_ssize_t j
        Family.select(self, model)
        for j in range(self.size):
            evaluate(&self.basis, &self.curves[model, j, 0], self.on_bins + j * self.basis.n_bins)

    cdef void predict(self, const double* coefficients, double* log_hazard) noexcept nogil:
        evaluate(&self.design, coefficients, log_hazard)
        add_multiple(log_hazard, 1, self.on_bins, self.design.n_bins)
