"""The likelihood of masses on ordered cells, when each row sees the sum over a run of them.

The masses obey sum(cost * mass) = 1. With the multiplier of that constraint known to be the
total weight n, the criterion is sum(weight * log(probability)) - n * sum(cost * mass).
"""

cdef enum:  # the state of a cell in Newton's method
    UNUSED  # without mass, and to stay so
    EMPTIED  # to lose its mass in this step
    FREE
    ESSENTIAL  # the only cell of some row, and so always free


cdef struct Node:
    # The cumulative mass at a node, and the derivatives in it that leave out the cost.
    Sum cumulative
    double slope
    double curvature


cdef struct Filling:
    Node* nodes
    const double* mass
    Py_ssize_t last  # node that is ready
    Sum running


cdef struct Slopes:
    void* mixture
    double[2] ratios


cdef struct Prolongation:
    const int* node_map
    const double* kept
    Py_ssize_t n_kept
    double* mass


cdef struct Scaling:
    double* mass
    double factor


cdef inline double cost_of(Mixture mixture, Py_ssize_t cell) noexcept nogil:
    return 1 if mixture.has_unit_costs else mixture.cost[cell]


cdef inline double per_cost(Mixture mixture, Py_ssize_t cell, double gain) noexcept nogil:
    return gain if mixture.has_unit_costs else gain / mixture.cost[cell]


cdef inline double probability_between(const Node* lower, const Node* upper) noexcept nogil:
    return (
        (upper.cumulative.high - lower.cumulative.high)
        + (upper.cumulative.low - lower.cumulative.low)
    )


cdef inline Filling start_at(Node* nodes, const double* mass, Py_ssize_t first) noexcept nogil:
    cdef Py_ssize_t cell
    cdef Sum running = Sum(0, 0)
    for cell in range(0, first, 32):  # so few terms need no compensation
        accumulate(&running, total_of(mass + cell, min(32, first - cell)))
    nodes[first] = Node(running, 0, 0)
    return Filling(nodes, mass, first, running)


cdef inline void fill(Filling* filling, Py_ssize_t last) noexcept nogil:
    cdef Py_ssize_t cell
    cdef Sum running = filling.running
    for cell in range(filling.last, last):
        accumulate(&running, filling.mass[cell])
        filling.nodes[cell + 1] = Node(running, 0, 0)
    filling.last, filling.running = last, running


cdef class Mixture(Workspace):
    """Rows of weight zero are dropped, and most equal rows merged if `lower` is in order."""

    cdef Py_ssize_t n_cells
    cdef Py_ssize_t n_rows
    cdef Row* rows
    cdef Row* room  # within which they lie
    cdef Py_ssize_t capacity  # of that
    cdef double total_weight
    cdef bint has_unit_costs
    cdef double* cost  # unset if they are all 1, so read it by `cost_of`
    cdef double* exact_weight  # of the rows that hold only this cell, or NULL: see `sharp_gap`
    cdef double* mass
    # Filled by `evaluate`.
    cdef double* per_probability
    cdef Node* nodes
    cdef double* gradient
    # Scratch.
    cdef double* change
    cdef double* summed_change
    cdef Node* spare_nodes  # for the second half of many rows
    cdef Py_ssize_t spare_start  # the first of them that those rows reach
    cdef Py_ssize_t last_shared  # and the last that the first half reaches too
    cdef int* node_map
    cdef Block* blocks

    def set_rows(
        self,
        Py_ssize_t n_cells,
        const int[::1] lower,
        const int[::1] upper,
        const double[::1] weight,
        const double[::1] cost=None,
    ):
        cdef Py_ssize_t cell
        cdef Columns columns = Columns(NULL, NULL, NULL, lower.shape[0], n_cells)
        check(not self.n_cells, "The rows are set only once.")
        check_count("cells", n_cells, 1)
        check_runs(lower, upper, n_cells, False)
        if weight is not None:
            check_length("weight", weight.shape[0], columns.size)
        if cost is not None:
            check_length("cost", cost.shape[0], n_cells)
        if columns.size:
            columns.lower, columns.upper = &lower[0], &upper[0]
            if weight is not None:
                columns.weight = &weight[0]
        with nogil:
            self.allocate(n_cells, columns.size)
            self.has_unit_costs = cost is None
            for cell in range(0 if cost is None else n_cells):
                self.cost[cell] = cost[cell]
            memset(self.mass, 0, n_cells * sizeof(double))
            self.take_rows(loaded_rows(self, self.room, columns, self.change, &self.total_weight))
        return self

    def set_masses(self, const double[::1] mass):
        check_length("mass", mass.shape[0], self.n_cells)
        if self.n_cells:
            memcpy(self.mass, &mass[0], self.n_cells * sizeof(double))

    def masses(self):
        return self.copy_out(self.mass)

    cdef copy_out(self, const double* by_cell):
        copy = np.empty(self.n_cells)
        cdef double[::1] view = copy
        if self.n_cells:
            memcpy(&view[0], by_cell, self.n_cells * sizeof(double))
        return copy

    cdef int allocate(self, Py_ssize_t n_cells, Py_ssize_t n_rows) except -1 nogil:
        self.rows = self.room = <Row*>self.take(n_rows + 2, sizeof(Row))
        self.per_probability = self.doubles(n_rows + 1)  # as `Tilting` adds a row
        self.cost = self.doubles(n_cells)
        self.mass = self.doubles(n_cells)
        self.gradient = self.doubles(n_cells)
        self.change = self.doubles(n_cells)
        self.summed_change = self.doubles(n_cells + 1)
        self.summed_change[0] = 0
        self.nodes = <Node*>self.take(n_cells + 1, sizeof(Node))
        self.spare_nodes = <Node*>self.take(n_cells + 1, sizeof(Node))
        self.node_map = <int*>self.take(n_cells + 1, sizeof(int))
        self.blocks = <Block*>self.take(n_cells + 1, sizeof(Block))
        self.n_cells, self.capacity = n_cells, n_rows
        return self.allow_threads(n_rows)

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
            self.mass[count] = carried
            if not whole.has_unit_costs:
                self.cost[count] = whole.cost[cell]
            if self.exact_weight:
                self.exact_weight[count] = whole.exact_weight[cell]
            carried *= is_kept[cell] == 0
            count += is_kept[cell] != 0
        node_map[whole.n_cells] = count
        self.mass[count - 1] += carried
        self.n_cells = count
        self.total_weight, self.has_unit_costs = whole.total_weight, whole.has_unit_costs

    cdef void prolong(self, Mixture part) noexcept nogil:
        """Take the masses back from the latest restriction of this problem."""
        cdef Prolongation job = Prolongation(self.node_map, part.mass, part.n_cells, self.mass)
        self.parallel_sum(prolong_masses, &job, self.n_cells)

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
            for node in range(edges[i], edges[i + 1] + 1):
                nearest[node] = i + (2 * node > edges[i] + edges[i + 1])
        self.n_cells, self.total_weight, self.has_unit_costs = n_bins, whole.total_weight, True
        self.map_rows(whole, edges)

    cdef void map_rows(self, Mixture whole, const int* edges) noexcept nogil:
        """Take the rows of `whole` through its `node_map`, which rounds to any `edges`."""
        cdef Rows rows = Rows(whole.rows, whole.n_rows)
        self.take_rows(mapped_rows(self, self.room, rows, whole.node_map, self.n_cells, edges, 0))

    cdef void take_rows(self, Rows rows) noexcept nogil:
        cdef Py_ssize_t i, least = self.n_cells + 1
        for i in range(rows.size // count_parts(rows.size, 2), rows.size):
            least = min(least, rows.items[i].lower)
        self.rows, self.n_rows, self.spare_start = rows.items, rows.size, least

    cdef void set_uniform(self) noexcept nogil:
        """Set masses from which an EM step shares each row among its cells."""
        cdef Py_ssize_t cell
        for cell in range(self.n_cells):
            self.mass[cell] = 1 / cost_of(self, cell)

    cdef void normalise(self) noexcept nogil:
        cdef Scaling job = Scaling(self.mass, 1)
        job.factor /= self.parallel_sum(total_cost, <void*>self, self.n_cells)
        self.parallel_sum(scale_masses, &job, self.n_cells)

    cdef double evaluate(self) noexcept nogil:
        """Find the derivatives, and return the largest ratio of gradient to n * cost.

        The distance to the optimum is at most n times its logarithm, by Jensen's inequality.
        """
        cdef Slopes job
        job.mixture, job.ratios[1] = <void*>self, 0
        self.parallel_for(expand_part, <void*>self, count_parts(self.n_rows, 2), self.n_rows)
        self.parallel_for(sum_half_of_slopes, &job, self.n_directions(), self.n_cells)
        return max(job.ratios[0], job.ratios[1]) / self.total_weight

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
            per_probability = 1 / probability_between(lower, upper)
            self.per_probability[i] = per_probability
            slope = rows[i].weight * per_probability
            curvature = slope * per_probability
            upper.slope += slope
            upper.curvature += curvature
            lower.slope -= slope
            lower.curvature += curvature
        if part == n_halves - 1:
            fill(&filling, self.n_cells)
        elif self.spare_start > filling.last:
            fill(&filling, self.spare_start)
        if part == 0:
            self.last_shared = filling.last

    cdef Py_ssize_t n_directions(self) noexcept nogil:
        """The slopes sum to 0, so many can be summed from both ends at once.

        Costs fall steeply, and the gradient with them, so under those the upward sum would cancel.
        """
        return count_parts(self.n_cells, 2) if self.has_unit_costs else 1

    cdef double sum_slopes(self, bint upwards) noexcept nogil:
        """Find the gradient from one end, and return its largest ratio to the cost."""
        cdef Py_ssize_t cell, middle = self.n_cells - self.n_cells // self.n_directions()
        cdef double gradient = 0, ratio = 0
        if upwards:
            for cell in range(middle):
                self.gradient[cell] = gradient = gradient - joined_slope(self, cell)
                ratio = max(ratio, per_cost(self, cell, gradient))
        else:
            for cell in range(self.n_cells - 1, middle - 1, -1):
                self.gradient[cell] = gradient = gradient + joined_slope(self, cell + 1)
                ratio = max(ratio, per_cost(self, cell, gradient))
            joined_slope(self, middle)
        return ratio if fabs(gradient) < INFINITY else INFINITY

    cdef double log_likelihood(self) noexcept nogil:
        return self.parallel_sum(sum_logs, <void*>self, self.n_rows)

    cdef double slope_of_change(self) noexcept nogil:
        cdef Py_ssize_t cell
        cdef double slope = 0
        for cell in range(self.n_cells):
            slope += self.change[cell] * (
                self.gradient[cell] - self.total_weight * cost_of(self, cell)
            )
        return slope

    cdef double improvement(self) noexcept nogil:
        """Return what adding `change` to the masses gains, accurately however small it is."""
        cdef Py_ssize_t i
        cdef double running = 0, slope = 0, total = self.total_weight
        for i in range(self.n_cells):
            running += self.change[i]
            slope += self.change[i] * (self.gradient[i] - total * cost_of(self, i))
            self.summed_change[i + 1] = running
        return slope - self.parallel_sum(tangent_errors, <void*>self, self.n_rows)

    cdef double tangent_errors(self, Py_ssize_t first, Py_ssize_t stop) noexcept nogil:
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
        self.parallel_sum(add_changes, <void*>self, self.n_cells)
        self.normalise()

    cdef void take_em_step(self) noexcept nogil:
        cdef Py_ssize_t cell
        # A smaller gradient is lost in the running sum, and must not empty a cell that is needed.
        cdef double least = 1e-14 * self.total_weight
        for cell in range(self.n_cells):
            self.mass[cell] *= max(per_cost(self, cell, self.gradient[cell]), least)
        self.normalise()


cdef void expand_part(void* mixture, Py_ssize_t part) noexcept nogil:
    (<Mixture>mixture).expand_rows(part)


cdef void sum_half_of_slopes(void* context, Py_ssize_t upwards) noexcept nogil:
    cdef Slopes* job = <Slopes*>context
    job.ratios[upwards] = (<Mixture>job.mixture).sum_slopes(upwards)


cdef inline double joined_slope(Mixture mixture, Py_ssize_t i) noexcept nogil:
    """Add what the second half of many rows found to a node, and return its slope."""
    cdef Node* node = &mixture.nodes[i]
    if i > mixture.last_shared:
        node[0] = mixture.spare_nodes[i]
    elif i >= mixture.spare_start and count_parts(mixture.n_rows, 2) == 2:
        node.slope += mixture.spare_nodes[i].slope
        node.curvature += mixture.spare_nodes[i].curvature
    return node.slope


cdef double tangent_errors(void* mixture, Py_ssize_t first, Py_ssize_t stop) noexcept nogil:
    return (<Mixture>mixture).tangent_errors(first, stop)


cdef double sum_logs(void* mixture, Py_ssize_t first, Py_ssize_t stop) noexcept nogil:
    cdef Py_ssize_t i
    cdef const Row* rows = (<Mixture>mixture).rows
    cdef const double* per_probability = (<Mixture>mixture).per_probability
    cdef LogSum terms = LogSum(1, 0)
    for i in range(first, stop):
        add_log(&terms, rows[i].weight, per_probability[i])
    return 0 - log_total(terms)


cdef double prolong_masses(void* context, Py_ssize_t first, Py_ssize_t stop) noexcept nogil:
    cdef Prolongation job = (<Prolongation*>context)[0]
    cdef Py_ssize_t cell, place
    for cell in range(first, stop):
        place = job.node_map[cell]
        job.mass[cell] = job.kept[min(place, job.n_kept - 1)] * (job.node_map[cell + 1] - place)
    return 0


cdef double add_changes(void* mixture, Py_ssize_t first, Py_ssize_t stop) noexcept nogil:
    cdef const double* change = (<Mixture>mixture).change
    add_multiple((<Mixture>mixture).mass + first, 1, change + first, stop - first)
    return 0


cdef double total_cost(void* mixture, Py_ssize_t first, Py_ssize_t stop) noexcept nogil:
    cdef Py_ssize_t cell
    cdef const double* mass = (<Mixture>mixture).mass
    cdef Sum total = Sum(0, 0)
    cdef double some
    while first < stop:
        some = 0
        for cell in range(first, min(first + 16, stop)):  # so few terms need no compensation
            some += mass[cell] * cost_of(<Mixture>mixture, cell)
        accumulate(&total, some)
        first += 16
    return total.high + total.low


cdef double scale_masses(void* context, Py_ssize_t first, Py_ssize_t stop) noexcept nogil:
    cdef Scaling job = (<Scaling*>context)[0]
    cdef Py_ssize_t cell
    for cell in range(first, stop):
        # Masses on their way to zero would end up as slow subnormal numbers.
        job.mass[cell] = job.mass[cell] * job.factor if job.mass[cell] > 1e-250 else 0
    return 0
