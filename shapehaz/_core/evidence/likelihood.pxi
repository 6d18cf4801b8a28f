# The log-likelihood of a hazard that is constant on each of a few bins.
#
# It is Σ (d η − E exp η) over the bins, with d exact failures and exposure E at the log hazard η,
# plus Σ w log(1 − exp(−r H)) over rows of weight w and risk r that failed in an interval, across
# which the hazard has the integral H.

cdef double LEAST_INTEGRAL = 1e-100  # whose square is still a float


cdef struct Row:
    # It covers the share `head` of its `first` bin, and `tail` of its `last` if that is another.
    Py_ssize_t first, last
    double head, tail, weight, risk
    # At the latest log hazards: its integral, and the derivatives of its term in that.
    double integral, slope, curvature


@cython.final
cdef class BinnedLikelihood:
    """It keeps its latest evaluation, so one thread at a time may use it."""

    cdef readonly Py_ssize_t n_bins
    cdef Py_ssize_t n_rows
    cdef Row* rows
    cdef double heaviest  # of the rows' weights
    cdef double at_zero  # its value where all the log hazards are 0
    cdef const double[::1] failures, exposure, widths
    cdef double[::1] expected, areas, running, imputed, curvatures
    # The information is diag(diagonal) + Σ curvature g gᵀ, with g a row's cover × gains.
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
        self.rows = <Row*>PyMem_Malloc(n_rows * sizeof(Row))
        if self.rows == NULL:
            raise MemoryError
        for i in range(n_rows):
            if not 0 <= first[i] <= last[i] < n_bins:
                raise ValueError(f"Row {i} must lie within the bins.")
            self.rows[i] = Row(first[i], last[i], head[i], tail[i], weight[i], risk[i], 0, 0, 0)
            self.heaviest = max(self.heaviest, weight[i])
        self.n_bins, self.n_rows = n_bins, n_rows
        self.failures, self.exposure, self.widths = failures, exposure, widths
        self.expected, self.areas, self.running, self.imputed = np.zeros((4, n_bins + 1))
        self.curvatures, self.score, self.diagonal, self.gains = np.zeros((4, n_bins + 1))
        self.at_zero = self(np.zeros(n_bins))

    def __dealloc__(self):
        PyMem_Free(self.rows)

    def __call__(self, const double[::1] logs not None):
        """Return the log-likelihood of these log hazards."""
        if logs.shape[0] != self.n_bins:
            raise ValueError("logs must have one value for each bin.")
        return self.evaluate(&logs[0])

    cdef double evaluate(self, const double* logs) noexcept nogil:
        cdef Py_ssize_t i, j
        cdef double hazard, integral, failing, total = 0
        cdef Row* row
        for j in range(self.n_bins):
            hazard = exp(logs[j])
            self.expected[j], self.areas[j] = self.exposure[j] * hazard, self.widths[j] * hazard
            self.running[j + 1] = self.running[j] + self.areas[j]
            total += self.failures[j] * logs[j] - self.expected[j]
        for i in range(self.n_rows):
            row = &self.rows[i]
            integral = row.head * self.areas[row.first] + row.tail * self.areas[row.last]
            if row.last > row.first + 1:
                integral += self.running[row.last] - self.running[row.first + 1]
            row.integral = integral + LEAST_INTEGRAL
            failing = -expm1(-row.risk * row.integral)
            total += row.weight * log(failing)
            row.slope = row.weight * row.risk * (1 - failing) / failing
            row.curvature = row.slope * row.risk / failing
        return total

    cdef void differentiate(self) noexcept nogil:
        """Set the score and the information at the log hazards that were last evaluated.

        The observed information has expected − imputed failures on its diagonal. Where that is
        negative it is taken off the rows' part instead, which keeps the whole semidefinite.
        """
        cdef Py_ssize_t j
        cdef double excess
        if self.n_rows:
            self.sum_over_rows(False, &self.imputed[0])
            self.sum_over_rows(True, &self.curvatures[0])
        for j in range(self.n_bins):
            excess = self.expected[j] - self.imputed[j]
            self.score[j] = self.failures[j] - excess
            self.diagonal[j], self.gains[j] = max(excess, 0), self.areas[j]
            if excess < 0:
                self.gains[j] *= sqrt(1 + excess / max(self.curvatures[j], -excess))

    cdef void sum_over_rows(self, bint of_curvature, double* sums) noexcept nogil:
        """Sum each row's slope, or curvature × integral, times its integral within each bin."""
        cdef Py_ssize_t i, j
        cdef double amount, inside = 0
        cdef double* steps = &self.score[0]  # which is set afterwards
        cdef Row* row
        memset(sums, 0, self.n_bins * sizeof(double))
        memset(steps, 0, self.n_bins * sizeof(double))
        for i in range(self.n_rows):
            row = &self.rows[i]
            amount = row.curvature * row.integral if of_curvature else row.slope
            sums[row.first] += amount * row.head
            sums[row.last] += amount * row.tail
            if row.last > row.first + 1:
                steps[row.first + 1] += amount
                steps[row.last] -= amount
        for j in range(self.n_bins):
            inside += steps[j]
            sums[j] = (sums[j] + max(inside, 0)) * self.areas[j]

    cdef void couple(
        self, Py_ssize_t width, const double* columns, double* coupled, double* scratch
    ) noexcept nogil:
        """Multiply `columns` by Σ curvature c cᵀ, where c is the share of each bin in a row.

        Both matrices have a row of `width` for each bin. `scratch` holds 2 n_bins + 2 such rows.
        """
        cdef Py_ssize_t i, j, k, size = self.n_bins * width
        cdef double* sums = scratch
        cdef double* steps = scratch + size + width
        cdef double* term = steps + size
        cdef Row row
        memset(coupled, 0, size * sizeof(double))
        memset(steps, 0, size * sizeof(double))
        memset(sums, 0, width * sizeof(double))
        for j in range(self.n_bins):
            for k in range(j * width, (j + 1) * width):
                sums[k + width] = sums[k] + columns[k]
        for i in range(self.n_rows):
            row = self.rows[i]
            row.first *= width
            row.last *= width
            for k in range(width):
                term[k] = row.curvature * (
                    row.head * columns[row.first + k] + row.tail * columns[row.last + k]
                )
            if row.last > row.first + width:
                for k in range(width):
                    term[k] += row.curvature * (sums[row.last + k] - sums[row.first + width + k])
                add_multiple(steps + row.first + width, 1, term, width)
                add_multiple(steps + row.last, -1, term, width)
            add_multiple(coupled + row.first, row.head, term, width)
            add_multiple(coupled + row.last, row.tail, term, width)
        memset(term, 0, width * sizeof(double))
        for j in range(self.n_bins):
            add_multiple(term, 1, steps + j * width, width)
            add_multiple(coupled + j * width, 1, term, width)
