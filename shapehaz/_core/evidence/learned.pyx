"""Models in which the log hazard is a given curve, plus a level and a few given variations."""

from libc.math cimport log

from shapehaz._core.evidence.binned cimport BinnedLikelihood
from shapehaz._core.evidence.design cimport Design, add_columns, evaluate
from shapehaz._core.evidence.laplace cimport Family
from shapehaz._core.numerics cimport add_multiple

cdef enum:
    NEIGHBOURS = 2  # on each side of a bin, which are pooled for its rough rate


cdef class LearnedFamily(Family):
    """`curves[i]` has the B-spline coefficients of model i's mean, and then of its variations.

    Their level comes first among the model's own coefficients.
    """

    cdef const double[:, :, ::1] curves
    cdef const int[::1] first_spline
    cdef const double[:, ::1] splines
    cdef Design basis
    cdef double* on_bins  # the selected model's curves
    cdef double* rough_counts  # that the rough rates expect
    cdef double* targets  # where a Newton step from those rates would take each log hazard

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
        self.rough_counts, self.targets = self.doubles(n_bins), self.doubles(n_bins)
        self.find_targets()

    cdef void find_targets(self) noexcept:
        cdef Py_ssize_t b, near, n_bins = self.design.n_bins
        cdef double failures, exposure
        for b in range(n_bins):
            failures = exposure = 0.5
            for near in range(max(b - NEIGHBOURS, 0), min(b + NEIGHBOURS + 1, n_bins)):
                failures += self.likelihood.failures[near]
                exposure += self.likelihood.exposure[near]
            self.rough_counts[b] = self.likelihood.exposure[b] * failures / exposure + 1e-100
            self.targets[b] = (
                log(failures / exposure) + self.likelihood.failures[b] / self.rough_counts[b] - 1
            )

    cdef void select(self, Py_ssize_t model) noexcept nogil:
        cdef Py_ssize_t j
        Family.select(self, model)
        for j in range(self.size):
            evaluate(&self.basis, &self.curves[model, j, 0], self.on_bins + j * self.basis.n_bins)

    cdef void start(self, double* coefficients) noexcept nogil:
        """Fit the `targets` by least squares. From so near, most hopeless climbs end early."""
        cdef Py_ssize_t b
        cdef double* slopes = self.log_hazard
        Family.start(self, coefficients)
        if self.likelihood.couples_bins:
            return
        for b in range(self.design.n_bins):
            slopes[b] = self.rough_counts[b] * (self.targets[b] - self.on_bins[b])
        self.load_prior()
        add_columns(
            &self.design,
            slopes,
            self.rough_counts,
            self.likelihood.weighted,
            coefficients,
            self.factor,
        )
        self.decompose()
        self.solve_forwards(coefficients)
        self.solve_backwards(coefficients)

    cdef void predict(self, const double* coefficients, double* log_hazard) noexcept nogil:
        evaluate(&self.design, coefficients, log_hazard)
        add_multiple(log_hazard, 1, self.on_bins, self.design.n_bins)
