# The log-likelihood of a hazard that is constant on each of a few bins.
#
# It is Σ (d η − E exp η) over the bins, with d exact failures and exposure E at the log hazard η,
# plus Σ w log(1 − exp(−r H)) over rows of weight w and risk r that failed in an interval, across
# which the hazard has the integral H.

cdef double LEAST_INTEGRAL = 1e-100  # whose square is still a float


cdef struct Parts:
    # An interval covers a share of its first bin, one of its last, and all of those between.
    double head, tail, inside


cdef struct Span:
    Py_ssize_t first, last  # bins
    Py_ssize_t start, stop  # of the rows whose intervals have those
    # At the latest log hazards, sums over the rows of a derivative in H, times each part's share:
    Parts slope, bend  # the second is curvature × H
    Parts head, tail  # curvature × the share of that part
    double inside  # curvature alone


@cython.final
cdef class BinnedLikelihood:
    """It keeps its latest evaluation, so each thread needs its own copy.

    A row covers the share `head` of its `first` bin, and `tail` of its `last` if that is another.
    Rows that follow each other and share those bins enter the information as one.
    """

    cdef readonly Py_ssize_t n_bins
    cdef Py_ssize_t n_spans
    cdef Span* spans
    cdef tuple arguments
    cdef double heaviest  # of the spans' weights
    cdef double at_zero  # its value where all the log hazards are 0
    cdef const double[::1] failures, exposure, widths, head, tail, weight, risk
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
        self.spans = <Span*>PyMem_Malloc(n_rows * sizeof(Span))
        if self.spans == NULL:
            raise MemoryError
        cdef Span* latest = NULL
        cdef double shared = 0
        for i in range(n_rows):
            if not 0 <= first[i] <= last[i] < n_bins:
                raise ValueError(f"Row {i} must lie within the bins.")
            if not (latest and latest.first == first[i] and latest.last == last[i]):
                latest, shared = self.spans + self.n_spans, 0
                latest.first, latest.last, latest.start = first[i], last[i], i
                self.n_spans += 1
            latest.stop = i + 1
            shared += weight[i]
            self.heaviest = max(self.heaviest, shared)
        self.arguments = failures, exposure, widths, first, last, head, tail, weight, risk
        self.n_bins = n_bins
        self.head, self.tail, self.weight, self.risk = head, tail, weight, risk
        self.failures, self.exposure, self.widths = failures, exposure, widths
        self.expected, self.areas, self.running, self.imputed = np.zeros((4, n_bins + 1))
        self.curvatures, self.score, self.diagonal, self.gains = np.zeros((4, n_bins + 1))
        self.at_zero = self(np.zeros(n_bins))

    def copy(self):
        return BinnedLikelihood(*self.arguments)

    def __dealloc__(self):
        PyMem_Free(self.spans)

    def __call__(self, const double[::1] logs not None):
        """Return the log-likelihood of these log hazards."""
        if logs.shape[0] != self.n_bins:
            raise ValueError("logs must have one value for each bin.")
        return self.evaluate(&logs[0])

    cdef double evaluate(self, const double* logs) noexcept nogil:
        cdef Py_ssize_t i, j
        cdef double hazard, total = 0
        for j in range(self.n_bins):
            hazard = exp(logs[j])
            self.expected[j], self.areas[j] = self.exposure[j] * hazard, self.widths[j] * hazard
            self.running[j + 1] = self.running[j] + self.areas[j]
            total += self.failures[j] * logs[j] - self.expected[j]
        for i in range(self.n_spans):
            total += self.sum_terms(&self.spans[i])
        return total

    cdef inline double sum_terms(self, Span* span) noexcept nogil:
        """Return the sum of the rows' terms, and set the sums of their derivatives."""
        cdef Py_ssize_t i
        cdef double integral, failing, ratio, slope, curvature, head, tail, total = 0
        cdef double first = self.areas[span.first], last = self.areas[span.last]
        cdef double inside = LEAST_INTEGRAL
        cdef Parts slopes = Parts(0, 0, 0), bends = slopes, heads = slopes, tails = slopes
        cdef double insides = 0
        if span.last > span.first + 1:
            inside += self.running[span.last] - self.running[span.first + 1]
        for i in range(span.start, span.stop):
            head, tail = self.head[i], self.tail[i]
            integral = head * first + tail * last + inside
            failing = -expm1(-self.risk[i] * integral)
            total += self.weight[i] * log(failing)
            ratio = self.risk[i] / failing
            slope = self.weight[i] * ratio * (1 - failing)
            curvature = slope * ratio
            add_parts(&slopes, slope, head, tail)
            add_parts(&bends, curvature * integral, head, tail)
            add_parts(&heads, curvature * head, head, tail)
            add_parts(&tails, curvature * tail, head, tail)
            insides += curvature
        span.slope, span.bend, span.head, span.tail = slopes, bends, heads, tails
        span.inside = insides
        return total

    cdef void differentiate(self) noexcept nogil:
        """Set the score and the information at the log hazards that were last evaluated.

        The observed information has expected − imputed failures on its diagonal. Where that is
        negative it is taken off the intervals' part instead, which keeps the whole semidefinite.
        """
        cdef Py_ssize_t j
        cdef double excess
        if self.n_spans:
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
        cdef double inside = 0
        cdef double* steps = &self.score[0]  # which is set afterwards
        cdef Span* span
        cdef Parts amount
        memset(sums, 0, self.n_bins * sizeof(double))
        memset(steps, 0, self.n_bins * sizeof(double))
        for i in range(self.n_spans):
            span = &self.spans[i]
            amount = span.bend if of_curvature else span.slope
            sums[span.first] += amount.head
            sums[span.last] += amount.tail
            if span.last > span.first + 1:
                steps[span.first + 1] += amount.inside
                steps[span.last] -= amount.inside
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
        cdef Py_ssize_t first, last
        cdef const double* head
        cdef const double* tail
        cdef Span span
        memset(coupled, 0, size * sizeof(double))
        memset(steps, 0, size * sizeof(double))
        memset(sums, 0, width * sizeof(double))
        for j in range(self.n_bins):
            for k in range(j * width, (j + 1) * width):
                sums[k + width] = sums[k] + columns[k]
        for i in range(self.n_spans):
            span = self.spans[i]
            first, last = span.first * width, span.last * width
            head, tail = columns + first, columns + last
            for k in range(width):
                term[k] = sums[last + k] - sums[min(first + width, last) + k]  # the bins between
            add_combination(coupled + first, span.head, head, tail, term, width)
            add_combination(coupled + last, span.tail, head, tail, term, width)
            if last > first + width:
                for k in range(width):
                    term[k] *= span.inside
                    term[k] += span.head.inside * head[k] + span.tail.inside * tail[k]
                add_multiple(steps + first + width, 1, term, width)
                add_multiple(steps + last, -1, term, width)
        memset(term, 0, width * sizeof(double))
        for j in range(self.n_bins):
            add_multiple(term, 1, steps + j * width, width)
            add_multiple(coupled + j * width, 1, term, width)


cdef inline void add_parts(Parts* sums, double amount, double head, double tail) noexcept nogil:
    sums.head += amount * head
    sums.tail += amount * tail
    sums.inside += amount


cdef inline void add_combination(
    double* target,
    Parts factors,
    const double* head,
    const double* tail,
    const double* inside,
    Py_ssize_t size,
) noexcept nogil:
    cdef Py_ssize_t k
    for k in range(size):
        target[k] += factors.head * head[k] + factors.tail * tail[k] + factors.inside * inside[k]
