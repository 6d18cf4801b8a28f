"""Cox's partial likelihood.

With S and D the sums of the risks of those at risk and of those who fail at a time, it is the sum
of the failures' log risks less that of log(S - c D), over the shares c of `ties`. Breslow's has
c = 0. With S' and D' the same sums of risk times x, minus its Hessian is

    sum over rows of expected * x x'  -  sum over terms of m m',  m = (S' - c D') / (S - c D),

where a row's expected count is its risk times the sum of 1 / (S - c D) while it is at risk.

See Cox (1972), J. R. Statist. Soc. B 34, 187-220; and for ties Breslow (1974) and Efron (1977).
"""


cdef struct Time:
    double count  # the weight of the failures
    double own  # the sum of 1 / (S - c D)
    double before  # the same over the stratum's earlier times
    double spared  # of c / (S - c D), which a row that fails here is not exposed to
    # The sum of m m' is bend * u u' + spread * D' D', with u = S' - share * D'.
    double bend
    double share
    double spread


cdef struct Walk:
    # Going back in time: the first row that has joined, and the first entrant that has left.
    Py_ssize_t row
    Py_ssize_t entrant


@cython.final
cdef class PartialLikelihood(Workspace):
    """Row i is at risk at the failure times from `first[i]` to before `after[i]`, which ascends.

    It fails at the last of them with the weight `failed[i]`. The strata's times follow each other,
    and `opens` marks the first of each. `by_entry` lists the rows that enter after that and are
    ever at risk, in the order of `first`. Log risks are held within the `bound` either way.

    In Efron's terms a weight counts so many tied failures. But if it `is_sampled` each row is one,
    with the mean weight of those that it is tied with.
    """

    cdef Covariates x
    cdef const double[::1] weight  # or None
    cdef const double[::1] failed
    cdef const Py_ssize_t[::1] first
    cdef const Py_ssize_t[::1] after
    cdef const Py_ssize_t[::1] by_entry
    cdef const unsigned char[::1] opens
    cdef Py_ssize_t n_times, width
    cdef bint is_efron, is_sampled
    cdef double bound
    cdef Gram centres, spreads
    # At the latest coefficients, and times the rows' weights:
    cdef object risks
    cdef double[::1] risk, residual, expected
    cdef Time* times
    cdef double* at_risk  # S'
    cdef Sum* exact_at_risk  # the same, where rows are also taken away
    cdef double* failing  # D'
    cdef double* centre

    def __cinit__(
        self,
        Covariates x not None,
        const double[::1] weight,
        const double[::1] failed,
        const Py_ssize_t[::1] first,
        const Py_ssize_t[::1] after,
        const Py_ssize_t[::1] by_entry,
        const unsigned char[::1] opens,
        bint is_efron,
        bint is_sampled,
        double bound,
    ):
        check(x.size > 0, "There must be a row.")
        if weight is not None:
            check_length("weight", weight.shape[0], x.size)
        check_length("failed", failed.shape[0], x.size)
        check_length("after", after.shape[0], x.size)
        check_ascending("after", after)
        self.n_times, self.width = after[x.size - 1], x.width
        check_count("times", self.n_times, 0)
        check_length("opens", opens.shape[0], self.n_times)
        check(not self.n_times or opens[0], "The first time must open a stratum.")
        check_runs(first, after, self.n_times, True)
        check_indices("by_entry", by_entry, x.size)
        self.x, self.failed, self.first, self.after = x, failed, first, after
        self.weight, self.by_entry, self.opens, self.bound = weight, by_entry, opens, bound
        self.is_efron, self.is_sampled = is_efron, is_sampled
        self.times = <Time*>self.take(self.n_times, sizeof(Time))
        self.at_risk = self.doubles(x.width)
        self.exact_at_risk = <Sum*>self.take(x.width, sizeof(Sum))
        self.failing, self.centre = self.doubles(x.width), self.doubles(x.width)
        self.risk = self.risks = np.empty(x.size)
        self.residual, self.expected = np.empty(x.size), np.empty(x.size)
        open_gram(&self.centres, self, self.doubles(x.width * x.width), x.width)
        open_gram(&self.spreads, self, self.centres.matrix, x.width)
        if x.codes.shape[1]:
            self.centres.tails = self.spreads.tails = self.doubles(x.width * BLOCK)

    def expand(self, const double[::1] coef, const double[::1] emphasis=None):
        """Return the value, the gradient and minus the Hessian.

        The derivatives count each time by its `emphasis`.
        """
        cdef Py_ssize_t j, k, width = self.width
        cdef double value = self.evaluate(coef, emphasis)
        cdef const double* centres = self.centres.matrix

        def task(part):
            if part is None:
                return self.sum_centre_squares()
            return self.x.moments_of(part, self.residual, self.expected)

        parts = shared_map(task, [None, *self.x.parts], self.x.size)
        sums_array = sum(parts[2:], parts[1])
        cdef double[:, ::1] sums = sums_array
        for j in range(width):
            for k in range(width):
                sums[2 + j, k] -= (centres[j * width + k] + centres[k * width + j]) / 2
        return value, sums_array[0], sums_array[2:]

    def residuals(self, const double[::1] coef):
        """Return each row's failures less its expected count."""
        self.evaluate(coef, None)
        return np.array(self.residual)

    def means(self, const double[::1] coef):
        """Return the mean of m at each time."""
        cdef Walk walk = self.start_walk()
        cdef Py_ssize_t k
        self.evaluate(coef, None)
        means_array = np.empty((self.n_times, self.width))
        cdef double[:, ::1] means = means_array
        with nogil:
            for k in range(self.n_times - 1 if self.width else -1, -1, -1):
                self.walk_to(k, &walk, &self.risk[0])
                self.find_mean(&means[k, 0], k)
        return means_array

    def scores(self, const double[::1] coef, const double[::1] emphasis=None):
        """Return each row's part of the score: the integral of x - m against its martingale.

        See Lin and Wei (1989), J. Amer. Statist. Assoc. 84, 1074-1078.
        """
        cdef Walk walk = self.start_walk()
        cdef Py_ssize_t row, k, first, width = self.width
        cdef const double* risk = &self.risk[0]
        self.evaluate(coef, emphasis)
        scores_array = np.zeros((self.x.size, width))
        cdef double[:, ::1] scores = scores_array
        cdef double[:, ::1] sums = np.empty((self.n_times, width))  # of m / (S - c D), running
        if not width:
            return scores_array
        with nogil:
            for k in range(self.n_times - 1, -1, -1):
                self.walk_to(k, &walk, risk)
                self.score_failures(scores, k, walk.row, risk)
                self.blend(&sums[k, 0], self.times[k].bend, self.times[k].share)
            for k in range(self.n_times):
                if not self.opens[k]:
                    add_multiple(&sums[k, 0], 1, &sums[k - 1, 0], width)
            for row in range(self.x.size):
                first = self.first[row]
                if first < self.after[row]:
                    self.x.add(&scores[row, 0], self.residual[row], row)
                    add_multiple(&scores[row, 0], risk[row], &sums[self.after[row] - 1, 0], width)
                    if not self.opens[first]:
                        add_multiple(&scores[row, 0], -risk[row], &sums[first - 1, 0], width)
        return scores_array

    cdef double evaluate(self, const double[::1] coef, const double[::1] emphasis) except? -1:
        """Fill the risks, the `times` and the rows' counts, and return the value."""
        check_length("coef", coef.shape[0], self.width)
        if emphasis is not None:
            check_length("emphasis", emphasis.shape[0], self.n_times)
        cdef const double* factors = &emphasis[0] if emphasis.shape[0] else NULL
        cdef Py_ssize_t row, k
        cdef double expected, observed
        cdef double value = self.x.fill_log_risks(self.risk, coef, self.bound, self.failed)
        np.exp(self.risks, self.risks)
        with nogil:
            for row in range(self.weight.shape[0]):
                self.risk[row] *= self.weight[row]
            value -= self.sum_risks(&self.risk[0], factors)
            for row in range(self.x.size):
                k, expected, observed = self.after[row] - 1, 0, 0
                if self.first[row] <= k:
                    expected = self.times[k].before - self.times[self.first[row]].before
                    expected += self.times[k].own - self.times[k].spared * (self.failed[row] > 0)
                    observed = self.failed[row] * (factors[k] if factors else 1)
                self.expected[row] = self.risk[row] * expected
                self.residual[row] = observed - self.expected[row]
        return value

    cdef sum_centre_squares(self):
        """Put the sum of m m' in the matrix of `centres`."""
        cdef Walk walk = self.start_walk()
        cdef Py_ssize_t k
        cdef Time time
        with nogil:
            memset(self.centres.matrix, 0, self.width * self.width * sizeof(double))
            self.centres.n_waiting = self.spreads.n_waiting = 0
            for k in range(self.n_times - 1 if self.width else -1, -1, -1):
                time = self.times[k]
                self.walk_to(k, &walk, &self.risk[0])
                if time.share:
                    self.blend(self.centre, 1, time.share)
                    add_outer(&self.spreads, time.spread, self.failing)
                add_outer(&self.centres, time.bend, self.centre if time.share else self.at_risk)
                if k % 1024 == 1023:
                    self.allow_interrupt(256 * self.width * self.width)
            flush(&self.centres)
            flush(&self.spreads)

    cdef void score_failures(
        self, double[:, ::1] scores, Py_ssize_t k, Py_ssize_t row, const double* risk
    ) noexcept nogil:
        """Take from the rows that fail at time k the mean, and what Efron's terms spare them."""
        cdef Time time = self.times[k]
        cdef double mixed = time.bend * time.share
        cdef double square = time.spread + mixed * time.share
        self.find_mean(self.centre, k)
        while row < self.x.size and self.after[row] == k + 1:
            if self.failed[row] > 0:
                add_multiple(&scores[row, 0], -self.failed[row], self.centre, self.width)
                if time.share:
                    add_multiple(&scores[row, 0], -risk[row] * mixed, self.at_risk, self.width)
                    add_multiple(&scores[row, 0], risk[row] * square, self.failing, self.width)
            row += 1

    cdef double sum_risks(self, const double* risk, const double* emphasis) noexcept nogil:
        """Fill `times`. Backwards, so that the small last risk sets are no differences."""
        cdef Py_ssize_t k, row = self.x.size, entrant = self.by_entry.shape[0]
        cdef Sum others = Sum(0, 0)
        cdef LogSum logs = LogSum(1, 0)
        cdef TieSums sums
        cdef double count, n_rows, tied, failing, rest
        for k in range(self.n_times - 1, -1, -1):
            while entrant and self.first[self.by_entry[entrant - 1]] > k:
                entrant -= 1
                accumulate(&others, -risk[self.by_entry[entrant]])
            count = n_rows = failing = 0
            while row and self.after[row - 1] > k:
                row -= 1
                count += self.failed[row]
                n_rows += self.failed[row] > 0
                failing += risk[row] if self.failed[row] > 0 else 0
                if self.first[row] <= k:
                    accumulate(&others, 0 if self.failed[row] > 0 else risk[row])
            rest, sums = max(others.high + others.low, 0), TieSums([0, 0], [0, 0, 0])
            tied = n_rows if self.is_sampled else count
            if self.is_efron and tied > 1:
                add_tie(&sums, &logs, tied, count / tied, failing, rest)
            else:
                add_term(&sums, &logs, count, 0, rest + failing)
            self.add_failing(risk, row, k, &others)
            self.times[k] = time_of(&sums, count, emphasis[k] if emphasis else 1)
            if self.opens[k]:
                others = Sum(0, 0)
        for k in range(self.n_times):
            if not self.opens[k]:
                self.times[k].before = self.times[k - 1].before + self.times[k - 1].own
        return log_total(logs)

    cdef inline void add_failing(
        self, const double* risk, Py_ssize_t row, Py_ssize_t k, Sum* others
    ) noexcept nogil:
        """Add the rows that fail at time k one by one, as they will be taken away at entry."""
        while row < self.x.size and self.after[row] == k + 1:
            accumulate(others, risk[row] if self.failed[row] > 0 else 0)
            row += 1

    cdef inline Walk start_walk(self) noexcept nogil:
        return Walk(self.x.size, self.by_entry.shape[0])

    cdef inline void walk_to(self, Py_ssize_t k, Walk* walk, const double* risk) noexcept nogil:
        """Bring S' back by one time, to k. Where failures are tied, also find D'."""
        cdef Py_ssize_t row
        if k + 1 == self.n_times or self.opens[k + 1]:
            memset(self.at_risk, 0, self.width * sizeof(double))
            memset(self.exact_at_risk, 0, self.width * sizeof(Sum))
        while walk.entrant and self.first[self.by_entry[walk.entrant - 1]] > k:
            walk.entrant -= 1
            row = self.by_entry[walk.entrant]
            self.join(-risk[row], row)
        while walk.row and self.after[walk.row - 1] > k:
            walk.row -= 1
            if self.first[walk.row] <= k:
                self.join(risk[walk.row], walk.row)
        if self.times[k].share:
            memset(self.failing, 0, self.width * sizeof(double))
            row = walk.row
            while row < self.x.size and self.after[row] == k + 1:
                if self.failed[row] > 0:
                    self.x.add(self.failing, risk[row], row)
                row += 1

    cdef inline void join(self, double risk, Py_ssize_t row) noexcept nogil:
        if self.by_entry.shape[0]:
            self.x.add_exactly(self.exact_at_risk, self.at_risk, risk, row)
        else:
            self.x.add(self.at_risk, risk, row)

    cdef inline void find_mean(self, double* mean, Py_ssize_t k) noexcept nogil:
        cdef Time time = self.times[k]
        self.blend(mean, time.own / time.count, time.spared / time.own if time.share else 0)

    cdef inline void blend(self, double* result, double factor, double share) noexcept nogil:
        """Write factor * (S' - share * D')."""
        cdef Py_ssize_t j
        for j in range(self.width):
            result[j] = factor * self.at_risk[j]
        if share:
            add_multiple(result, -factor * share, self.failing, self.width)


cdef inline Time time_of(const TieSums* sums, double count, double emphasis) noexcept nogil:
    cdef double share = sums.square[1] / sums.square[0] if sums.square[1] and emphasis else 0
    return Time(
        count=count,
        own=emphasis * sums.inverse[0],
        before=0,
        spared=emphasis * sums.inverse[1],
        bend=emphasis * sums.square[0],
        share=share,
        spread=emphasis * (sums.square[2] - share * sums.square[1]),
    )
