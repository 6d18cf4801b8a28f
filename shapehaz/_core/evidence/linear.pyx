"""Models in which the log hazard is linear in the coefficients."""

from shapehaz._core.evidence.binned cimport BinnedLikelihood
from shapehaz._core.evidence.design cimport evaluate
from shapehaz._core.evidence.laplace cimport Family


cdef class LinearFamily(Family):
    """Model i has the dense columns `dictionary[terms[i]]`, and all share any splines."""

    cdef const double[:, ::1] dictionary
    cdef const Py_ssize_t[:, ::1] terms
    cdef const int[::1] first_spline
    cdef const double[:, ::1] splines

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
    ):
        Family.__init__(self, likelihood, centres, precisions, bands)
        self.dictionary, self.terms = dictionary, terms
        if bands is not None:
            self.first_spline, self.splines = first_spline, splines
            self.design.first_spline, self.design.splines = &first_spline[0], &splines[0, 0]

    cdef void select(self, Py_ssize_t model) noexcept nogil:
        cdef Py_ssize_t j
        self.model = model
        for j in range(self.design.n_columns):
            self.design.columns[j] = &self.dictionary[self.terms[model, j], 0]

    cdef void predict(self, const double* coefficients, double* log_hazard) noexcept nogil:
        evaluate(&self.design, coefficients, log_hazard)
