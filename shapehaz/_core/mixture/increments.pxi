"""The likelihood under delayed entry, in which it is concave in the cumulative hazard.

A cell's `mass` is now the rise of that on it, and z the sum over a row's cells. With n the
rows' total weight and n * cost at risk in each cell, the criterion is

    sum(weight * log(1 - exp(-z))) - n * sum(cost * mass).

Minus its Hessian is again a Laplacian, and no constraint ties the masses. In a regression each
row's z is also multiplied by its risk.
"""


cdef class Increments(Mixture):
    """`per_probability` is here conditional on living to the row's middle, in cumulative hazard.

    That keeps a row's curvature at its weight times the square of it.
    """

    cdef double* integral  # z of each row
    cdef double* odds
    cdef const double* risk  # NULL stands for 1
    cdef Sum* steps  # at each node, of a sum over the rows that hold a cell
    cdef bint is_evaluated

    def set_risks(
        self,
        const int[::1] lower,
        const int[::1] upper,
        const double[::1] weight,
        const double[::1] risk,
    ):
        """Take the rows of `set_rows` again, with their risks, and so without merging any."""
        cdef Py_ssize_t i
        cdef double* copy = self.doubles(risk.shape[0])
        check(self.n_rows > 0, "The rows must be set first.")
        check_runs(lower, upper, self.n_cells, False)
        check_length("lower", lower.shape[0], self.capacity)
        check_length("weight", weight.shape[0], self.capacity)
        check_length("risk", risk.shape[0], self.capacity)
        self.rows = self.room
        for i in range(risk.shape[0]):
            self.rows[i], copy[i] = Row(lower[i], upper[i], weight[i]), risk[i]
        self.n_rows, self.risk = risk.shape[0], copy

    def gains(self):
        """Return each cell's gradient without its cost, as of the last iterate."""
        check(self.is_evaluated, "There has been no iterate.")
        return self.copy_out(self.gradient)

    cdef int allocate(self, Py_ssize_t n_cells, Py_ssize_t n_rows) except -1 nogil:
        self.integral = self.doubles(n_rows)
        self.odds = self.doubles(n_rows)
        self.steps = <Sum*>self.take(n_cells + 1, sizeof(Sum))
        return Mixture.allocate(self, n_cells, n_rows)

    cdef inline double risk_of(self, Py_ssize_t row) noexcept nogil:
        return self.risk[row] if self.risk else 1

    cdef void restrict(self, Mixture whole, const char* is_kept) noexcept nogil:
        cdef Py_ssize_t i
        cdef Row row
        self.risk = (<Increments>whole).risk
        if not self.risk:
            Mixture.restrict(self, whole, is_kept)
            return
        self.keep_cells(whole, is_kept)
        self.rows, self.n_rows = self.room, whole.n_rows
        for i in range(whole.n_rows):
            row = whole.rows[i]
            self.rows[i] = Row(whole.node_map[row.lower], whole.node_map[row.upper], row.weight)

    cdef void set_uniform(self) noexcept nogil:
        cdef Py_ssize_t cell
        for cell in range(self.n_cells):
            self.mass[cell] = 1.0 / self.n_cells

    cdef void normalise(self) noexcept nogil:
        cdef Py_ssize_t cell
        for cell in range(self.n_cells):
            self.mass[cell] = self.mass[cell] if self.mass[cell] > 1e-250 else 0

    cdef double evaluate(self) noexcept nogil:
        """Find the derivatives, and return exp(gap / n).

        The gap is that of a hazard in a cone, whose generators are here the cells.
        """
        cdef Py_ssize_t i
        cdef double ratio = 1, surplus = 0, share
        cdef Filling filling = start_at(self.nodes, self.mass, 0)
        fill(&filling, self.n_cells)
        memset(self.steps, 0, (self.n_cells + 1) * sizeof(Sum))
        self.parallel_for(
            expand_part, <void*>self, count_parts(self.n_rows, MOST_PARTS), self.n_rows
        )
        for i in range(self.n_rows):
            self.add_to_nodes(i)
        for i in range(self.n_cells + 1):
            self.nodes[i].slope = -(self.steps[i].high + self.steps[i].low)
        self.sum_steps(self.gradient)
        for i in range(self.n_cells):
            share = self.gradient[i] / self.total_weight
            ratio = max(ratio, share / self.cost[i])
            surplus += (self.cost[i] - share) * self.mass[i]
        self.is_evaluated = True
        return ratio * exp(surplus) if surplus > -INFINITY else INFINITY

    cdef void expand_rows(self, Py_ssize_t part) noexcept nogil:
        cdef Py_ssize_t i, n_parts = count_parts(self.n_rows, MOST_PARTS)
        cdef Py_ssize_t stop = part_start(self.n_rows, part + 1, n_parts)
        cdef double odds
        for i in range(part_start(self.n_rows, part, n_parts), stop):
            self.integral[i] = self.risk_of(i) * probability_between(
                &self.nodes[self.rows[i].lower], &self.nodes[self.rows[i].upper]
            )
        for i in range(part_start(self.n_rows, part, n_parts), stop):
            self.odds[i] = odds = odds_of(self.integral[i])
            self.per_probability[i] = self.risk_of(i) * sqrt(odds * (1 + odds))

    cdef inline void add_to_nodes(self, Py_ssize_t i) noexcept nogil:
        cdef Row row = self.rows[i]
        cdef double gain = row.weight * self.risk_of(i) * self.odds[i]
        cdef double curvature = row.weight * self.per_probability[i] * self.per_probability[i]
        accumulate(&self.steps[row.lower], gain)
        accumulate(&self.steps[row.upper], -gain)
        self.nodes[row.lower].curvature += curvature
        self.nodes[row.upper].curvature += curvature

    cdef void sum_steps(self, double* sums) noexcept nogil:
        # Compensated, as a cell with one at risk may follow others with millions.
        cdef Py_ssize_t cell
        cdef Sum running = Sum(0, 0)
        for cell in range(self.n_cells):
            accumulate(&running, self.steps[cell].high)
            running.low += self.steps[cell].low
            sums[cell] = running.high + running.low

    cdef double log_likelihood(self) noexcept nogil:
        cdef Py_ssize_t i
        cdef double total = 0
        for i in range(self.n_rows):
            total -= self.rows[i].weight * log1p(self.odds[i])
        for i in range(self.n_cells):
            total -= self.total_weight * self.cost[i] * self.mass[i]
        return total

    cdef double tangent_errors(self, Py_ssize_t first, Py_ssize_t stop) noexcept nogil:
        cdef Py_ssize_t i
        cdef const double* summed = self.summed_change
        cdef double loss = 0
        cdef Row row
        for i in range(first, stop):
            row = self.rows[i]
            loss += row.weight * tangent_error(
                self.integral[i],
                self.odds[i],
                self.risk_of(i) * (summed[row.upper] - summed[row.lower]),
            )
        return loss

    cdef void take_em_step(self) noexcept nogil:
        """Each row is a Poisson count on its cells that is known not to be zero."""
        cdef Py_ssize_t i
        cdef double* holding = self.change
        memset(self.steps, 0, (self.n_cells + 1) * sizeof(Sum))
        for i in range(self.n_rows):
            accumulate(&self.steps[self.rows[i].lower], self.rows[i].weight * self.risk_of(i))
            accumulate(&self.steps[self.rows[i].upper], -self.rows[i].weight * self.risk_of(i))
        self.sum_steps(holding)
        for i in range(self.n_cells):
            self.mass[i] *= (holding[i] + max(self.gradient[i], 0)) / (
                holding[i] + self.total_weight * self.cost[i]
            )
        self.normalise()
