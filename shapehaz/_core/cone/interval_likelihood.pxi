"""The log-likelihood with interval-censored rows.

log(S(left) - S(right)) is that of a row censored at `left`, plus log(1 - exp(-z)), where z is
the hazard's integral over the interval. This module adds the second term to `Likelihood`.
"""

cdef enum:
    BLOCKS_PER_PIECE = 64  # of cells, so that few blocks hold the end of a piece


cdef struct Span:
    # What the rows need to know of a piece.
    double start
    double end
    double per_two_widths
    double pair[2]  # its values, or their changes
    double between  # the integral since the end of the piece in which the present rows start
    Py_ssize_t first_row  # of those that start in it
    Py_ssize_t reach  # the last piece in which one of them ends
    double starting  # the weight of the failures that start in it
    double ending  # and of those that end in it
    Bundle bundle  # of the present rows that end in it


cdef class IntervalLikelihood(Likelihood):
    """Row i failed between edges[lower[i]] and edges[upper[i]]; `at_risk` counts it till lower.

    The rows come in the order of `lower`. In a regression each has `risk` times the hazard.
    """

    cdef const Py_ssize_t[::1] lower
    cdef const Py_ssize_t[::1] upper
    cdef const double[::1] weight
    cdef const double[::1] risk
    cdef Py_ssize_t n_rows
    cdef bint has_exact_times
    cdef double least_weight
    cdef double* right
    cdef int* last_piece
    cdef double* integral  # z of each row
    cdef double* odds  # exp(-z) / (1 - exp(-z)), the derivative of the row's term
    cdef double* change  # of z, in the proposed step
    cdef double* summed_odds
    cdef Sum* odds_steps
    cdef int* piece_of_block
    cdef Span* spans

    def __init__(
        self,
        const double[::1] edges,
        const double[::1] failures,
        const double[::1] at_risk,
        double total_weight,
        const Py_ssize_t[::1] lower,
        const Py_ssize_t[::1] upper,
        const double[::1] weight,
        const double[::1] risk=None,
    ):
        cdef Py_ssize_t row, cell
        check_count("rows", lower.shape[0], 1)
        check_runs(lower, upper, edges.shape[0] - 1, False)
        check_ascending("lower", lower)
        check_length("weight", weight.shape[0], lower.shape[0])
        if risk is not None:
            check_length("risk", risk.shape[0], lower.shape[0])
        Likelihood.__init__(self, edges, failures, at_risk, total_weight)
        self.lower, self.upper, self.weight, self.n_rows = lower, upper, weight, weight.shape[0]
        self.risk, self.coupling = risk, Coupling(self.n_rows)
        self.right = self.doubles(self.n_rows)
        self.last_piece = <int*>self.take(self.n_rows, sizeof(int))
        self.integral = self.doubles(self.n_rows)
        self.odds = self.doubles(self.n_rows)
        self.change = self.doubles(self.n_rows)
        self.gain_rate = self.summed_odds = self.doubles(self.n_cells)
        self.odds_steps = <Sum*>self.take(self.n_cells + 1, sizeof(Sum))
        self.piece_of_block = <int*>self.take(self.n_cells + 1, sizeof(int))
        self.has_exact_times = self.failure_weight > 0
        if not self.has_exact_times:
            self.point_gain = &failures[0]
        self.least_weight = INFINITY
        for cell in range(self.n_cells):
            self.least_weight = min(self.least_weight, at_risk[cell] or INFINITY)
        for row in range(self.n_rows):
            self.right[row] = edges[upper[row]]
            self.least_weight = min(self.least_weight, weight[row] * self.risk_of(row))
            # In the dual, dividing the odds by r costs a row at most log r, as an exact failure.
            self.failure_weight += weight[row]

    cdef inline double risk_of(self, Py_ssize_t row) noexcept nogil:
        return 1 if self.risk is None else self.risk[row]

    cdef double best_constant(self) noexcept nogil:
        cdef Py_ssize_t row
        cdef double exposure = self.failure_weight / Likelihood.best_constant(self)
        for row in range(self.n_rows):
            exposure += self.weight[row] * (self.right[row] - self.edges[self.lower[row]]) / 2
        return self.failure_weight / exposure

    cdef int expand(self, Spline spline) except -1 nogil:
        cdef Py_ssize_t row
        self.locate_rows(spline)
        self.integrate_rows(spline, False, self.integral)
        for row in range(self.n_rows):
            self.odds[row] = odds_of(self.integral[row])
            self.change[row] = self.weight[row] * self.odds[row] * self.risk_of(row)
        sum_over_cells(
            self.change,
            &self.lower[0],
            &self.upper[0],
            self.n_rows,
            self.least_weight,
            self.odds_steps,
            self.summed_odds,
            self.n_cells,
        )
        return self.expand_pieces(spline)

    cdef int refine(self, Spline spline) except -1 nogil:
        cdef Py_ssize_t p
        self.locate_rows(spline)
        self.expand_pieces(spline)
        self.coupling.n_bundles = 0
        for p in range(spline.size):
            self.bundle_rows(spline, p)
        return 0

    cdef int locate_rows(self, Spline spline) except -1 nogil:
        """Find the pieces in which each row starts and ends."""
        cdef Py_ssize_t p, row = 0, last, shift = 0
        cdef Piece* piece
        cdef Span* span
        if spline.size > self.coupling.capacity:
            self.coupling.reserve(3 * spline.size // 2)
            self.spans = <Span*>self.take(self.coupling.capacity + 1, sizeof(Span))
        self.locate(spline)
        while self.n_cells >> shift > BLOCKS_PER_PIECE * spline.size:
            shift += 1
        for p in range(spline.size - 1, -1, -1):
            piece, span = &spline.pieces[p], &self.spans[p]
            span.start, span.end = piece.start, piece.end
            span.starting = span.ending = 0
            span.per_two_widths = 0.5 / (piece.end - piece.start)
            for last in range(piece.first_cell >> shift, (piece.last_cell >> shift) + 1):
                self.piece_of_block[last] = p
        for p in range(spline.size):
            span = &self.spans[p]
            span.first_row, span.reach = row, p
            while row < self.n_rows and self.edges[self.lower[row]] < span.end:
                last = self.piece_of_block[(self.upper[row] - 1) >> shift]
                while self.spans[last].end < self.right[row]:
                    last += 1
                self.last_piece[row] = last
                span.reach = max(span.reach, last)
                span.starting += self.weight[row]
                self.spans[last].ending += self.weight[row]
                row += 1
        self.spans[spline.size].first_row = row
        return 0

    cdef void integrate_rows(self, Spline spline, bint of_change, double* integral) noexcept nogil:
        cdef Py_ssize_t p, q, row
        cdef double between
        cdef double[2] head, tail
        cdef Piece* piece
        cdef Span* first
        cdef Span* last
        for p in range(spline.size):
            piece = &spline.pieces[p]
            for q in range(2):
                self.spans[p].pair[q] = piece.change[q] if of_change else piece.value[q]
        for p in range(spline.size):
            first = &self.spans[p]
            # Summed afresh, as differences of one running sum would lose the short intervals.
            first.between = between = 0
            for q in range(p + 1, first.reach + 1):
                last = &self.spans[q]
                last.between = between
                between += half_width(&spline.pieces[q]) * (last.pair[0] + last.pair[1])
            for row in range(first.first_row, self.spans[p + 1].first_row):
                last = &self.spans[self.last_piece[row]]
                cover(first, last, self.edges[self.lower[row]], self.right[row], head, tail)
                integral[row] = dot(head, first.pair) + last.between + dot(tail, last.pair)
                integral[row] *= self.risk_of(row)

    cdef int expand_pieces(self, Spline spline) except -1 nogil:
        cdef Py_ssize_t p
        cdef Piece* piece
        cdef Cells cells = self.cells_of(spline)
        for p in range(spline.size):
            piece = &spline.pieces[p]
            if self.has_exact_times:
                expand_piece(&cells, p)
                self.spans[p].starting += dot(piece.gain, piece.value)
                self.spans[p].ending += dot(piece.gain, piece.value)
            else:
                piece.gain[0] = piece.gain[1] = 0
                piece.curvature[0] = piece.curvature[1] = piece.curvature[2] = 0
            self.integrate_rates(piece)
        return self.allow_interrupt(4 * (self.n_rows + self.n_cells + spline.size))

    cdef void integrate_rates(self, Piece* piece) noexcept nogil:
        """Set a piece's cost, and add the rows' odds to its gain."""
        cdef Py_ssize_t cell
        cdef double start = piece.start, end = piece.end, before = start, after
        cdef double per_two_widths = 0.5 / (end - start), share, falling, rising
        cdef double gain0 = 0, gain1 = 0, cost0 = 0, cost1 = 0
        for cell in range(piece.first_cell, piece.last_cell + 1):
            after = min(self.edges[cell + 1], end)
            share = (after - before) * per_two_widths
            falling = share * ((end - before) + (end - after))
            rising = share * ((before - start) + (after - start))
            gain0 += self.summed_odds[cell] * falling
            gain1 += self.summed_odds[cell] * rising
            cost0 += self.cost_rate[cell] * falling
            cost1 += self.cost_rate[cell] * rising
            before = after
        piece.gain[0] += gain0
        piece.gain[1] += gain1
        piece.cost[0], piece.cost[1] = cost0, cost1

    cdef void bundle_rows(self, Spline spline, Py_ssize_t p) noexcept nogil:
        """Add the curvature of the rows that start in a piece."""
        cdef Py_ssize_t q, row, i
        cdef double curvature
        cdef double[2] head, tail
        cdef double[3] own = [0, 0, 0]
        cdef Span* first = &self.spans[p]
        cdef Bundle* bundle
        for q in range(p, first.reach + 1):
            memset(&self.spans[q].bundle, 0, sizeof(Bundle))
        for row in range(first.first_row, self.spans[p + 1].first_row):
            q = self.last_piece[row]
            cover(first, &self.spans[q], self.edges[self.lower[row]], self.right[row], head, tail)
            curvature = self.weight[row] * self.odds[row] * (1 + self.odds[row])
            curvature *= self.risk_of(row) ** 2
            add_square(own, curvature, head)
            add_square(spline.pieces[q].curvature, curvature, tail)
            bundle = &self.spans[q].bundle
            bundle.total += curvature
            for i in range(2):
                bundle.head[i] += curvature * head[i]
                bundle.tail[i] += curvature * tail[i]
                bundle.head_tail[i][0] += curvature * head[i] * tail[0]
                bundle.head_tail[i][1] += curvature * head[i] * tail[1]
        for i in range(3):
            spline.pieces[p].curvature[i] += own[i]
        for q in range(p + 1, first.reach + 1):
            bundle = &self.spans[q].bundle
            if bundle.total > 0:
                bundle.first, bundle.last = p, q
                self.coupling.bundles[self.coupling.n_bundles] = bundle[0]
                self.coupling.n_bundles += 1

    cdef double step_length(self, Spline spline) noexcept nogil:
        cdef double step = Likelihood.step_length(self, spline) if self.has_exact_times else 1
        cdef Py_ssize_t row
        cdef bint is_ascent = True
        self.integrate_rows(spline, True, self.change)
        for row in range(self.n_rows):
            is_ascent &= is_sure_ascent(self.integral[row], self.change[row])
        while not (is_ascent or step < 1e-12 or self.improvement(spline, step) > 0):
            step /= 2
        return step

    cdef double improvement(self, Spline spline, double step) noexcept nogil:
        """Needs the changes that `step_length` finds."""
        cdef Py_ssize_t row
        cdef double total = Likelihood.improvement(self, spline, step), odds, change, error
        for row in range(self.n_rows):
            odds, change = self.odds[row], step * self.change[row]
            error = tangent_error(self.integral[row], odds, change)
            total += self.weight[row] * (odds * change - error)
        return total

    cdef double objective(self, Spline spline) noexcept nogil:
        cdef Py_ssize_t row
        cdef LogSum terms = LogSum(1, 0)
        for row in range(self.n_rows):
            if self.weight[row] == 1:
                add_log(&terms, 1, 1 + self.odds[row])
            else:
                terms.total += self.weight[row] * log1p(self.odds[row])
        if self.has_exact_times:
            return Likelihood.objective(self, spline) - log_total(terms)
        return -total_cost(spline) - log_total(terms)

    cdef double gap(self, Spline spline, double ratio) noexcept nogil:
        """A row's odds need be divided only by the ratios of the generators that reach it."""
        cdef Py_ssize_t p, q
        cdef double least = constant_ratio(spline), falling = least, rising = least
        cdef double loss = self.failure_weight * log(least)
        for p in range(spline.size):
            q = spline.size - 1 - p
            falling = max(falling, spline.pieces[q].ratio[0])
            rising = max(rising, spline.pieces[p].ratio[1])
            loss += self.spans[q].starting * log(falling / least)
            loss += self.spans[p].ending * log(rising / least)
        if not loss < self.failure_weight * log(ratio):
            return Likelihood.gap(self, spline, ratio)
        return loss + total_cost(spline) - total_gain(spline)

    cdef bint holds_no_failure(self, double start, double end) noexcept nogil:
        return False


cdef inline void cover(
    const Span* first, const Span* last, double left, double right, double* head, double* tail
) noexcept nogil:
    """Integrate the functions of a row's two end pieces. The tail is zero if they are one."""
    cdef double middle = min(right, first.end)
    integrate_pair(first, left, middle, head)
    integrate_pair(last, max(middle, last.start), right, tail)


cdef inline void integrate_pair(
    const Span* span, double left, double right, double* pair
) noexcept nogil:
    cdef double share = (right - left) * span.per_two_widths
    pair[0] = share * ((span.end - left) + (span.end - right))
    pair[1] = share * ((left - span.start) + (right - span.start))


cdef inline void add_square(double* curvature, double factor, const double* pair) noexcept nogil:
    curvature[0] += factor * pair[0] * pair[0]
    curvature[1] += factor * pair[0] * pair[1]
    curvature[2] += factor * pair[1] * pair[1]
