# The log-likelihood of a hazard that is constant on each of a few bins.
#
# It is Σ (d η − E exp η) over the bins, with d exact failures and exposure E at the log hazard η,
# plus Σ w log(1 − exp(−r H)) over rows of weight w and risk r that failed in an interval, across
# which the hazard has the integral H.

cdef double LEAST_INTEGRAL = 1e-100  # whose square is still a float


cdef struct Interval:
    # It covers the share `head` of its `first` bin, and `tail` of its `last` if that is another.
    Py_ssize_t first, last
    double head, tail
    Py_ssize_t start, stop  # of the rows that failed in it, which differ in their risks
    # At the latest log hazards: its integral, and the derivatives of its rows' terms in that.
    double integral, slope, curvature


@cython.final
cdef class BinnedLikelihood:
    """It keeps its latest evaluation, so each thread needs its own copy.

    Rows that follow each other and share an interval cost little more than one.
    """

    cdef readonly Py_ssize_t n_bins
    cdef Py_ssize_t n_intervals
    cdef Interval* intervals
    cdef tuple arguments
    cdef double heaviest  # of the intervals' weights
    cdef double at_zero  # its value where all the log hazards are 0
    cdef const double[::1] failures, exposure, widths, weight, risk
    cdef double[::1] expected, areas, running, imputed, curvatures
    # The information is diag(diagonal) + Σ curvature g gᵀ, with g an interval's cover × gains.
    cdef double[::1] score, diagonal, gains

    def __cinit__(
        self,
        const double[::1] failures not None,
        const double[::1] exposure not None,
        const double[::1] widths not None,
        const int[::1] first not None,
        const int[::1] last not None,
        const double[::1] head not None,
        const double[::1] tail not None,
        const double[::1] weight not None,
        const double[::1] risk not None,
    ):
        cdef Py_ssize_t i, n_bins = failures.shape[0], n_rows = first.shape[0]
        check(
            0 < n_bins == exposure.shape[0] == widths.shape[0],
            "failures, exposure and widths must have one value for each bin.",
        )
        if not (
            n_rows == last.shape[0] == head.shape[0] == tail.shape[0]
            and n_rows == weight.shape[0] == risk.shape[0]
        ):
            raise ValueError("The columns of the rows must have one length.")
        self.intervals = <Interval*>PyMem_Malloc(n_rows * sizeof(Interval))
        if self.intervals == NULL:
            raise MemoryError
        cdef Interval* latest = NULL
        cdef double shared = 0
        for i in range(n_rows):
            if not 0 <= first[i] <= last[i] < n_bins:
                raise ValueError(f"Row {i} must lie within the bins.")
            if not (
                latest
                and latest.first == first[i]
                and latest.last == last[i]
                and latest.head == head[i]
                and latest.tail == tail[i]
            ):
                latest, shared = self.intervals + self.n_intervals, 0
                latest[0] = Interval(first[i], last[i], head[i], tail[i], i, i, 0, 0, 0)
                self.n_intervals += 1
            latest.stop += 1
            shared += weight[i]
            self.heaviest = max(self.heaviest, shared)
        self.arguments = failures, exposure, widths, first, last, head, tail, weight, risk
        self.n_bins, self.weight, self.risk = n_bins, weight, risk
        self.failures, self.exposure, self.widths = failures, exposure, widths
        self.expected, self.areas, self.running, self.imputed = np.zeros((4, n_bins + 1))
        self.curvatures, self.score, self.diagonal, self.gains = np.zeros((4, n_bins + 1))
        self.at_zero = self(np.zeros(n_bins))

    def copy(self):
        return BinnedLikelihood(*self.arguments)

    def __dealloc__(self):
        PyMem_Free(self.intervals)

    def __call__(self, const double[::1] logs not None):
        """Return the log-likelihood of these log hazards."""
        if logs.shape[0] != self.n_bins:
            raise ValueError("logs must have one value for each bin.")
        return self.evaluate(&logs[0])

    cdef double evaluate(self, const double* logs) noexcept nogil:
        cdef Py_ssize_t i, j
        cdef double hazard, integral, failing, total = 0
        cdef Interval* span
        for j in range(self.n_bins):
            hazard = exp(logs[j])
            self.expected[j], self.areas[j] = self.exposure[j] * hazard, self.widths[j] * hazard
            self.running[j + 1] = self.running[j] + self.areas[j]
            total += self.failures[j] * logs[j] - self.expected[j]
        for i in range(self.n_intervals):
            span = &self.intervals[i]
            integral = span.head * self.areas[span.first] + span.tail * self.areas[span.last]
            if span.last > span.first + 1:
                integral += self.running[span.last] - self.running[span.first + 1]
            span.integral = integral + LEAST_INTEGRAL
            total += self.sum_terms(span)
        return total

    cdef inline double sum_terms(self, Interval* interval) noexcept nogil:
        """Return the sum of an interval's terms, and set their derivatives."""
        cdef Py_ssize_t i
        cdef double failing, ratio, slope, total = 0
        interval.slope = interval.curvature = 0
        for i in range(interval.start, interval.stop):
            failing = -expm1(-self.risk[i] * interval.integral)
            total += self.weight[i] * log(failing)
            ratio = self.risk[i] / failing
            slope = self.weight[i] * ratio * (1 - failing)
            interval.slope += slope
            interval.curvature += slope * ratio
        return total

    cdef void differentiate(self) noexcept nogil:
        """Set the score and the information at the log hazards that were last evaluated.

        The observed information has expected − imputed failures on its diagonal. Where that is
        negative it is taken off the intervals' part instead, which keeps the whole semidefinite.
        """
        cdef Py_ssize_t j
        cdef double excess
        if self.n_intervals:
            self.sum_over_intervals(False, &self.imputed[0])
            self.sum_over_intervals(True, &self.curvatures[0])
        for j in range(self.n_bins):
            excess = self.expected[j] - self.imputed[j]
            self.score[j] = self.failures[j] - excess
            self.diagonal[j], self.gains[j] = max(excess, 0), self.areas[j]
            if excess < 0:
                self.gains[j] *= sqrt(1 + excess / max(self.curvatures[j], -excess))

    cdef void sum_over_intervals(self, bint of_curvature, double* sums) noexcept nogil:
        """Sum each interval's slope, or curvature × integral, times its integral in each bin."""
        cdef Py_ssize_t i, j
        cdef double amount, inside = 0
        cdef double* steps = &self.score[0]  # which is set afterwards
        cdef Interval* span
        memset(sums, 0, self.n_bins * sizeof(double))
        memset(steps, 0, self.n_bins * sizeof(double))
        for i in range(self.n_intervals):
            span = &self.intervals[i]
            amount = span.curvature * span.integral if of_curvature else span.slope
            sums[span.first] += amount * span.head
            sums[span.last] += amount * span.tail
            if span.last > span.first + 1:
                steps[span.first + 1] += amount
                steps[span.last] -= amount
        for j in range(self.n_bins):
            inside += steps[j]
            sums[j] = (sums[j] + max(inside, 0)) * self.areas[j]

    cdef void couple(
        self, Py_ssize_t width, const double* columns, double* coupled, double* scratch
    ) noexcept nogil:
        """Multiply `columns` by Σ curvature c cᵀ, where c is the share of each bin in an interval.

        Both matrices have a row of `width` for each bin. `scratch` holds 2 n_bins + 2 such rows.
        """
        cdef Py_ssize_t i, j, k, size = self.n_bins * width
        cdef double* sums = scratch
        cdef double* steps = scratch + size + width
        cdef double* term = steps + size
        cdef Interval span
        memset(coupled, 0, size * sizeof(double))
        memset(steps, 0, size * sizeof(double))
        memset(sums, 0, width * sizeof(double))
        for j in range(self.n_bins):
            for k in range(j * width, (j + 1) * width):
                sums[k + width] = sums[k] + columns[k]
        for i in range(self.n_intervals):
            span = self.intervals[i]
            span.first *= width
            span.last *= width
            for k in range(width):
                term[k] = span.curvature * (
                    span.head * columns[span.first + k] + span.tail * columns[span.last + k]
                )
            if span.last > span.first + width:
                for k in range(width):
                    term[k] += span.curvature * (
                        sums[span.last + k] - sums[span.first + width + k]
                    )
                add_multiple(steps + span.first + width, 1, term, width)
                add_multiple(steps + span.last, -1, term, width)
            add_multiple(coupled + span.first, span.head, term, width)
            add_multiple(coupled + span.last, span.tail, term, width)
        memset(term, 0, width * sizeof(double))
        for j in range(self.n_bins):
            add_multiple(term, 1, steps + j * width, width)
            add_multiple(coupled + j * width, 1, term, width)
