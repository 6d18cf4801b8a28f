"""The log-likelihood of right-censored data: sum of d log h(x), minus the integral of h Y."""

from libc.math cimport INFINITY, log, log1p

from shapehaz._core.cone.pieces cimport Spline, dot, interpolate, total_cost, total_gain
from shapehaz._core.numerics cimport LogSum, add_log, log_total

# log(1 + z) >= z - z**2 for z >= -0.6, so a Newton step that lowers no failure's hazard by a
# larger share is sure to raise the likelihood, and needs no line search.
cdef double LARGEST_FALL = 0.6
# Keeps 0 / 0 out of the cells where both the failures and the hazard are zero.
cdef double TINY = 1e-280


cdef class Likelihood(Criterion):
    """`failures` happen at each cell's end, and `at_risk` holds throughout the cell."""

    def __init__(
        self,
        const double[::1] edges,
        const double[::1] failures,
        const double[::1] at_risk,
        double total_weight,
    ):
        cdef Py_ssize_t cell
        cdef double failure_weight = 0
        Criterion.__init__(self, edges)
        self.failures = failures
        self.at_risk = at_risk
        self.total_weight = total_weight
        self.failures_per_hazard = self.doubles(self.n_cells)
        self.point_gain = self.failures_per_hazard
        self.cost_rate = &at_risk[0]
        for cell in range(self.n_cells):
            failure_weight += failures[cell]
        self.failure_weight = failure_weight

    cdef double best_constant(self) noexcept nogil:
        cdef Py_ssize_t cell
        cdef double exposure = 0
        for cell in range(self.n_cells):
            exposure += self.at_risk[cell] * (self.edges[cell + 1] - self.edges[cell])
        return self.failure_weight / exposure

    cdef int expand(self, Spline spline) except -1 nogil:
        cdef Py_ssize_t p
        self.locate(spline)
        for p in range(spline.size):
            self.expand_piece(&spline.pieces[p])
        return self.allow_interrupt(self.n_cells + spline.size)

    cdef void expand_piece(self, Piece* piece) noexcept nogil:
        cdef const double* ends = &self.edges[1]
        cdef const double* failures = &self.failures[0]
        cdef const double* at_risk = &self.at_risk[0]
        cdef double* failures_per_hazard = self.failures_per_hazard
        cdef double start = piece.start, end = piece.end, per_width = 1 / (end - start)
        cdef double value0 = piece.value[0], value1 = piece.value[1]
        cdef double gain0 = 0, gain1 = 0, cost0 = 0, cost1 = 0, bend00 = 0, bend01 = 0, bend11 = 0
        cdef double before = start, before0 = 1, before1 = 0
        cdef double share0, share1, exposure, per_hazard, gain, bend
        cdef Py_ssize_t cell, last = piece.last_cell
        cdef bint is_cut = ends[last] > end

        for cell in range(piece.first_cell, last + 1 - is_cut):
            share0 = (end - ends[cell]) * per_width
            share1 = (ends[cell] - start) * per_width
            exposure = at_risk[cell] * (ends[cell] - before)
            cost0 += exposure * (before0 + share0)
            cost1 += exposure * (before1 + share1)
            before, before0, before1 = ends[cell], share0, share1

            per_hazard = 1 / (value0 * share0 + value1 * share1 + TINY)
            gain = failures[cell] * per_hazard
            failures_per_hazard[cell] = gain
            gain0 += gain * share0
            gain1 += gain * share1
            bend = gain * per_hazard
            bend00 += bend * share0 * share0
            bend01 += bend * share0 * share1
            bend11 += bend * share1 * share1
        if is_cut:
            exposure = at_risk[last] * (end - before)
            cost0 += exposure * before0
            cost1 += exposure * (before1 + 1)

        piece.gain[0], piece.gain[1] = gain0, gain1
        piece.cost[0], piece.cost[1] = cost0 / 2, cost1 / 2
        piece.curvature[0], piece.curvature[1], piece.curvature[2] = bend00, bend01, bend11

    cdef double steepest_fall(self, const Piece* piece) noexcept nogil:
        """Return the largest share by which the step lowers the hazard at a failure.

        That share is monotone along the piece, so its first and last failures decide.
        """
        cdef Py_ssize_t first = piece.first_cell
        cdef Py_ssize_t last = piece.last_cell - (self.edges[piece.last_cell + 1] > piece.end)
        while first <= last and self.failures[first] == 0:
            first += 1
        if first > last:
            return 0
        while self.failures[last] == 0:
            last -= 1
        return -min(
            relative_change(piece, self.edges[first + 1]),
            relative_change(piece, self.edges[last + 1]),
        )

    cdef double step_length(self, Spline spline) noexcept nogil:
        cdef Py_ssize_t p
        cdef double fall = LARGEST_FALL
        for p in range(spline.size):
            fall = max(fall, self.steepest_fall(&spline.pieces[p]))
        return LARGEST_FALL / fall

    cdef double improvement(self, Spline spline, double step) noexcept nogil:
        cdef Py_ssize_t p, cell
        cdef double total = 0, share
        cdef Piece* piece
        for p in range(spline.size):
            piece = &spline.pieces[p]
            total -= step * dot(piece.cost, piece.change)
            for cell in range(piece.first_cell, piece.last_cell + 1):
                if self.failures[cell] > 0 and self.edges[cell + 1] <= piece.end:
                    share = step * relative_change(piece, self.edges[cell + 1])
                    if share <= -1:
                        return -INFINITY
                    total += self.failures[cell] * log1p(share)
        return total

    cdef double objective(self, Spline spline) noexcept nogil:
        cdef Py_ssize_t cell, found, i, done = 0
        cdef LogSum log_hazards = LogSum(1, 0)
        cdef Py_ssize_t[256] with_failures
        while done < self.n_cells:
            # Listing the failures first spares an unpredictable branch in every cell.
            found = 0
            for cell in range(done, min(done + 256, self.n_cells)):
                with_failures[found] = cell
                found += self.failures[cell] > 0
            done += 256
            for i in range(found):
                cell = with_failures[i]
                add_log(
                    &log_hazards,
                    self.failures[cell],
                    self.failures[cell] / self.failures_per_hazard[cell],
                )
        return log_total(log_hazards) - total_cost(spline)

    cdef double gap(self, Spline spline, double ratio) noexcept nogil:
        # Dividing every 1 / h(x) by the ratio makes them feasible for the dual problem.
        return self.failure_weight * log(ratio) + total_cost(spline) - total_gain(spline)

    cdef double scale(self, Spline spline) noexcept nogil:
        return self.total_weight


cdef inline double relative_change(const Piece* piece, double t) noexcept nogil:
    return interpolate(piece, piece.change, t) / interpolate(piece, piece.value, t)
