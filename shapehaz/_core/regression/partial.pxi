"""Cox's partial likelihood.

With S and D the sums of the risks of those at risk and of those who fail at a time, it is the sum
of the failures' log risks less that of log(S - c D), over the shares c of `ties`. Breslow's has
c = 0. With S' and D' the same sums of risk times x, minus its Hessian is

    sum over rows of expected * x x'  -  sum over terms of m m',  m = (S' - c D') / (S - c D),

where a row's expected count is its risk times the sum of 1 / (S - c D) while it is at risk.

See Cox (1972), J. R. Statist. Soc. B 34, 187-220; and for ties Breslow (1974) and Efron (1977).
"""


cdef struct Time:
    double before  # the sum of 1 / (S - c D) over the earlier times
    double spared  # of c / (S - c D), which a row that fails here is not exposed to
    # The sum of m m' is bend * u u' + spread * D' D', with u = S' - share * D'.
    double bend
    double share
    double spread


cdef class PartialLikelihood(Workspace):
    """Row i is at risk at the failure times from `first[i]` to before `after[i]`, which ascends.

    It fails at the last of them with the weight `failed[i]`. `by_entry` lists the rows whose
    `first` is not 0 and who are ever at risk, in its order.
    """

    cdef const double[:, ::1] x
    cdef const double[::1] failed
    cdef const Py_ssize_t[::1] first
    cdef const Py_ssize_t[::1] after
    cdef const Py_ssize_t[::1] by_entry
    cdef Py_ssize_t n_times
    cdef bint is_efron
    cdef Time* times
    cdef bint has_times  # whether those are filled
    cdef double* at_risk  # S'
    cdef Sum* exact_at_risk  # the same, where rows are also taken away
    cdef double* failing  # D'
    cdef double* centre

    def __cinit__(
        self,
        const double[:, ::1] x,
        const double[::1] failed,
        const Py_ssize_t[::1] first,
        const Py_ssize_t[::1] after,
        const Py_ssize_t[::1] by_entry,
        bint is_efron,
    ):
        check(x.shape[0] > 0, "There must be a row.")
        check_length("failed", failed.shape[0], x.shape[0])
        check_length("after", after.shape[0], x.shape[0])
        check_ascending("after", after)
        self.n_times = after[x.shape[0] - 1]
        check_count("times", self.n_times, 0)
        check_runs(first, after, self.n_times, True)
        check_indices("by_entry", by_entry, x.shape[0])
        self.x, self.failed, self.first, self.after = x, failed, first, after
        self.by_entry, self.is_efron = by_entry, is_efron
        self.times = <Time*>self.take(self.n_times + 1, sizeof(Time))
        self.at_risk = self.doubles(x.shape[1])
        self.exact_at_risk = <Sum*>self.take(x.shape[1], sizeof(Sum))
        self.failing, self.centre = self.doubles(x.shape[1]), self.doubles(x.shape[1])

    def expect(self, const double[::1] risk, const double[::1] emphasis=None):
        """Return the sum of log(S - c D), and each row's residual and expected count.

        `risk` includes the weights. The counts take each time by its `emphasis`.
        """
        check_length("risk", risk.shape[0], self.x.shape[0])
        if emphasis is not None:
            check_length("emphasis", emphasis.shape[0], self.n_times)
        cdef const double* factors = &emphasis[0] if emphasis.shape[0] else NULL
        cdef Py_ssize_t row, k
        cdef double logs, expected, observed
        counts_array = np.empty((2, self.x.shape[0]))
        cdef double[:, ::1] counts = counts_array
        with nogil:
            logs = self.sum_risks(&risk[0], factors)
            for row in range(self.x.shape[0]):
                k, expected, observed = self.after[row] - 1, 0, 0
                if self.first[row] <= k:
                    expected = self.times[k + 1].before - self.times[self.first[row]].before
                    expected -= self.times[k].spared * (self.failed[row] > 0)
                    observed = self.failed[row] * (factors[k] if factors else 1)
                counts[1, row] = risk[row] * expected
                counts[0, row] = observed - counts[1, row]
        self.has_times = True
        return logs, counts_array

    def centre_squares(self, const double[::1] risk):
        """Return the sum of m m', after `expect` with the same risks."""
        cdef Gram gram
        check_length("risk", risk.shape[0], self.x.shape[0])
        check(self.has_times, "expect must be called first.")
        squares = np.zeros((self.x.shape[1], self.x.shape[1]))
        open_gram(&gram, self, squares)
        if self.x.shape[1]:
            with nogil:
                self.sum_centres(&risk[0], &gram)
        return squares

    cdef double sum_risks(self, const double* risk, const double* emphasis) noexcept nogil:
        """Fill `times`. Backwards, so that the small last risk sets are no differences."""
        cdef Py_ssize_t k, row = self.x.shape[0], entrant = self.by_entry.shape[0]
        cdef Sum others = Sum(0, 0)
        cdef LogSum logs = LogSum(1, 0)
        cdef TieSums sums
        cdef double count, failing, rest, factor
        for k in range(self.n_times - 1, -1, -1):
            while entrant and self.first[self.by_entry[entrant - 1]] > k:
                entrant -= 1
                accumulate(&others, -risk[self.by_entry[entrant]])
            count = failing = 0
            while row and self.after[row - 1] > k:
                row -= 1
                count += self.failed[row]
                failing += risk[row] if self.failed[row] > 0 else 0
                if self.first[row] <= k:
                    accumulate(&others, 0 if self.failed[row] > 0 else risk[row])
            rest, sums = max(others.high + others.low, 0), TieSums([0, 0], [0, 0, 0])
            if self.is_efron and count > 1:
                add_tie(&sums, &logs, count, failing, rest)
            else:
                add_term(&sums, &logs, count, 0, rest + failing)
            self.add_failing(risk, row, k, &others)
            factor = emphasis[k] if emphasis else 1
            self.times[k + 1].before = factor * sums.inverse[0]
            self.times[k].spared = factor * sums.inverse[1]
            self.times[k].bend = factor * sums.square[0]
            self.times[k].share = sums.square[1] / sums.square[0] if sums.square[1] else 0
            self.times[k].spread = factor * (sums.square[2] - self.times[k].share * sums.square[1])
        self.times[0].before = 0
        for k in range(self.n_times):
            self.times[k + 1].before += self.times[k].before
        return log_total(logs)

    cdef inline void add_failing(
        self, const double* risk, Py_ssize_t row, Py_ssize_t k, Sum* others
    ) noexcept nogil:
        """Add the rows that fail at time k one by one, as they will be taken away at entry."""
        while row < self.x.shape[0] and self.after[row] == k + 1:
            accumulate(others, risk[row] if self.failed[row] > 0 else 0)
            row += 1

    cdef int sum_centres(self, const double* risk, Gram* gram) except -1 nogil:
        cdef Py_ssize_t k, i, width = self.x.shape[1], row = self.x.shape[0]
        cdef Py_ssize_t entrant = self.by_entry.shape[0]
        cdef Time time
        memset(self.at_risk, 0, width * sizeof(double))
        memset(self.exact_at_risk, 0, width * sizeof(Sum))
        for k in range(self.n_times - 1, -1, -1):
            time = self.times[k]
            while entrant and self.first[self.by_entry[entrant - 1]] > k:
                entrant -= 1
                i = self.by_entry[entrant]
                self.join(-risk[i], &self.x[i, 0])
            while row and self.after[row - 1] > k:
                row -= 1
                if self.first[row] <= k:
                    self.join(risk[row], &self.x[row, 0])
            if time.share:
                memcpy(self.centre, self.at_risk, width * sizeof(double))
                self.sum_failing(risk, row, k)
                add_multiple(self.centre, -time.share, self.failing, width)
                add_outer(gram, time.spread, self.failing)
            add_outer(gram, time.bend, self.centre if time.share else self.at_risk)
            if k % 1024 == 0:
                self.allow_interrupt(256 * width * width)
        flush(gram)
        return 0

    cdef inline void join(self, double risk, const double* x) noexcept nogil:
        cdef Py_ssize_t j
        cdef Sum* sums = self.exact_at_risk
        if not self.by_entry.shape[0]:
            add_multiple(self.at_risk, risk, x, self.x.shape[1])
            return
        for j in range(self.x.shape[1]):
            accumulate(&sums[j], risk * x[j])
            self.at_risk[j] = sums[j].high + sums[j].low

    cdef void sum_failing(self, const double* risk, Py_ssize_t row, Py_ssize_t k) noexcept nogil:
        memset(self.failing, 0, self.x.shape[1] * sizeof(double))
        while row < self.x.shape[0] and self.after[row] == k + 1:
            if self.failed[row] > 0:
                add_multiple(self.failing, risk[row], &self.x[row, 0], self.x.shape[1])
            row += 1
