"""The binned log-likelihood with rows in intervals.

A row adds log(1 - exp(-z)), where z is the difference of the cumulative hazard H at its ends, and
H is linear within a bin. Running sums give the rows' curvature between every two bins, so the rows
are visited once however large the model is.
"""

from libc.math cimport INFINITY
from libc.string cimport memset

from shapehaz._core.evidence.binned cimport BinnedLikelihood
from shapehaz._core.evidence.design cimport ORDER, Design, size_of
from shapehaz._core.numerics cimport LogSum, add_log, add_multiple, inner_product, log_total
from shapehaz._core.vectors cimport dispatched, exponential_less_one


cdef class BinnedIntervals(BinnedLikelihood):
    """Row i covers `head[i]` of bin `first[i]`, all the bins between, and `tail[i]` of `last[i]`.

    Those are shares of the bins' `widths`, and `tail` is 0 where the two bins are one. The rows
    come in the order of `first`, and then of `last`. `exposure` counts each up to its left end.
    A row's hazard is `risk` times the common one.
    """

    cdef const double[::1] widths
    cdef const int[::1] first
    cdef const int[::1] last
    cdef const double[::1] head
    cdef const double[::1] tail
    cdef const double[::1] weight
    cdef const double[::1] risk
    cdef double* area  # of the hazard over each bin
    cdef double* chance  # 1 - exp(-z) of each row
    cdef double* odds  # exp(-z) / (1 - exp(-z)), the derivative of each row's term
    cdef double* coupling  # the rows' curvature in the bins' log hazards
    cdef double* running  # sums over rows, by bin
    cdef double* product  # the coupling times each coefficient's column
    cdef Py_ssize_t product_capacity

    def __init__(
        self,
        const double[::1] failures,
        const double[::1] exposure,
        const double[::1] widths,
        const int[::1] first,
        const int[::1] last,
        const double[::1] head,
        const double[::1] tail,
        const double[::1] weight,
        const double[::1] risk,
    ):
        BinnedLikelihood.__init__(self, failures, exposure)
        self.widths, self.first, self.last = widths, first, last
        self.head, self.tail, self.weight, self.risk = head, tail, weight, risk
        self.couples_bins = True
        self.area = self.doubles(self.n_bins)
        self.chance = self.doubles(weight.shape[0])
        self.odds = self.doubles(weight.shape[0])
        self.coupling = self.doubles(self.n_bins * self.n_bins)
        self.running = self.doubles(3 * self.n_bins)

    cdef double value(self, const double* log_hazard) noexcept nogil:
        cdef double total = BinnedLikelihood.value(self, log_hazard), between = 0
        cdef Py_ssize_t b = 0, row, first = -1
        cdef LogSum logs = LogSum(1, 0)
        for b in range(self.n_bins):
            self.area[b] = self.hazard[b] * self.widths[b]
        for row in range(self.weight.shape[0]):
            if self.first[row] != first:
                first, between = self.first[row], 0
                b = first + 1
            while b < self.last[row]:  # summed afresh, as a difference would lose short rows
                between += self.area[b]
                b += 1
            self.chance[row] = self.risk[row] * (
                self.head[row] * self.area[first]
                + between
                + self.tail[row] * self.area[self.last[row]]
            )
        chances_and_odds(self.chance, self.odds, self.weight.shape[0])
        for row in range(self.weight.shape[0]):
            if not self.chance[row] > 1e-140:
                return -INFINITY
            add_log(&logs, self.weight[row], self.chance[row])
        return total + log_total(logs)

    cdef void differentiate(self) noexcept nogil:
        """Also fills `coupling`. Every sum is of positive terms, taken from the last bin back."""
        cdef Py_ssize_t size = self.n_bins, early, late, row = 0, end
        # Over rows that start before `early`, by the bin `late`: their gain and curvature times
        # their share of that bin, and their curvature times its square.
        cdef double* gain_over = self.running
        cdef double* bend_over = gain_over + size
        cdef double* square_over = bend_over + size
        cdef double gain, bend, head, tail, gains, bends, head_bends, own_gain, own_bend
        BinnedLikelihood.differentiate(self)
        memset(self.running, 0, 3 * size * sizeof(double))
        for early in range(size):
            end = row
            while end < self.weight.shape[0] and self.first[end] == early:
                end += 1
            row, gains, bends, head_bends = end, 0, 0, 0
            own_gain, own_bend = gain_over[early], square_over[early]
            for late in range(size - 1, early - 1, -1):
                self.coupling[early * size + late] = bend_over[late] + head_bends
                gain_over[late] += gains
                bend_over[late] += bends
                square_over[late] += bends
                while end and self.first[end - 1] == early and self.last[end - 1] == late:
                    end -= 1
                    head, tail = self.head[end], self.tail[end]
                    gain = self.weight[end] * self.odds[end] * self.risk[end]
                    bend = gain * (1 + self.odds[end]) * self.risk[end]
                    self.coupling[early * size + late] += bend * head * tail
                    gain_over[late] += gain * tail
                    bend_over[late] += bend * tail
                    square_over[late] += bend * tail * tail
                    gains, bends, head_bends = gains + gain, bends + bend, head_bends + bend * head
                    own_gain += gain * head
                    own_bend += bend * head * head
            self.coupling[early * size + early] = own_bend
            for late in range(early, size):
                self.coupling[early * size + late] *= self.area[early] * self.area[late]
                self.coupling[late * size + early] = self.coupling[early * size + late]
            self.slope[early] += own_gain * self.area[early]
            self.bend[early] -= own_gain * self.area[early]

    cdef int expand(
        self, const Design* design, double* gradient, double* curvature, bint is_cautious
    ) except -1 nogil:
        cdef Py_ssize_t size = size_of(design), n_bins = self.n_bins
        BinnedLikelihood.expand(self, design, gradient, curvature, is_cautious)
        if size > self.product_capacity or not self.product:
            self.product, self.product_capacity = self.doubles(size * n_bins), size
        add_coupling(design, self.coupling, self.product, curvature)
        return self.allow_interrupt(self.weight.shape[0] + n_bins * n_bins)


cdef dispatched chances_and_odds(double* chance, double* odds, Py_ssize_t size) noexcept nogil:
    """`chance` comes holding each row's z."""
    cdef Py_ssize_t row
    for row in range(size):
        chance[row] = -exponential_less_one(-chance[row])
        odds[row] = (1 - chance[row]) / chance[row]


cdef dispatched add_coupling(
    const Design* design, const double* coupling, double* products, double* curvature
) noexcept nogil:
    cdef Py_ssize_t size = size_of(design), n_bins = design.n_bins, n_splines = design.n_splines
    cdef Py_ssize_t b, i, j, k
    cdef const double* product
    memset(products, 0, size * n_bins * sizeof(double))
    for b in range(n_bins):
        for k in range(ORDER if n_splines else 0):
            add_multiple(
                products + (design.first_spline[b] + k) * n_bins,
                design.splines[ORDER * b + k],
                coupling + b * n_bins,
                n_bins,
            )
        for k in range(design.n_columns):
            add_multiple(
                products + (n_splines + k) * n_bins,
                design.columns[k][b],
                coupling + b * n_bins,
                n_bins,
            )
    for i in range(size):
        product = products + i * n_bins
        for b in range(n_bins if n_splines else 0):
            j = design.first_spline[b]
            for k in range(min(ORDER, i + 1 - j)):
                curvature[i * size + j + k] += product[b] * design.splines[ORDER * b + k]
        for j in range(n_splines, i + 1):
            curvature[i * size + j] += inner_product(
                product, design.columns[j - n_splines], n_bins
            )
