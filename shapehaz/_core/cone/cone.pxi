"""Hazards as non-negative sums of generators, which sit at nodes."""

cdef enum:
    FALLING = 0  # the generator that is positive before its node and zero after it
    RISING = 1  # and the other way round


cdef struct Node:
    # Nothing lies before the first node, so its falling generator stands for the constant 1.
    double time
    double weight[2]
    double shift[2]  # of the weight, in the proposed step
    double direction[2]  # further shift to the model's optimum over the active generators
    double derivative[2]  # of the model, at the shifted weights
    double cost[2]  # the size against which a derivative is small or large
    bint active[2]
    double saved_shift[2]
    bint saved_active[2]


cdef enum:
    PROPOSALS_PER_NODE = 14


cdef inline double* values_of(Piece* piece, bint of_shift) noexcept nogil:
    return &piece.change[0] if of_shift else &piece.value[0]


cdef inline double weight_of(const Node* node, int side, bint of_shift) noexcept nogil:
    return node.shift[side] if of_shift else node.weight[side]


cdef class Cone(Workspace):
    """A hazard on [start, end], with a falling and a rising generator at each of its nodes.

    Generators may fall up to `last_falling` and rise from `first_rising` on.
    """

    cdef Node* nodes
    cdef QuadraticModel model
    cdef Spline spline
    cdef Py_ssize_t capacity
    cdef double last_falling
    cdef double first_rising
    cdef bint shares_nodes  # whether both generators of a node may be active at once
    cdef double negligible  # an excess of gain over cost, as a share, that needs no new node
    cdef Py_ssize_t parts  # into which `scan` proposes to cut each piece that has more
    cdef double* proposals
    cdef Py_ssize_t n_proposals

    def __cinit__(self, double start, double end, double last_falling, double first_rising):
        check(-INFINITY < start < end < INFINITY, "The window must be finite, and not empty.")
        self.model = QuadraticModel()
        self.model.spline = &self.spline
        self.reserve(64)
        memset(self.nodes, 0, 2 * sizeof(Node))
        self.nodes[0].time = start
        self.nodes[1].time = end
        self.spline.size = 1
        self.last_falling = last_falling
        self.first_rising = first_rising
        self.insert(last_falling)
        self.insert(first_rising)

    def weights(self):
        """Return rows of the nodes' times, falling weights and rising weights."""
        cdef Py_ssize_t j
        table_array = np.empty((3, self.spline.size + 1))
        cdef double[:, ::1] table = table_array
        for j in range(self.spline.size + 1):
            table[0, j] = self.nodes[j].time
            table[1, j] = self.nodes[j].weight[FALLING]
            table[2, j] = self.nodes[j].weight[RISING]
        return table_array

    def set_weights(self, const double[:, ::1] table):
        """Add the generators of a table like that of `weights`."""
        cdef Py_ssize_t j, node
        check_length("table", table.shape[0], 3)
        for j in range(table.shape[1]):
            node = self.insert(table[0, j])
            self.nodes[node].weight[FALLING] += table[1, j]
            self.nodes[node].weight[RISING] += table[2, j]

    def kinks(self):
        """Return rows of times and hazards at the ends and wherever the hazard bends or jumps."""
        cdef Py_ssize_t j, found = 1, size = self.spline.size
        self.refresh()
        table_array = np.empty((2, size + 1))
        cdef double[:, ::1] table = table_array
        table[0, 0], table[1, 0] = self.nodes[0].time, self.spline.pieces[0].value[0]
        for j in range(1, size + 1):
            if j == size or is_weighted(&self.nodes[j]):
                table[0, found] = self.nodes[j].time
                table[1, found] = self.spline.pieces[j - 1].value[1]
                found += 1
        return table_array[:, :found]

    cdef int check_fits(self, Criterion criterion) except -1:
        """Check that a criterion can be maximised over this cone."""
        check(criterion.is_ready, "The criterion must be of one of the kinds.")
        return check(
            self.nodes[0].time == criterion.edges[0]
            and self.nodes[self.spline.size].time == criterion.edges[criterion.n_cells],
            "The cone and the criterion must have the same window.",
        )

    cdef int reserve(self, Py_ssize_t n_nodes) except -1 nogil:
        if n_nodes <= self.capacity:
            return 0
        cdef Py_ssize_t capacity = max(n_nodes, 2 * self.capacity)
        cdef Node* nodes = <Node*>self.take(capacity, sizeof(Node))
        cdef double* proposals = self.doubles(PROPOSALS_PER_NODE * capacity)
        if self.capacity:
            memcpy(nodes, self.nodes, self.capacity * sizeof(Node))
            memcpy(proposals, self.proposals, self.n_proposals * sizeof(double))
        self.nodes, self.proposals, self.capacity = nodes, proposals, capacity
        self.spline.pieces = <Piece*>self.take(capacity, sizeof(Piece))
        return self.model.reserve(capacity)

    cdef bint is_empty(self) noexcept nogil:
        cdef Py_ssize_t j
        for j in range(self.spline.size + 1):
            if is_weighted(&self.nodes[j]):
                return False
        return True

    cdef Py_ssize_t find(self, double time) noexcept nogil:
        """Return the first node at or after a time in the window."""
        cdef Py_ssize_t low = 0, high = self.spline.size, middle
        while low < high:
            middle = (low + high) // 2
            if self.nodes[middle].time < time:
                low = middle + 1
            else:
                high = middle
        return low

    cdef Py_ssize_t insert(self, double time) except -1 nogil:
        """Return the node at a time, making it if need be. Pieces are stale until `refresh`."""
        cdef Py_ssize_t j = self.find(time)
        if j > 0 and time < self.nodes[j].time:
            self.reserve(self.spline.size + 2)
            memmove(&self.nodes[j + 1], &self.nodes[j], (self.spline.size + 1 - j) * sizeof(Node))
            memset(&self.nodes[j], 0, sizeof(Node))
            self.nodes[j].time = time
            self.spline.size += 1
        return j

    cdef void prune(self) noexcept nogil:
        """Remove the nodes that carry no weight and bound nothing."""
        cdef Py_ssize_t j, kept = 0
        cdef Node* node
        for j in range(1, self.spline.size + 1):
            node = &self.nodes[j]
            if (
                j == self.spline.size
                or is_weighted(node)
                or node.time == self.last_falling
                or node.time == self.first_rising
            ):
                kept += 1
                self.nodes[kept] = node[0]
        self.spline.size = kept

    cdef void propose(self, double time) noexcept nogil:
        """Note a node to insert. Losing one to lack of room would only slow the search."""
        if self.n_proposals < PROPOSALS_PER_NODE * self.capacity:
            self.proposals[self.n_proposals] = time
            self.n_proposals += 1

    cdef void propose_evenly(
        self, Criterion criterion, Py_ssize_t p, Py_ssize_t parts
    ) noexcept nogil:
        """Propose to cut a piece into so many parts, if those keep two cells and more."""
        cdef Piece* piece = &self.spline.pieces[p]
        cdef Py_ssize_t i, cells = piece.last_cell - piece.first_cell + 1
        parts = min(parts, (cells - 1) // 2)
        for i in range(1, parts):
            self.propose(criterion.edges[piece.first_cell + cells * i // parts])

    cdef int insert_proposals(self) except -1 nogil:
        """Merge the proposals into the nodes."""
        cdef Py_ssize_t i, j, count = 0, source = self.spline.size
        cdef double time
        cdef bint is_repeated
        self.reserve(self.spline.size + 1 + self.n_proposals)
        qsort(self.proposals, self.n_proposals, sizeof(double), compare)
        j = 0
        for i in range(self.n_proposals):
            time = self.proposals[i]
            while j < self.spline.size and self.nodes[j].time < time:
                j += 1
            is_repeated = count > 0 and time == self.proposals[count - 1]
            if j and time < self.nodes[j].time and not is_repeated:
                self.proposals[count] = time
                count += 1
        self.spline.size += count
        while count:
            if self.nodes[source].time > self.proposals[count - 1]:
                self.nodes[source + count] = self.nodes[source]
                source -= 1
            else:
                memset(&self.nodes[source + count], 0, sizeof(Node))
                self.nodes[source + count].time = self.proposals[count - 1]
                count -= 1
        self.n_proposals = 0
        return 0

    cdef int subdivide(self, Criterion criterion) except -1 nogil:
        """Insert nodes so that one scan can propose several knots between two present ones."""
        cdef Py_ssize_t p
        self.refresh()
        criterion.locate(self.spline)
        for p in range(self.spline.size):
            self.propose_evenly(criterion, p, 2)
        return self.insert_proposals()

    cdef void refresh(self) noexcept nogil:
        """Rebuild the pieces from the nodes."""
        cdef Py_ssize_t p
        for p in range(self.spline.size):
            self.spline.pieces[p].start = self.nodes[p].time
            self.spline.pieces[p].end = self.nodes[p + 1].time
        self.evaluate(False)

    cdef void advance(self, double step) noexcept nogil:
        """Take a share of the proposed step, and activate exactly the generators with weight."""
        cdef Py_ssize_t j
        cdef int side
        cdef Node* node
        for j in range(self.spline.size + 1):
            node = &self.nodes[j]
            for side in range(2):
                node.weight[side] = max(node.weight[side] + step * node.shift[side], 0)
                node.shift[side] = 0
                node.active[side] = node.weight[side] > 0

    cdef void update_model(self) noexcept nogil:
        """Compute the model's gradient at the shifted weights."""
        self.evaluate(True)
        self.model.update_residuals()

    cdef void differentiate_all(self) noexcept nogil:
        """Deactivate every generator and find its derivative, at an optimum or not."""
        cdef Py_ssize_t j
        for j in range(self.spline.size + 1):
            self.nodes[j].active[FALLING] = self.nodes[j].active[RISING] = False
        self.differentiate()

    cdef void evaluate(self, bint of_shift) noexcept nogil:
        """Compute the pieces' values from the weights, or their changes from the shifts."""

    cdef void differentiate(self) noexcept nogil:
        """Compute the inactive generators' derivatives, at an optimum over the active ones."""

    cdef void open_range(self, int side, Py_ssize_t* first, Py_ssize_t* last) noexcept nogil:
        """Find the nodes whose generator may become active; the constant is not among them."""
        first[0] = 1 if side == FALLING else self.find(self.first_rising)
        last[0] = self.find(self.last_falling) if side == FALLING else self.spline.size - 1

    cdef int find_direction(self) except -1 nogil:
        """Solve the model over the active generators, whatever the signs of their weights."""

    cdef double scan(self, Criterion criterion) except? -1 nogil:
        """Return the largest ratio of gain to cost over all generators, and propose nodes."""

    cdef int simplify(self, Criterion criterion) except -1 nogil:
        """Simplify the hazard without lowering the criterion."""
        self.prune()
        return 0

    cdef int settle(self, Criterion criterion, double enough) except -1 nogil:
        """Improve a simplified hazard without new nodes, until a step gains less than `enough`."""


cdef inline bint is_weighted(const Node* node) noexcept nogil:
    return node.weight[FALLING] > 0 or node.weight[RISING] > 0


cdef int compare(const void* first, const void* second) noexcept nogil:
    cdef double x = (<const double*>first)[0], y = (<const double*>second)[0]
    return (x > y) - (x < y)
