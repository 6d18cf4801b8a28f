"""The likelihood of masses on ordered cells, when each row sees the sum over a run of them.

The masses obey sum(cost * mass) = 1. With the multiplier of that constraint known to be the
total weight n, the criterion is sum(weight * log(probability)) - n * sum(cost * mass).
"""

import numpy as np

from libc.math cimport INFINITY, fabs, log1p
from libc.string cimport memset

from shapehaz._core.numerics cimport AHEAD, LogSum, accumulate, add_log, log_total, prefetch
from shapehaz._core.isotonic.pava cimport push


cdef class Mixture(Workspace):
    """Rows of weight zero are dropped, and equal rows merged if `lower` is in order."""

    def set_rows(
        self,
        Py_ssize_t n_cells,
        const int[::1] lower,
        const int[::1] upper,
        const double[::1] weight,
        const double[::1] cost=None,
    ):
        cdef Py_ssize_t i, last = lower.shape[0] - 1
        with nogil:
            self.allocate(n_cells, lower.shape[0])
            self.has_unit_costs = cost is None
            for i in range(n_cells):
                self.cost[i] = 1 if cost is None else cost[i]
                self.mass[i] = 0
            for i in range(lower.shape[0]):
                prefetch(&self.slot[upper[min(i + 2 * AHEAD, last)]])
                prefetch(&self.rows[self.slot[upper[min(i + AHEAD, last)]]])
                if weight is None or weight[i] > 0:
                    self.add_row(lower[i], upper[i], 1 if weight is None else weight[i])
            for i in range(self.n_rows):
                self.total_weight += self.rows[i].weight
        return self

    def set_masses(self, const double[::1] mass):
        cdef Py_ssize_t cell
        for cell in range(self.n_cells):
            self.mass[cell] = mass[cell]

    def masses(self):
        cdef Py_ssize_t cell
        mass_array = np.empty(self.n_cells)
        cdef double[::1] mass = mass_array
        for cell in range(self.n_cells):
            mass[cell] = self.mass[cell]
        return mass_array

    cdef int allocate(self, Py_ssize_t n_cells, Py_ssize_t n_rows) except -1 nogil:
        self.n_cells = n_cells
        self.rows = <Row*>self.take(n_rows + 1, sizeof(Row))
        self.rows[0] = Row(0, 0, 0)
        self.per_probability = self.doubles(n_rows)
        self.cost = self.doubles(n_cells)
        self.mass = self.doubles(n_cells)
        self.gradient = self.doubles(n_cells)
        self.change = self.doubles(n_cells)
        self.summed_change = self.doubles(n_cells + 1)
        self.summed_change[0] = 0
        self.nodes = <Node*>self.take(n_cells + 1, sizeof(Node))
        self.slot = <int*>self.zeroed(n_cells + 1, sizeof(int))
        self.node_map = <int*>self.take(n_cells + 1, sizeof(int))
        self.blocks = <Block*>self.take(n_cells + 1, sizeof(Block))
        return 0

    cdef inline void add_row(self, int lower, int upper, double weight) noexcept nogil:
        """Append a row, or add it to the latest one with the same ends. Branch-free."""
        cdef Py_ssize_t known = self.slot[upper]
        cdef Row* row = &self.rows[known]
        cdef bint is_new = (known >= self.n_rows) | (row.lower != lower) | (row.upper != upper)
        known += is_new * (self.n_rows - known)
        self.rows[self.n_rows] = Row(lower, upper, 0)
        self.rows[known].weight += weight
        self.slot[upper] = known
        self.n_rows += is_new

    cdef void restrict(self, Mixture whole, const char* is_kept) noexcept nogil:
        """Become the same problem on fewer cells. Each row must keep one of its cells."""
        cdef Py_ssize_t i
        cdef const int* node_map = whole.node_map
        self.keep_cells(whole, is_kept)
        for i in range(whole.n_rows):
            prefetch(&node_map[whole.rows[min(i + AHEAD, whole.n_rows - 1)].upper])
            self.add_row(
                node_map[whole.rows[i].lower], node_map[whole.rows[i].upper], whole.rows[i].weight
            )

    cdef void keep_cells(self, Mixture whole, const char* is_kept) noexcept nogil:
        """The mass of a dropped cell moves to the next kept one, or else to the last."""
        cdef Py_ssize_t cell, count = 0
        cdef double carried = 0
        cdef int* node_map = whole.node_map
        for cell in range(whole.n_cells):
            node_map[cell] = count
            carried += whole.mass[cell]
            self.mass[count], self.cost[count] = carried, whole.cost[cell]
            carried *= is_kept[cell] == 0
            count += is_kept[cell] != 0
        node_map[whole.n_cells] = count
        self.mass[count - 1] += carried
        self.n_cells, self.n_rows = count, 0
        self.total_weight, self.has_unit_costs = whole.total_weight, whole.has_unit_costs

    cdef void spread(self, Mixture part, const char* is_kept) noexcept nogil:
        """Take the masses back from a restriction of this problem."""
        cdef Py_ssize_t cell, count = 0
        for cell in range(self.n_cells):
            self.mass[cell] = part.mass[min(count, part.n_cells - 1)] * (is_kept[cell] != 0)
            count += is_kept[cell] != 0

    cdef void mark_innermost(self, char* is_kept) noexcept nogil:
        """Mark the last cell of each innermost interval. Rows tell no other cells apart."""
        cdef Py_ssize_t i
        cdef bint has_started = False
        cdef int* is_end = self.node_map
        memset(is_kept, 0, self.n_cells)
        memset(is_end, 0, (self.n_cells + 1) * sizeof(int))
        for i in range(self.n_rows):
            is_kept[self.rows[i].lower] = True
            is_end[self.rows[i].upper] = True
        for i in range(self.n_cells):
            has_started |= is_kept[i]
            is_kept[i] = has_started & is_end[i + 1]
            has_started &= not is_kept[i]

    cdef void bin(self, Mixture whole, const int* edges, Py_ssize_t n_bins) noexcept nogil:
        """Become nearly the same problem, with each row's ends rounded to the bins' edges."""
        cdef Py_ssize_t i, node
        cdef int lower, upper
        cdef int* nearest = whole.node_map
        cdef Row row
        for i in range(n_bins):
            self.cost[i] = 1
            for node in range(edges[i], edges[i + 1] + 1):
                nearest[node] = i + (2 * node > edges[i] + edges[i + 1])
        self.n_cells, self.total_weight, self.has_unit_costs = n_bins, whole.total_weight, True
        for i in range(whole.n_rows):
            row = whole.rows[i]
            lower, upper = nearest[row.lower], nearest[row.upper]
            lower -= (lower == upper) & (row.lower < edges[lower])
            self.add_row(lower, max(upper, lower + 1), row.weight)

    cdef void flatten(self) noexcept nogil:
        """Set masses from which an EM step shares each row among its cells."""
        cdef Py_ssize_t cell
        for cell in range(self.n_cells):
            self.mass[cell] = 1 / self.cost[cell]

    cdef void normalise(self) noexcept nogil:
        cdef Py_ssize_t cell
        cdef Sum total = Sum(0, 0)
        for cell in range(self.n_cells):
            accumulate(&total, self.cost[cell] * self.mass[cell])
        cdef double factor = 1 / (total.high + total.low)
        for cell in range(self.n_cells):
            # Masses on their way to zero would end up as slow subnormal numbers.
            self.mass[cell] = self.mass[cell] * factor if self.mass[cell] > 1e-250 else 0

    cdef double evaluate(self) noexcept nogil:
        """Find the derivatives, and return the largest ratio of gradient to n * cost.

        The distance to the optimum is at most n times its logarithm, by Jensen's inequality.
        """
        cdef Py_ssize_t i
        cdef Sum running = Sum(0, 0)
        cdef Node* nodes = self.nodes
        cdef const Row* rows = self.rows
        cdef Node* lower
        cdef Node* upper
        cdef double per_probability, slope, curvature, gradient = 0, ratio = 0
        nodes[0] = Node(running, 0, 0)
        for i in range(self.n_cells):
            accumulate(&running, self.mass[i])
            nodes[i + 1] = Node(running, 0, 0)
        for i in range(self.n_rows):
            prefetch(&nodes[rows[min(i + AHEAD, self.n_rows - 1)].upper])
            lower, upper = &nodes[rows[i].lower], &nodes[rows[i].upper]
            per_probability = 1 / (
                (upper.cumulative.high - lower.cumulative.high)
                + (upper.cumulative.low - lower.cumulative.low)
            )
            self.per_probability[i] = per_probability
            slope = rows[i].weight * per_probability
            curvature = slope * per_probability
            upper.slope += slope
            upper.curvature += curvature
            lower.slope -= slope
            lower.curvature += curvature
        for i in range(self.n_cells - 1, -1, -1):
            gradient += nodes[i + 1].slope
            self.gradient[i] = gradient
            ratio = max(ratio, gradient if self.has_unit_costs else gradient / self.cost[i])
        return ratio / self.total_weight if fabs(gradient) < INFINITY else INFINITY

    cdef double log_likelihood(self) noexcept nogil:
        cdef Py_ssize_t i
        cdef LogSum terms = LogSum(1, 0)
        for i in range(self.n_rows):
            add_log(&terms, self.rows[i].weight, self.per_probability[i])
        return 0 - log_total(terms)

    cdef double slope_of_change(self) noexcept nogil:
        cdef Py_ssize_t cell
        cdef double slope = 0
        for cell in range(self.n_cells):
            slope += self.change[cell] * (
                self.gradient[cell] - self.total_weight * self.cost[cell]
            )
        return slope

    cdef double improvement(self) noexcept nogil:
        """Return what adding `change` to the masses gains, accurately however small it is."""
        cdef Py_ssize_t i
        cdef double* summed = self.summed_change
        cdef double share, loss = 0
        cdef Row row
        for i in range(self.n_cells):
            summed[i + 1] = summed[i] + self.change[i]
        for i in range(self.n_rows):
            row = self.rows[i]
            prefetch(&summed[self.rows[min(i + AHEAD, self.n_rows - 1)].upper])
            share = (summed[row.upper] - summed[row.lower]) * self.per_probability[i]
            if fabs(share) < 0.05:  # share - log(1 + share), to a part in 20,000
                loss += row.weight * share * share * (0.5 - share * (1.0 / 3 - share / 4))
            elif share > -0.999:
                loss += row.weight * (share - log1p(share))
            else:
                return -INFINITY
        return self.slope_of_change() - loss

    cdef void apply_change(self) noexcept nogil:
        cdef Py_ssize_t cell
        for cell in range(self.n_cells):
            self.mass[cell] += self.change[cell]
        self.normalise()

    cdef void take_em_step(self) noexcept nogil:
        cdef Py_ssize_t cell
        # A smaller gradient is lost in the running sum, and must not empty a cell that is needed.
        cdef double least = 1e-14 * self.total_weight
        for cell in range(self.n_cells):
            self.mass[cell] *= max(self.gradient[cell] / self.cost[cell], least)
        self.normalise()

    cdef Py_ssize_t convex_minorant(self) noexcept nogil:
        """Maximise the model with a diagonal Hessian over all increasing cumulative masses.

        Leaves the result in `blocks`, whose first nodes are its jumps, and counts them. The
        first node is left out, and so is the last if the masses sum to 1.
        """
        cdef Py_ssize_t node, height = 0
        cdef double slope, curvature
        for node in range(1, self.n_cells + (not self.has_unit_costs)):
            slope, curvature = self.nodes[node].slope, self.nodes[node].curvature
            if not self.has_unit_costs:
                slope -= self.total_weight * (
                    self.cost[node - 1] - (self.cost[node] if node < self.n_cells else 0)
                )
            if curvature > 0:
                height = push(
                    self.blocks,
                    height,
                    Block(curvature * self.nodes[node].cumulative.high + slope, curvature, node),
                    True,
                )
        return height
