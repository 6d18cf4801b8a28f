"""Cox's partial likelihood.

With S and D the sums of the risks of those at risk and of those who fail at a time, it is the sum
of the failures' log risks less that of log(S - c D), over the shares c of `ties`. Breslow's has
c = 0. With S' and D' the same sums of risk times x, minus its Hessian is

    sum over rows of expected * x x'  -  sum over terms of m m',  m = (S' - c D') / (S - c D),

where a row's expected count is its risk times the sum of 1 / (S - c D) while it is at risk.
"""

import numpy as np

from libc.string cimport memset

from shapehaz._core.numerics cimport LogSum, Sum, accumulate, add_multiple, log_total
from shapehaz._core.regression.gram cimport Gram, add_outer, flush, open_gram
from shapehaz._core.regression.ties cimport TieSums, add_term, add_tie
from shapehaz._core.workspace cimport Workspace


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
    cdef Sum* at_risk  # S'
    cdef double* failing  # D'
    cdef double* centre

    def __init__(
        self,
        const double[:, ::1] x,
        const double[::1] failed,
        const Py_ssize_t[::1] first,
        const Py_ssize_t[::1] after,
        const Py_ssize_t[::1] by_entry,
        bint is_efron,
    ):
        self.x, self.failed, self.first, self.after = x, failed, first, after
        self.by_entry, self.is_efron, self.n_times = by_entry, is_efron, after[x.shape[0] - 1]
        self.times = <Time*>self.take(self.n_times + 1, sizeof(Time))
        self.at_risk = <Sum*>self.take(x.shape[1], sizeof(Sum))
        self.failing, self.centre = self.doubles(x.shape[1]), self.doubles(x.shape[1])

    def expand(self, const double[::1] risk, const double[::1] emphasis=None):
        """Return the sum of log(S - c D), the gradient, and minus the Hessian.

        `risk` includes the weights. The derivatives count each time by its `emphasis`.
        """
        cdef Py_ssize_t width = self.x.shape[1]
        cdef const double* factors = &emphasis[0] if emphasis is not None else NULL
        cdef Gram gram
        cdef double logs
        gradient_array, information = np.zeros(width), np.zeros((width, width))
        cdef double[::1] gradient = gradient_array
        open_gram(&gram, self, information)
        with nogil:
            logs = self.sum_risks(&risk[0], factors)
            if width:
                self.sum_covariates(&risk[0], factors, &gradient[0], &gram)
        return logs, gradient_array, information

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
            self.give_back(risk, row, k, &others)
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

    cdef inline void give_back(
        self, const double* risk, Py_ssize_t row, Py_ssize_t k, Sum* others
    ) noexcept nogil:
        """Add the rows that fail at time k one by one, as they will be taken away at entry."""
        while row < self.x.shape[0] and self.after[row] == k + 1:
            accumulate(others, risk[row] if self.failed[row] > 0 else 0)
            row += 1

    cdef int sum_covariates(
        self, const double* risk, const double* emphasis, double* gradient, Gram* gram
    ) except -1 nogil:
        cdef Py_ssize_t j, k, i, width = self.x.shape[1], row = self.x.shape[0]
        cdef Py_ssize_t entrant = self.by_entry.shape[0]
        cdef double observed, expected
        cdef const double* x
        cdef Time time
        memset(self.at_risk, 0, width * sizeof(Sum))
        for k in range(self.n_times - 1, -1, -1):
            time = self.times[k]
            while entrant and self.first[self.by_entry[entrant - 1]] > k:
                entrant -= 1
                i = self.by_entry[entrant]
                self.join(-risk[i], &self.x[i, 0])
            while row and self.after[row - 1] > k:
                row -= 1
                if self.first[row] > k:
                    continue
                x = &self.x[row, 0]
                expected = self.times[k + 1].before - self.times[self.first[row]].before
                expected = risk[row] * (expected - (time.spared if self.failed[row] > 0 else 0))
                observed = self.failed[row] * (emphasis[k] if emphasis else 1)
                add_multiple(gradient, observed - expected, x, width)
                add_outer(gram, expected, x)
                self.join(risk[row], x)
            for j in range(width):
                self.centre[j] = self.at_risk[j].high + self.at_risk[j].low
            if time.share:
                self.sum_failing(risk, row, k)
                add_multiple(self.centre, -time.share, self.failing, width)
                add_outer(gram, -time.spread, self.failing)
            add_outer(gram, -time.bend, self.centre)
            if k % 1024 == 0:
                self.allow_interrupt(256 * width * width)
        flush(gram)
        return 0

    cdef inline void join(self, double risk, const double* x) noexcept nogil:
        cdef Py_ssize_t j
        cdef Sum* sums = self.at_risk
        if self.by_entry.shape[0]:
            for j in range(self.x.shape[1]):
                accumulate(&sums[j], risk * x[j])
        else:  # nothing is ever taken away
            for j in range(self.x.shape[1]):
                sums[j].high += risk * x[j]

    cdef void sum_failing(self, const double* risk, Py_ssize_t row, Py_ssize_t k) noexcept nogil:
        memset(self.failing, 0, self.x.shape[1] * sizeof(double))
        while row < self.x.shape[0] and self.after[row] == k + 1:
            if self.failed[row] > 0:
                add_multiple(self.failing, risk[row], &self.x[row, 0], self.x.shape[1])
            row += 1
