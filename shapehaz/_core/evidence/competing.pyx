"""Models in which the hazard is a sum over competing causes of failure.

Their log hazard is not linear, so each Newton step is that of its tangent: Fisher's scoring.
"""

from shapehaz._core.evidence.binned cimport BinnedLikelihood
from shapehaz._core.evidence.causes cimport CONSTANT, ONSET, Cause, fill_log_hazards
from shapehaz._core.evidence.laplace cimport Family
from shapehaz._core.vectors cimport dispatched, exponential, logarithm

FORMS = (
    "constant",
    "weibull",
    "gompertz",
    "decay",
    "hyperbola",
    "onset",
    "hump",
    "skewed hump",
    "step up",
    "step down",
    "lognormal",
    "gamma",
    "log-logistic",
)

cdef double NUDGE = 1e-5  # of a parameter, for its derivative
cdef double STEEPNESS = 1 / NUDGE


cdef class CompetingCauses(Family):
    """Model i sums the `forms[i]`, up to the first that is negative.

    The coefficients are each cause's log amplitude, and then its log parameters.
    """

    cdef const int[:, ::1] forms
    cdef const int* causes  # of the selected model
    cdef Py_ssize_t n_causes
    cdef const double[:, ::1] times  # rows of x and log x
    cdef double* tangents
    cdef double* shapes  # each cause's log hazard, without its amplitude
    cdef double* rates  # and its hazard
    cdef double* total

    def __init__(
        self,
        BinnedLikelihood likelihood,
        const double[:, ::1] times,
        const int[:, ::1] forms,
        const double[:, ::1] centres,
        const double[:, ::1] precisions,
    ):
        cdef Py_ssize_t j, n_bins = likelihood.n_bins
        Family.__init__(self, likelihood, centres, precisions, None)
        self.times, self.forms, self.starts_afresh = times, forms, True
        self.tangents = self.doubles((self.size + 2 * forms.shape[1] + 1) * n_bins)
        self.shapes = self.tangents + self.size * n_bins
        self.rates = self.shapes + forms.shape[1] * n_bins
        self.total = self.rates + forms.shape[1] * n_bins
        for j in range(self.size):
            self.design.columns[j] = self.tangents + j * n_bins

    cdef void select(self, Py_ssize_t model) noexcept nogil:
        Family.select(self, model)
        self.causes, self.n_causes = &self.forms[model, 0], self.forms.shape[1]
        while self.causes[self.n_causes - 1] < 0:
            self.n_causes -= 1

    cdef void start(self, double* coefficients) noexcept nogil:
        cdef Py_ssize_t j
        for j in range(self.size):
            coefficients[j] = self.centres[self.model, j]

    cdef void predict(self, const double* coefficients, double* log_hazard) noexcept nogil:
        cdef Py_ssize_t b, c, at = 0, n_bins = self.design.n_bins
        cdef double* shape
        for b in range(n_bins):
            self.total[b] = 1e-100
        for c in range(self.n_causes):
            shape = self.shapes + c * n_bins
            self.fill_shape(<Cause>self.causes[c], coefficients + at, 0, shape)
            add_cause(coefficients[at], shape, self.rates + c * n_bins, self.total, n_bins)
            at += 1 + parameter_count(<Cause>self.causes[c])
        take_logarithms(self.total, log_hazard, n_bins)

    cdef void linearise(self, const double* coefficients) noexcept nogil:
        cdef Py_ssize_t b, c, j, at = 0, n_bins = self.design.n_bins
        cdef double* share
        cdef double* tangent
        for c in range(self.n_causes):
            share = self.tangents + at * n_bins
            for b in range(n_bins):
                share[b] = self.rates[c * n_bins + b] / self.total[b]
            for j in range(1, 1 + parameter_count(<Cause>self.causes[c])):
                tangent = share + j * n_bins
                self.fill_shape(<Cause>self.causes[c], coefficients + at, j, tangent)
                for b in range(n_bins):
                    tangent[b] = share[b] * (tangent[b] - self.shapes[c * n_bins + b]) * STEEPNESS
            at += 1 + parameter_count(<Cause>self.causes[c])

    cdef void fill_shape(
        self, Cause cause, const double* coefficients, Py_ssize_t nudged, double* out
    ) noexcept nogil:
        """Takes the cause's own coefficients, and raises the parameter `nudged` unless it is 0."""
        cdef Py_ssize_t j
        cdef double[3] logs = [0, 0, 0]
        for j in range(1, 1 + parameter_count(cause)):
            logs[j] = min(max(coefficients[j], -30), 30)
        logs[nudged] += NUDGE
        fill_log_hazards(
            cause, &self.times[0, 0], &self.times[1, 0], self.design.n_bins, logs[1], logs[2], out
        )


cdef dispatched add_cause(
    double amplitude, const double* shape, double* rate, double* total, Py_ssize_t size
) noexcept nogil:
    cdef Py_ssize_t b
    for b in range(size):
        rate[b] = exponential(min(amplitude + shape[b], 300))
        total[b] += rate[b]


cdef dispatched take_logarithms(const double* x, double* out, Py_ssize_t size) noexcept nogil:
    cdef Py_ssize_t b
    for b in range(size):
        out[b] = logarithm(x[b])


cdef inline Py_ssize_t parameter_count(Cause cause) noexcept nogil:
    return 0 if cause == CONSTANT else 1 if cause <= ONSET else 2
