"""The likelihood of masses on ordered cells, when each row sees the sum over a run of them.

The masses obey sum(cost * mass) = 1. With the multiplier of that constraint known to be the
total weight n, the criterion is sum(weight * log(probability)) - n * sum(cost * mass).
"""

import numpy as np

from libc.math cimport INFINITY, fabs, log1p
from libc.string cimport memmove, memset

from shapehaz._core.mixture.rows cimport Mapping, RowList, add_row, empty_list, map_part
from shapehaz._core.numerics cimport (
    AHEAD, LogSum, accumulate, add_log, inner_product, log_total, prefetch
)
from shapehaz._core.workspace cimport MOST_PARTS, count_parts, part_start


cdef struct Losses:
    void* mixture
    Py_ssize_t n_rows
    Py_ssize_t n_parts
    double[MOST_PARTS] found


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
        cdef Py_ssize_t i, first = 0, last = lower.shape[0] - 1
        cdef RowList found
        cdef double* from_start
        cdef double total = 0
        with nogil:
            self.allocate(n_cells, lower.shape[0])
            self.has_unit_costs, from_start = cost is None, self.change
            for i in range(n_cells):
                self.cost[i] = 1 if cost is None else cost[i]
                self.mass[i] = from_start[i] = 0
            # The rows from the first cell are often many, and in order they are read far faster.
            while first <= last and lower[first] == 0:
                from_start[upper[first] - 1] += 1 if weight is None else weight[first]
                first += 1
            found = empty_list(self.rows, self.slots, n_cells)
            for i in range(n_cells if first else 0):
                found.rows[found.size] = Row(0, i + 1, from_start[i])
                found.size += from_start[i] > 0
            for i in range(first, last + 1):
                prefetch(&found.slots[upper[min(i + AHEAD, last)]])
                if weight is None or weight[i] > 0:
                    add_row(&found, lower[i], upper[i], 1 if weight is None else weight[i])
            for i in range(found.size):
                total += found.rows[i].weight
            self.n_rows, self.total_weight = found.size, total
            self.find_spare_start()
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
        self.per_probability = self.doubles(n_rows)
        self.cost = self.doubles(n_cells)
        self.mass = self.doubles(n_cells)
        self.gradient = self.doubles(n_cells)
        self.change = self.doubles(n_cells)
        self.summed_change = self.doubles(n_cells + 1)
        self.summed_change[0] = 0
        self.nodes = <Node*>self.take(n_cells + 1, sizeof(Node))
        self.spare_nodes = <Node*>self.take(n_cells + 1, sizeof(Node))
        self.slots = <Slot*>self.take(2 * n_cells + MOST_PARTS * (n_rows // 32 + 1), sizeof(Slot))
        self.node_map = <int*>self.take(n_cells + 1, sizeof(int))
        self.blocks = <Block*>self.take(n_cells + 1, sizeof(Block))
        return self.expect_work(n_rows)

    cdef void restrict(self, Mixture whole, const char* is_kept) noexcept nogil:
        """Become the same problem on fewer cells. Each row must keep one of its cells."""
        self.keep_cells(whole, is_kept)
        self.map_rows(whole, NULL)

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
        cdef int* nearest = whole.node_map
        for i in range(n_bins):
            self.cost[i] = 1
            for node in range(edges[i], edges[i + 1] + 1):
                nearest[node] = i + (2 * node > edges[i] + edges[i + 1])
        self.n_cells, self.total_weight, self.has_unit_costs = n_bins, whole.total_weight, True
        self.map_rows(whole, edges)

    cdef void map_rows(self, Mixture whole, const int* edges) noexcept nogil:
        """Take the rows of `whole` through its `node_map`, which rounds to any `edges`."""
        # Each part needs a slot for every node.
        cdef Py_ssize_t part, most = 2 if 32 * self.n_cells > whole.n_rows else MOST_PARTS
        cdef Py_ssize_t n_parts = count_parts(whole.n_rows, most)
        cdef RowList found
        cdef Mapping job
        job.rows, job.n_rows, job.n_parts = whole.rows, whole.n_rows, n_parts
        job.node_map, job.edges = whole.node_map, edges
        for part in range(n_parts):
            job.found[part] = empty_list(
                self.rows + part_start(whole.n_rows, part, n_parts),
                self.slots + part * (self.n_cells + 1),
                self.n_cells,
            )
        self.share(map_part, &job, n_parts, whole.n_rows)
        self.n_rows = job.found[0].size
        for part in range(1, n_parts):
            found = job.found[part]
            memmove(self.rows + self.n_rows, found.rows, found.size * sizeof(Row))
            self.n_rows += found.size
        self.find_spare_start()

    cdef void find_spare_start(self) noexcept nogil:
        cdef Py_ssize_t i, least = self.n_cells + 1
        for i in range(self.n_rows // count_parts(self.n_rows, 2), self.n_rows):
            least = min(least, self.rows[i].lower)
        self.spare_start = least

    cdef void flatten(self) noexcept nogil:
        """Set masses from which an EM step shares each row among its cells."""
        cdef Py_ssize_t cell
        for cell in range(self.n_cells):
            self.mass[cell] = 1 / self.cost[cell]

    cdef void normalise(self) noexcept nogil:
        cdef Py_ssize_t cell, size = self.n_cells
        cdef double* mass = self.mass
        cdef const double* cost = self.cost
        cdef Sum total = Sum(0, 0)
        for cell in range(0, size, 16):  # so few terms need no compensation
            accumulate(&total, inner_product(cost + cell, mass + cell, min(16, size - cell)))
        cdef double factor = 1 / (total.high + total.low)
        for cell in range(size):
            # Masses on their way to zero would end up as slow subnormal numbers.
            mass[cell] = mass[cell] * factor if mass[cell] > 1e-250 else 0

    cdef double evaluate(self) noexcept nogil:
        """Find the derivatives, and return the largest ratio of gradient to n * cost.

        The distance to the optimum is at most n times its logarithm, by Jensen's inequality.
        """
        cdef Py_ssize_t i, n_halves = count_parts(self.n_rows, 2)
        cdef Node* nodes = self.nodes
        cdef double gradient = 0, ratio = 0
        self.share(expand_part, <void*>self, n_halves, self.n_rows)
        for i in range(self.n_cells, 0, -1):
            if n_halves == 2 and i >= self.spare_start:
                nodes[i].slope += self.spare_nodes[i].slope
                nodes[i].curvature += self.spare_nodes[i].curvature
            gradient += nodes[i].slope
            self.gradient[i - 1] = gradient
            ratio = max(ratio, gradient if self.has_unit_costs else gradient / self.cost[i - 1])
        return ratio / self.total_weight if fabs(gradient) < INFINITY else INFINITY

    cdef void expand_rows(self, Py_ssize_t part) noexcept nogil:
        """Each half of many rows has nodes of its own, so that two threads can take them."""
        cdef Py_ssize_t i, n_halves = count_parts(self.n_rows, 2)
        cdef Py_ssize_t stop = part_start(self.n_rows, part + 1, n_halves)
        cdef Node* nodes = self.spare_nodes if part else self.nodes
        cdef Filling filling = start_at(nodes, self.mass, self.spare_start if part else 0)
        cdef const Row* rows = self.rows
        cdef Node* lower
        cdef Node* upper
        cdef double per_probability, slope, curvature
        for i in range(part_start(self.n_rows, part, n_halves), stop):
            if rows[i].upper > filling.last:  # just in time, so that they are still in the cache
                fill(&filling, min(rows[i].upper + 1024, self.n_cells))
            prefetch(&nodes[rows[min(i + AHEAD, stop - 1)].upper])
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
        fill(&filling, self.n_cells)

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
        cdef double running = 0, slope = 0, loss = 0, total = self.total_weight
        cdef Losses job
        for i in range(self.n_cells):
            running += self.change[i]
            slope += self.change[i] * (self.gradient[i] - total * self.cost[i])
            self.summed_change[i + 1] = running
        job.mixture, job.n_rows = <void*>self, self.n_rows
        job.n_parts = count_parts(self.n_rows, MOST_PARTS)
        self.share(lose_part, &job, job.n_parts, self.n_rows)
        for i in range(job.n_parts):
            loss += job.found[i]
        return slope - loss

    cdef double loss_of_rows(self, Py_ssize_t first, Py_ssize_t stop) noexcept nogil:
        """Return how far these rows fall short of their tangents, after `summed_change`."""
        cdef Py_ssize_t i
        cdef const double* summed = self.summed_change
        cdef double share, loss = 0
        cdef Row row
        for i in range(first, stop):
            row = self.rows[i]
            prefetch(&summed[self.rows[min(i + AHEAD, stop - 1)].upper])
            share = (summed[row.upper] - summed[row.lower]) * self.per_probability[i]
            if fabs(share) < 0.05:  # share - log(1 + share), to a part in 20,000
                loss += row.weight * share * share * (0.5 - share * (1.0 / 3 - share / 4))
            elif share > -0.999:
                loss += row.weight * (share - log1p(share))
            else:
                return INFINITY
        return loss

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


cdef void expand_part(void* mixture, Py_ssize_t part) noexcept nogil:
    (<Mixture>mixture).expand_rows(part)


cdef void lose_part(void* context, Py_ssize_t part) noexcept nogil:
    cdef Losses* job = <Losses*>context
    job.found[part] = (<Mixture>job.mixture).loss_of_rows(
        part_start(job.n_rows, part, job.n_parts), part_start(job.n_rows, part + 1, job.n_parts)
    )
