"""The log-likelihood with interval-censored rows.

log(S(left) - S(right)) is that of a row censored at `left`, plus log(1 - exp(-z)), where z is
the hazard's integral over the interval. This module adds the second term to `Likelihood`.
"""

import numpy as np

from libc.math cimport INFINITY, expm1, log, log1p
from libc.string cimport memset

from shapehaz._core.cone.criterion cimport Piece, Spline, dot
from shapehaz._core.cone.likelihood cimport Likelihood
from shapehaz._core.numerics cimport Sum, accumulate

# A compensated sum that has held a term this much larger than the rest keeps 16 digits of them.
cdef double WIDEST_RUNNING_SUM = 1e16


cdef struct Cover:
    # An interval covers the end of piece `first`, whole pieces, and the start of piece `last`.
    Py_ssize_t first
    Py_ssize_t last
    double head[2]  # integrals over the interval of the first piece's two functions
    double tail[2]  # likewise for the last piece; zero if it is also the first


cdef struct Bucket:
    # Sums over the rows with one first and last piece, each weighted by its curvature.
    double total
    double head[2]
    double tail[2]
    double head_tail[2][2]


cdef class IntervalLikelihood(Likelihood):
    """Row i failed between edges[lower[i]] and edges[upper[i]]; `at_risk` counts it till lower."""

    cdef const Py_ssize_t[::1] lower
    cdef const Py_ssize_t[::1] upper
    cdef const double[::1] weight
    cdef double least_weight
    cdef double* integral  # z of each row
    cdef double* odds  # exp(-z) / (1 - exp(-z)), the derivative of the row's term
    cdef double* summed_odds
    cdef Sum* odds_steps
    cdef Py_ssize_t* piece_after  # each edge's piece, for a left end
    cdef Py_ssize_t* piece_before  # and for a right end
    cdef Py_ssize_t capacity  # in pieces, of the square tables
    cdef Bucket* buckets
    cdef double* between  # integral over the pieces strictly between two

    def __init__(
        self,
        const double[::1] edges,
        const double[::1] failures,
        const double[::1] at_risk,
        double total_weight,
        const Py_ssize_t[::1] lower,
        const Py_ssize_t[::1] upper,
        const double[::1] weight,
    ):
        cdef Py_ssize_t row
        Likelihood.__init__(self, edges, failures, at_risk, total_weight)
        self.lower, self.upper, self.weight = lower, upper, weight
        self.integral = self.doubles(weight.shape[0])
        self.odds = self.doubles(weight.shape[0])
        self.summed_odds = self.doubles(self.n_cells)
        self.gain_rate = self.summed_odds
        self.odds_steps = <Sum*>self.take(self.n_cells + 1, sizeof(Sum))
        self.piece_after = <Py_ssize_t*>self.take(self.n_cells + 1, sizeof(Py_ssize_t))
        self.piece_before = <Py_ssize_t*>self.take(self.n_cells + 1, sizeof(Py_ssize_t))
        self.least_weight = min(np.min(weight), at_risk[self.n_cells - 1] or INFINITY)
        # In the dual, dividing the odds by r costs a row at most log r, as an exact failure does.
        for row in range(weight.shape[0]):
            self.failure_weight += weight[row]

    cdef double best_constant(self) noexcept nogil:
        cdef Py_ssize_t row
        cdef double exposure = self.failure_weight / Likelihood.best_constant(self)
        for row in range(self.weight.shape[0]):
            exposure += (
                self.weight[row] * (self.edges[self.upper[row]] - self.edges[self.lower[row]]) / 2
            )
        return self.failure_weight / exposure

    cdef int expand(self, Spline spline) except -1 nogil:
        Likelihood.expand(self, spline)
        if spline.size > self.capacity:
            self.capacity = 3 * spline.size // 2
            self.buckets = <Bucket*>self.take(self.capacity * self.capacity, sizeof(Bucket))
            self.between = self.doubles(self.capacity * self.capacity)
            self.coupling = self.doubles(4 * self.capacity * self.capacity)
        self.assign_edges(spline)
        self.integrate_between(spline, False)
        if self.expand_rows(spline) < WIDEST_RUNNING_SUM:
            self.sum_odds_by_steps()
        else:
            self.sum_odds_by_tree()
        self.add_gain(spline)
        self.couple(spline)
        return self.allow_interrupt(8 * self.weight.shape[0] + 8 * spline.size * spline.size)

    cdef void assign_edges(self, Spline spline) noexcept nogil:
        cdef Py_ssize_t p, cell
        for p in range(spline.size):
            for cell in range(spline.pieces[p].first_cell, spline.pieces[p].last_cell + 1):
                if self.edges[cell] >= spline.pieces[p].start:
                    self.piece_after[cell] = p
                self.piece_before[cell + 1] = p

    cdef void integrate_between(self, Spline spline, bint of_change) noexcept nogil:
        # A table, as differences of one running sum would lose the short intervals.
        cdef Py_ssize_t first, last
        cdef double total
        cdef Piece* piece
        cdef double* pair
        for first in range(spline.size):
            total = 0
            self.between[first * spline.size + first] = 0
            for last in range(first + 1, spline.size):
                self.between[first * spline.size + last] = total
                piece = &spline.pieces[last]
                pair = &piece.change[0] if of_change else &piece.value[0]
                total += half_width(piece) * (pair[0] + pair[1])

    cdef inline double integrate_row(
        self, Spline spline, Py_ssize_t row, bint of_change, Cover* cover
    ) noexcept nogil:
        cdef double left = self.edges[self.lower[row]], right = self.edges[self.upper[row]]
        cover.first = self.piece_after[self.lower[row]]
        cover.last = self.piece_before[self.upper[row]]
        cdef Piece* first = &spline.pieces[cover.first]
        cdef Piece* last = &spline.pieces[cover.last]
        integrate_pair(first, left, min(right, first.end), cover.head)
        integrate_pair(last, last.start if last != first else right, right, cover.tail)
        return (
            dot(cover.head, &first.change[0] if of_change else &first.value[0])
            + self.between[cover.first * spline.size + cover.last]
            + dot(cover.tail, &last.change[0] if of_change else &last.value[0])
        )

    cdef double expand_rows(self, Spline spline) noexcept nogil:
        """Returns the greatest of the rows' gains, over the least weight."""
        cdef Py_ssize_t row, i
        cdef Cover cover
        cdef double gain, bend, greatest = 0
        cdef Bucket* bucket
        memset(self.buckets, 0, spline.size * spline.size * sizeof(Bucket))
        memset(self.odds_steps, 0, (self.n_cells + 1) * sizeof(Sum))
        for row in range(self.weight.shape[0]):
            self.integral[row] = self.integrate_row(spline, row, False, &cover)
            self.odds[row] = 1 / expm1(self.integral[row])
            gain = self.weight[row] * self.odds[row]
            greatest = max(greatest, gain)
            accumulate(&self.odds_steps[self.lower[row]], gain)
            accumulate(&self.odds_steps[self.upper[row]], -gain)

            bend = gain * (1 + self.odds[row])
            add_square(spline.pieces[cover.first].curvature, bend, cover.head)
            add_square(spline.pieces[cover.last].curvature, bend, cover.tail)
            bucket = &self.buckets[cover.first * spline.size + cover.last]
            bucket.total += bend
            for i in range(2):
                bucket.head[i] += bend * cover.head[i]
                bucket.tail[i] += bend * cover.tail[i]
                bucket.head_tail[i][0] += bend * cover.head[i] * cover.tail[0]
                bucket.head_tail[i][1] += bend * cover.head[i] * cover.tail[1]
        return greatest / self.least_weight

    cdef void sum_odds_by_steps(self) noexcept nogil:
        """Sum the gains of the rows over each cell, adding each where it starts and ends."""
        cdef Py_ssize_t cell
        cdef Sum running = Sum(0, 0)
        for cell in range(self.n_cells):
            accumulate(&running, self.odds_steps[cell].high)
            running.low += self.odds_steps[cell].low
            self.summed_odds[cell] = max(running.high + running.low, 0)

    cdef void sum_odds_by_tree(self) noexcept nogil:
        """Do the same with no subtraction, on a binary tree whose leaves are the cells."""
        cdef Py_ssize_t row, node, first, after, size = self.n_cells
        cdef double* tree = <double*>self.odds_steps
        cdef double gain
        memset(tree, 0, 2 * size * sizeof(double))
        for row in range(self.weight.shape[0]):
            gain = self.weight[row] * self.odds[row]
            first, after = size + self.lower[row], size + self.upper[row]
            while first < after:
                if first & 1:
                    tree[first] += gain
                if after & 1:
                    tree[after - 1] += gain
                first, after = (first + 1) // 2, after // 2
        for node in range(2, 2 * size):
            tree[node] += tree[node // 2]
        for node in range(size):
            self.summed_odds[node] = tree[size + node]

    cdef void add_gain(self, Spline spline) noexcept nogil:
        cdef Py_ssize_t p, cell
        cdef double[2] pair
        cdef Piece* piece
        for p in range(spline.size):
            piece = &spline.pieces[p]
            for cell in range(piece.first_cell, piece.last_cell + 1):
                integrate_pair(
                    piece,
                    max(self.edges[cell], piece.start),
                    min(self.edges[cell + 1], piece.end),
                    pair,
                )
                piece.gain[0] += self.summed_odds[cell] * pair[0]
                piece.gain[1] += self.summed_odds[cell] * pair[1]

    cdef void couple(self, Spline spline) noexcept nogil:
        """Turn the buckets into the curvature between pieces, by running sums."""
        cdef Py_ssize_t size = spline.size, early, late, i, j
        cdef Bucket beyond  # rows that start in `early` and end after `late`
        cdef Bucket* here
        cdef Bucket before  # rows that start before `early`: `tail` ends in `late`, `total` after
        cdef double[2] whole
        cdef double early_width, late_width, own_total
        for early in range(size):
            early_width = half_width(&spline.pieces[early])
            memset(&beyond, 0, sizeof(Bucket))
            memset(&before, 0, sizeof(Bucket))
            for late in range(size - 1, early, -1):
                late_width = half_width(&spline.pieces[late])
                here = &self.buckets[early * size + late]
                if early:
                    before = self.buckets[(early - 1) * size + late]
                for j in range(2):
                    for i in range(2):
                        self.coupling[(2 * late + j) * 2 * size + 2 * early + i] = (
                            here.head_tail[i][j]
                            + beyond.head[i] * late_width
                            + early_width * (before.tail[j] + before.total * late_width)
                        )
                own_total = here.total
                here.total = before.total + beyond.total
                beyond.total += own_total
                for i in range(2):
                    here.tail[i] += before.tail[i]
                    beyond.head[i] += here.head[i]
            if early:
                whole[0] = whole[1] = early_width
                here = &self.buckets[(early - 1) * size + early]
                add_square(spline.pieces[early].curvature, here.total, whole)

    cdef double improvement(self, Spline spline, double step) noexcept nogil:
        cdef Py_ssize_t row
        cdef Cover cover
        cdef double total = Likelihood.improvement(self, spline, step), change, share
        self.integrate_between(spline, True)
        for row in range(self.weight.shape[0]):
            change = step * self.integrate_row(spline, row, True, &cover)
            if self.integral[row] + change < 0.1 * min(self.integral[row], 1):
                return -INFINITY  # too near a probability of zero to recover from quickly
            if change > -500:
                share = -self.odds[row] * expm1(-change)
                total += self.weight[row] * log1p(share)
            else:
                total += self.weight[row] * log(-expm1(-self.integral[row] - change))
        return total

    cdef bint is_gentle(self, Spline spline) noexcept nogil:
        """Say whether no row's curvature doubles along the step, which then must be an ascent."""
        cdef Py_ssize_t row
        cdef Cover cover
        self.integrate_between(spline, True)
        for row in range(self.weight.shape[0]):
            if self.integrate_row(spline, row, True, &cover) < -0.2 * min(self.integral[row], 1):
                return False
        return True

    cdef double step_length(self, Spline spline) noexcept nogil:
        cdef double step = Likelihood.step_length(self, spline)
        if self.is_gentle(spline):
            return step
        while step > 1e-12 and not self.improvement(spline, step) > 0:
            step /= 2
        return step

    cdef double objective(self, Spline spline) noexcept nogil:
        cdef Py_ssize_t row
        cdef double total = 0
        for row in range(self.weight.shape[0]):
            total -= self.weight[row] * log1p(self.odds[row])
        return total + Likelihood.objective(self, spline)

    cdef bint holds_no_failure(self, double start, double end) noexcept nogil:
        return False


cdef inline double half_width(const Piece* piece) noexcept nogil:
    return (piece.end - piece.start) / 2


cdef inline void integrate_pair(
    const Piece* piece, double left, double right, double* pair
) noexcept nogil:
    cdef double share = (right - left) / (2 * (piece.end - piece.start))
    pair[0] = share * ((piece.end - left) + (piece.end - right))
    pair[1] = share * ((left - piece.start) + (right - piece.start))


cdef inline void add_square(double* curvature, double factor, const double* pair) noexcept nogil:
    curvature[0] += factor * pair[0] * pair[0]
    curvature[1] += factor * pair[0] * pair[1]
    curvature[2] += factor * pair[1] * pair[1]
