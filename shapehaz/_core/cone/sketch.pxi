"""A quadratic sketch of the likelihood of intervals, for step hazards on a grid of few cells.

Each row's odds become linear in its z, about a reference. One table then holds the response of
every cell to every step, and a fit never visits the rows. The sketch proves nothing by itself,
but its odds are tangents to the true terms, and `tangents` sums those in one quick pass.
"""

cdef double LEAST_SHARE = 0.02  # of a row's odds that a tangent keeps


cdef struct Row:
    int cell[2]  # that holds its left end, and its right
    double share[2]  # of that cell, which lies before the end
    double weight
    double integral  # z at the reference
    double odds


cdef struct Ends:
    # Sums over the rows that end in a cell, less those that start in it.
    double whole  # of their slopes
    double partial  # and of those times the share of the cell before the end
    double ripple  # over both kinds


def ripples(const double[::1] times, const double[::1] values, const Py_ssize_t[::1] grid):
    """Return how far the values pass their chord between each two of `grid`: above, and below."""
    cdef Py_ssize_t cell, i, first, last
    cdef double slope, beyond
    check(grid.shape[0] > 0, "The grid must have a point.")
    check_indices("grid", grid, times.shape[0])
    check_length("values", values.shape[0], times.shape[0])
    ripple_array = np.zeros((2, grid.shape[0] - 1))
    cdef double[:, ::1] ripple = ripple_array
    with nogil:
        for cell in range(ripple.shape[1]):
            first, last = grid[cell], grid[cell + 1]
            slope = (values[last] - values[first]) / (times[last] - times[first])
            for i in range(first + 1, last):
                beyond = values[i] - values[first] - slope * (times[i] - times[first])
                ripple[0, cell] = max(ripple[0, cell], beyond)
                ripple[1, cell] = max(ripple[1, cell], -beyond)
    return ripple_array


cdef class Sketch(Criterion):
    """Row i runs from times[lower[i]] to times[upper[i]], and `cells` hold those times."""

    cdef Row* rows
    cdef Ends* ends
    cdef Py_ssize_t n_rows
    cdef double total_weight
    cdef double constant  # the criterion at a hazard of 0
    cdef const double[::1] at_risk
    cdef const double[::1] odds_at_zero  # summed on each cell
    cdef double[:, ::1] response  # the fall of that sum under a hazard of 1 up to each edge
    cdef double* summed_odds

    def __init__(
        self,
        const double[::1] edges,
        const double[::1] at_risk,
        const double[::1] times,
        const int[::1] cells,
        const Py_ssize_t[::1] lower,
        const Py_ssize_t[::1] upper,
        const double[::1] weight,
        const double[::1] integral,
        const double[::1] odds,
    ):
        cdef Py_ssize_t i, end, cell, time
        cdef Row* row
        Criterion.__init__(self, edges)
        check_length("at_risk", at_risk.shape[0], self.n_cells)
        check_length("cells", cells.shape[0], times.shape[0])
        check_length("weight", weight.shape[0], lower.shape[0])
        check_length("integral", integral.shape[0], lower.shape[0])
        check_length("odds", odds.shape[0], lower.shape[0])
        check_indices("cells", cells, self.n_cells)
        check_runs(lower, upper, times.shape[0] - 1, False)
        self.at_risk, self.n_rows = at_risk, weight.shape[0]
        self.cost_rate = &at_risk[0]
        self.point_gain = <double*>self.zeroed(self.n_cells, sizeof(double))
        self.gain_rate = self.summed_odds = self.doubles(self.n_cells)
        self.coupling = Coupling(self.n_cells * self.n_cells // 2)
        self.rows = <Row*>self.take(self.n_rows, sizeof(Row))
        self.ends = <Ends*>self.take(self.n_cells, sizeof(Ends))
        self.response = np.zeros((self.n_cells + 1, self.n_cells + 1))
        with nogil:
            for i in range(self.n_rows):
                row = &self.rows[i]
                row.weight, row.integral, row.odds = weight[i], integral[i], odds[i]
                for end in range(2):
                    time = upper[i] if end else lower[i]
                    row.cell[end] = cell = cells[time]
                    row.share[end] = (times[time] - edges[cell]) / (edges[cell + 1] - edges[cell])
                self.total_weight += row.weight
                self.constant += row.weight * curvature_of(row) * row.integral * row.integral / -2
                self.add_curvature(row)
            self.sum_curvature()
        self.odds_at_zero = self.tangents(np.zeros(self.n_cells + 1))[1]
        self.is_ready = True

    def tangents(self, const double[::1] cumulative):
        """Take each row's tangent at its sketched odds, for this cumulative hazard at the edges.

        Returns a bound on the sum of their intercepts, less the reference's. For each cell, also
        returns the mean of their summed slopes, and a bound on the ripple that their change from
        the reference puts in the integral of those, per unit of the cell's width.
        """
        cdef Py_ssize_t i
        cdef double intercepts = 0, z, change, gain, beyond = 0
        cdef Row row
        check_length("cumulative", cumulative.shape[0], self.n_cells + 1)
        cdef const double* at_edge = &cumulative[0]
        cdef Ends* ends = self.ends
        sums_array = np.empty((2, self.n_cells))
        cdef double[:, ::1] sums = sums_array
        with nogil:
            memset(ends, 0, self.n_cells * sizeof(Ends))
            for i in range(self.n_rows):
                row = self.rows[i]
                z = at_end(&row, 1, at_edge) - at_end(&row, 0, at_edge)
                change = max(curvature_of(&row) * (row.integral - z), (LEAST_SHARE - 1) * row.odds)
                intercepts += row.weight * intercept_change(&row, change)
                gain, change = row.weight * (row.odds + change), row.weight * fabs(change)
                add_end(&ends[row.cell[1]], row.share[1], gain, change)
                if row.cell[0] or row.share[0]:  # a row from the start leaves no cell out
                    add_end(&ends[row.cell[0]], row.share[0], -gain, change)
            for i in range(self.n_cells - 1, -1, -1):
                sums[0, i], sums[1, i] = beyond + ends[i].partial, ends[i].ripple
                beyond += ends[i].whole
        return intercepts, sums_array[0], sums_array[1]

    cdef void add_curvature(self, const Row* row) noexcept nogil:
        """Add a row's curvature in the cumulative hazard at the four edges around its ends."""
        cdef Py_ssize_t i, j
        cdef double[4] part = [row.share[0] - 1, -row.share[0], 1 - row.share[1], row.share[1]]
        for i in range(4):
            for j in range(4):
                self.response[row.cell[i // 2] + i % 2, row.cell[j // 2] + j % 2] += (
                    row.weight * curvature_of(row) * part[i] * part[j]
                )

    cdef void sum_curvature(self) noexcept nogil:
        """Turn the curvature between edges into that between cells, and then into `response`.

        Cell c is in column c + 1.
        """
        cdef Py_ssize_t i, j, size = self.n_cells
        cdef double running, width
        cdef double* row
        cdef const double* other
        for i in range(size, 0, -1):
            row, other, running = &self.response[i, 0], &self.response[min(i + 1, size), 0], 0
            for j in range(size, 0, -1):
                running += row[j]
                row[j] = running + (other[j] if i < size else 0)
        memset(&self.response[0, 0], 0, (size + 1) * sizeof(double))
        for i in range(1, size + 1):
            row, other = &self.response[i, 0], &self.response[i - 1, 0]
            width = self.edges[i] - self.edges[i - 1]
            for j in range(1, size + 1):
                row[j] = other[j] + width * row[j]

    cdef double best_constant(self) noexcept nogil:
        cdef Piece whole
        whole.first_cell, whole.last_cell = 0, self.n_cells - 1
        return self.total_weight / self.integrate(self.cost_rate, &whole)

    cdef int expand(self, Spline spline) except -1 nogil:
        cdef Py_ssize_t p, cell
        cdef double fall
        cdef const double* response
        for cell in range(self.n_cells):
            self.summed_odds[cell] = self.odds_at_zero[cell]
        self.locate(spline)
        for p in range(spline.size):
            fall = spline.pieces[p].value[0]
            if p + 1 < spline.size:
                fall -= spline.pieces[p + 1].value[0]
            response = &self.response[spline.pieces[p].last_cell + 1, 1]
            for cell in range(self.n_cells):
                self.summed_odds[cell] -= fall * response[cell]
        self.expand_pieces(spline)
        return self.allow_interrupt(self.n_cells * spline.size // 8)

    cdef void expand_pieces(self, Spline spline) noexcept nogil:
        cdef Py_ssize_t p
        cdef Piece* piece
        for p in range(spline.size):
            piece = &spline.pieces[p]
            piece.gain[0] = piece.gain[1] = self.integrate(self.summed_odds, piece) / 2
            piece.cost[0] = piece.cost[1] = self.integrate(self.cost_rate, piece) / 2

    cdef int refine(self, Spline spline) except -1 nogil:
        cdef Py_ssize_t p, q, i
        cdef double entry
        cdef Piece* piece
        cdef Bundle* bundle = self.coupling.bundles
        check(spline.size <= self.n_cells, "A sketch's knots must lie on its edges.")
        if spline.size > self.coupling.capacity:
            self.coupling.reserve(2 * spline.size)
        self.locate(spline)
        self.expand_pieces(spline)
        for p in range(spline.size):
            piece = &spline.pieces[p]
            for q in range(p, spline.size):
                entry = (
                    self.integrate(&self.response[piece.last_cell + 1, 1], &spline.pieces[q])
                    - self.integrate(&self.response[piece.first_cell, 1], &spline.pieces[q])
                ) / 4
                if q == p:
                    piece.curvature[0] = piece.curvature[1] = piece.curvature[2] = entry
                    continue
                memset(bundle, 0, sizeof(Bundle))
                bundle.first, bundle.last = p, q
                for i in range(4):
                    bundle.head_tail[i // 2][i % 2] = entry
                bundle += 1
        self.coupling.n_bundles = bundle - self.coupling.bundles
        return 0

    cdef inline double integrate(self, const double* rate, const Piece* piece) noexcept nogil:
        cdef Py_ssize_t cell
        cdef double total = 0
        for cell in range(piece.first_cell, piece.last_cell + 1):
            total += rate[cell] * (self.edges[cell + 1] - self.edges[cell])
        return total

    cdef double objective(self, Spline spline) noexcept nogil:
        """Return the criterion, less the sum of the reference's intercepts."""
        cdef Py_ssize_t p
        cdef double linear = 0
        cdef Piece* piece
        for p in range(spline.size):
            piece = &spline.pieces[p]
            linear += piece.value[0] * self.integrate(&self.odds_at_zero[0], piece)
        return self.constant + (linear + total_gain(spline)) / 2 - total_cost(spline)

    cdef double gap(self, Spline spline, double ratio) noexcept nogil:
        return self.total_weight * log(ratio) + total_cost(spline) - total_gain(spline)

    cdef double scale(self, Spline spline) noexcept nogil:
        return self.total_weight


cdef inline double curvature_of(const Row* row) noexcept nogil:
    return row.odds * (1 + row.odds)


cdef inline double at_end(const Row* row, int end, const double* cumulative) noexcept nogil:
    cumulative += row.cell[end]
    return cumulative[0] + row.share[end] * (cumulative[1] - cumulative[0])


cdef inline void add_end(Ends* ends, double share, double gain, double change) noexcept nogil:
    ends.whole += gain
    ends.partial += gain * share
    ends.ripple += change * share * (1 - share)


cdef inline double intercept_change(const Row* row, double change) noexcept nogil:
    """Bound the rise of a tangent's intercept when its slope changes.

    In the slope y, the intercept has the derivatives -z and 1 / (y (1 + y)). The second is convex,
    so its chord bounds it.
    """
    cdef double before = curvature_of(row), after = (row.odds + change) * (1 + row.odds + change)
    return change * (change * (2 * after + before) / (6 * before * after) - row.integral)
