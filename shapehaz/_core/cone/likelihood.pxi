"""The log-likelihood of right-censored data: sum of d log h(x), minus the integral of h Y."""

# log(1 + z) >= z - z**2 for z >= -0.6, so a Newton step that lowers no failure's hazard by a
# larger share is sure to raise the likelihood, and needs no line search.
cdef double LARGEST_FALL = 0.6


cdef class Likelihood(Criterion):
    """`failures` happen at each cell's end, and `at_risk` holds throughout the cell."""

    cdef const double[::1] failures
    cdef const double[::1] at_risk
    cdef double* failures_per_hazard
    cdef double failure_weight
    cdef double total_weight

    def __init__(
        self,
        const double[::1] edges,
        const double[::1] failures,
        const double[::1] at_risk,
        double total_weight,
    ):
        Criterion.__init__(self, edges)
        check_length("failures", failures.shape[0], self.n_cells)
        check_length("at_risk", at_risk.shape[0], self.n_cells)
        self.failures = failures
        self.at_risk = at_risk
        self.total_weight = total_weight
        self.failures_per_hazard = self.doubles(self.n_cells)
        self.point_gain = self.failures_per_hazard
        self.cost_rate = &at_risk[0]
        self.allow_threads(self.n_cells)
        self.failure_weight = total_of(&failures[0], self.n_cells)
        self.is_ready = True

    cdef double best_constant(self) noexcept nogil:
        cdef Py_ssize_t cell
        cdef double exposure = 0
        for cell in range(self.n_cells):
            exposure += self.at_risk[cell] * (self.edges[cell + 1] - self.edges[cell])
        return self.failure_weight / exposure

    cdef int expand(self, Spline spline) except -1 nogil:
        cdef Cells cells = self.cells_of(spline)
        self.locate(spline)
        self.parallel_for(expand_part, &cells, spline.size, self.n_cells)
        return self.allow_interrupt(self.n_cells + spline.size)

    cdef Cells cells_of(self, Spline spline) noexcept nogil:
        return Cells(
            spline.pieces,
            &self.edges[0],
            &self.failures[0],
            &self.at_risk[0],
            self.failures_per_hazard,
        )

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
        cdef Cells cells = self.cells_of(spline)
        return self.parallel_sum(sum_log_hazards, &cells, self.n_cells) - total_cost(spline)

    cdef double gap(self, Spline spline, double ratio) noexcept nogil:
        # Dividing every 1 / h(x) by the ratio makes them feasible for the dual problem.
        return self.failure_weight * log(ratio) + total_cost(spline) - total_gain(spline)

    cdef double scale(self, Spline spline) noexcept nogil:
        return self.total_weight


cdef void expand_part(void* cells, Py_ssize_t p) noexcept nogil:
    expand_piece(<Cells*>cells, p)


cdef double sum_log_hazards(void* context, Py_ssize_t done, Py_ssize_t stop) noexcept nogil:
    cdef Cells* cells = <Cells*>context
    cdef Py_ssize_t cell, found, i
    cdef const double* failures = cells.failures
    cdef LogSum terms = LogSum(1, 0)
    cdef Py_ssize_t[256] with_failures
    while done < stop:
        # Listing the failures first spares an unpredictable branch in every cell.
        found = 0
        for cell in range(done, min(done + 256, stop)):
            with_failures[found] = cell
            found += failures[cell] > 0
        done += 256
        for i in range(found):
            cell = with_failures[i]
            add_log(&terms, failures[cell], failures[cell] / cells.failures_per_hazard[cell])
    return log_total(terms)


cdef inline double relative_change(const Piece* piece, double t) noexcept nogil:
    return interpolate(piece, piece.change, t) / interpolate(piece, piece.value, t)
