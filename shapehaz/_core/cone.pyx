"""Hazards as non-negative sums of generators, and the active-set solver of a quadratic model."""

import numpy as np

from libc.math cimport fabs
from libc.string cimport memcpy, memmove, memset

from shapehaz._core.criterion cimport bilinear, dot

# A derivative below this share of the generator's cost is rounding error.
cdef double NOISE = 2e-14
cdef enum:
    PROPOSALS_PER_NODE = 14


cdef class Cone(Workspace):
    """A hazard on [start, end], with a falling and a rising generator at each of its nodes.

    Generators may fall up to `last_falling` and rise from `first_rising` on.
    """

    def __init__(self, double start, double end, double last_falling, double first_rising):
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
        self.links = <Link*>self.take(capacity, sizeof(Link))
        self.gradient = self.doubles(6 * capacity + 6)
        self.diagonal = self.gradient + 2 * capacity + 2
        self.beside = self.diagonal + 2 * capacity + 2
        return 0

    cdef int reserve_matrix(self, Py_ssize_t n_entries) except -1 nogil:
        if n_entries > self.matrix_capacity:
            self.matrix_capacity = 2 * n_entries
            self.matrix = self.doubles(self.matrix_capacity)
        return 0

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

    cdef int insert_proposals(self) except -1 nogil:
        """Merge the proposals, which come nearly in order, into the nodes."""
        cdef Py_ssize_t i, j, count = 0, source = self.spline.size
        cdef double time
        cdef bint is_repeated
        self.reserve(self.spline.size + 1 + self.n_proposals)
        for i in range(1, self.n_proposals):
            time, j = self.proposals[i], i
            while j and self.proposals[j - 1] > time:
                self.proposals[j] = self.proposals[j - 1]
                j -= 1
            self.proposals[j] = time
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
        cdef Piece* piece
        self.refresh()
        criterion.locate(self.spline)
        for p in range(self.spline.size):
            piece = &self.spline.pieces[p]
            if piece.last_cell > piece.first_cell + 3:
                self.propose(criterion.edges[(piece.first_cell + piece.last_cell + 1) // 2])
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

    cdef void update_residuals(self, const double* coupling) noexcept nogil:
        """Compute the model's gradient at the shifted weights."""
        cdef Py_ssize_t p, q, i, size = self.spline.size
        cdef Piece* piece
        cdef const double* row
        self.evaluate(True)
        for p in range(size):
            piece = &self.spline.pieces[p]
            for i in range(2):
                self.links[p].residual[i] = (
                    piece.gain[i] - piece.cost[i] - dot(&piece.curvature[i], piece.change)
                )
                if coupling == NULL:
                    continue
                row = coupling + (2 * p + i) * 2 * size
                for q in range(p):
                    self.links[p].residual[i] -= dot(row + 2 * q, self.spline.pieces[q].change)
                    self.links[q].residual[0] -= row[2 * q] * piece.change[i]
                    self.links[q].residual[1] -= row[2 * q + 1] * piece.change[i]

    cdef void reduce_banded(self, Py_ssize_t size) noexcept nogil:
        """Sum the gradient and each piece's own curvature onto `size` unknowns, by the links."""
        cdef Py_ssize_t p, k
        cdef Link* link
        cdef double* curvature
        for k in range(size + 1):
            self.gradient[k] = self.diagonal[k] = self.beside[k] = 0
        for p in range(self.spline.size):
            link = &self.links[p]
            curvature = self.spline.pieces[p].curvature
            k = link.unknown
            self.gradient[k] += dot(link.share[0], link.residual)
            self.gradient[k + 1] += dot(link.share[1], link.residual)
            self.diagonal[k] += bilinear(curvature, link.share[0], link.share[0])
            self.beside[k] += bilinear(curvature, link.share[0], link.share[1])
            self.diagonal[k + 1] += bilinear(curvature, link.share[1], link.share[1])

    cdef int reduce_dense(self, Py_ssize_t size, const double* coupling) except -1 nogil:
        """Complete `reduce_banded` to the whole symmetric `matrix`."""
        cdef Py_ssize_t p, q, i, k, j, stride = 2 * self.spline.size
        cdef const double* row
        cdef double* by_unknown = self.diagonal
        cdef double term
        self.reserve_matrix(size * size)
        memset(self.matrix, 0, size * size * sizeof(double))
        for k in range(size):
            self.matrix[k * size + k] = self.diagonal[k]
            if k:
                self.matrix[k * size + k - 1] = self.beside[k - 1]
                self.matrix[(k - 1) * size + k] = self.beside[k - 1]
        if coupling == NULL:
            return 0
        for p in range(self.spline.size):
            for i in range(2):
                row = coupling + (2 * p + i) * stride
                memset(by_unknown, 0, (size + 1) * sizeof(double))
                for q in range(p):
                    k = self.links[q].unknown
                    by_unknown[k] += dot(row + 2 * q, self.links[q].share[0])
                    by_unknown[k + 1] += dot(row + 2 * q, self.links[q].share[1])
                for k in range(self.links[p].unknown, min(self.links[p].unknown + 2, size)):
                    for j in range(min(k + 2, size)):
                        term = self.links[p].share[k - self.links[p].unknown][i] * by_unknown[j]
                        self.matrix[k * size + j] += term
                        self.matrix[j * size + k] += term
        return 0

    cdef double firm_curvature(self, double curvature, double gradient) noexcept nogil:
        """Raise a curvature of about zero, so that the step is finite but reaches a constraint."""
        cdef Piece* last = &self.spline.pieces[self.spline.size - 1]
        cdef Piece* first = &self.spline.pieces[0]
        cdef double highest = (
            first.value[0] + fabs(first.change[0]) + last.value[1] + fabs(last.change[1])
        )
        if gradient < 0:
            curvature = max(curvature, -gradient / (1e3 * highest))
        return curvature if curvature > 1e-250 else 1

    cdef double model_gain(self) noexcept nogil:
        """Return how much the shifts raise the quadratic model."""
        cdef Py_ssize_t p, i
        cdef double total = 0, slopes
        cdef Piece* piece
        for p in range(self.spline.size):
            piece = &self.spline.pieces[p]
            for i in range(2):
                slopes = piece.gain[i] - piece.cost[i] + self.links[p].residual[i]
                total += slopes * piece.change[i]
        return total / 2

    cdef bint leap(self, const double* coupling) except -1 nogil:
        """Try a short cut to `optimise_active`: drop all the negative weights at once.

        That need not raise the model. If it does not, it is undone and False is returned.
        """
        cdef Py_ssize_t j
        cdef double before = self.model_gain()
        cdef bint has_dropped = True
        for j in range(self.spline.size + 1):
            self.nodes[j].saved_shift = self.nodes[j].shift
            self.nodes[j].saved_active = self.nodes[j].active
        while has_dropped:
            self.find_direction(coupling)
            has_dropped = self.drop_negative()
            self.update_residuals(coupling)
        if self.model_gain() > before:
            return True
        for j in range(self.spline.size + 1):
            self.nodes[j].shift = self.nodes[j].saved_shift
            self.nodes[j].active = self.nodes[j].saved_active
        self.update_residuals(coupling)
        return False

    cdef bint drop_negative(self) noexcept nogil:
        """Drop the generators that the direction makes negative, or else follow it."""
        cdef Py_ssize_t j
        cdef int side
        cdef bint has_dropped = False
        cdef Node* node
        for j in range(self.spline.size + 1):
            node = &self.nodes[j]
            for side in range(2):
                if node.active[side] and (
                    node.weight[side] + node.shift[side] + node.direction[side] <= 0
                ):
                    node.shift[side] = -node.weight[side]
                    node.active[side] = False
                    has_dropped = True
        if not has_dropped:
            for j in range(self.spline.size + 1):
                node = &self.nodes[j]
                for side in range(2):
                    if node.active[side]:
                        node.shift[side] += node.direction[side]
        return has_dropped

    cdef bint optimise_active(self, const double* coupling) except -1 nogil:
        """Shift to the model's optimum over the active generators, dropping those that vanish.

        Returns whether any weight moved.
        """
        cdef bint has_moved = False, has_arrived = False
        while not has_arrived:
            self.find_direction(coupling)
            has_arrived = self.follow_direction(&has_moved)
            self.update_residuals(coupling)
            self.breathe(8 * self.spline.size * (self.spline.size if coupling else 1))
        return has_moved

    cdef bint follow_direction(self, bint* has_moved) noexcept nogil:
        """Go as far as the weights stay non-negative. Returns whether that is the whole way."""
        cdef Py_ssize_t j
        cdef int side
        cdef double reach = 1, weight
        cdef Node* node
        for j in range(self.spline.size + 1):
            node = &self.nodes[j]
            for side in range(2):
                weight = max(node.weight[side] + node.shift[side], 0)
                if node.active[side] and weight + node.direction[side] < 0:
                    reach = min(reach, weight / -node.direction[side])
        for j in range(self.spline.size + 1):
            node = &self.nodes[j]
            for side in range(2):
                if not node.active[side]:
                    continue
                weight = max(node.weight[side] + node.shift[side], 0)
                if node.direction[side] < 0 and weight / -node.direction[side] <= reach:
                    node.shift[side] = -node.weight[side]
                    node.active[side] = False
                    has_moved[0] |= weight > 0
                else:
                    node.shift[side] += reach * node.direction[side]
                    has_moved[0] |= weight == 0 and reach * node.direction[side] > 0
        return reach == 1

    cdef void differentiate_all(self) noexcept nogil:
        """Deactivate every generator and find its derivative, at an optimum or not."""
        cdef Py_ssize_t j
        for j in range(self.spline.size + 1):
            self.nodes[j].active[FALLING] = self.nodes[j].active[RISING] = False
        self.differentiate()

    cdef Py_ssize_t admit(self) noexcept nogil:
        """Activate the steepest generator between each two active ones, and count them."""
        cdef Py_ssize_t j, first, last, best, count = 0
        cdef int side
        cdef Node* node = &self.nodes[0]
        self.differentiate()
        if not node.active[FALLING] and node.derivative[FALLING] > NOISE * node.cost[FALLING]:
            node.active[FALLING] = True
            count += 1
        for side in range(2):
            self.open_range(side, &first, &last)
            best = -1
            for j in range(first, last + 1):
                node = &self.nodes[j]
                if (
                    not node.active[side]
                    and node.derivative[side] > NOISE * node.cost[side]
                    and (best < 0 or node.derivative[side] > self.nodes[best].derivative[side])
                ):
                    best = j
                if best >= 0 and (j == last or node.active[side]):
                    self.nodes[best].active[side] = True
                    count += 1
                    best = -1
        return count

    cdef void evaluate(self, bint of_shift) noexcept nogil:
        """Compute the pieces' values from the weights, or their changes from the shifts."""

    cdef void differentiate(self) noexcept nogil:
        """Compute the inactive generators' derivatives, at an optimum over the active ones."""

    cdef void open_range(self, int side, Py_ssize_t* first, Py_ssize_t* last) noexcept nogil:
        """Find the nodes whose generator may become active; the constant is not among them."""
        first[0] = 1 if side == FALLING else self.find(self.first_rising)
        last[0] = self.find(self.last_falling) if side == FALLING else self.spline.size - 1

    cdef int find_direction(self, const double* coupling) except -1 nogil:
        """Solve the model over the active generators, whatever the signs of their weights."""

    cdef double scan(self, Criterion criterion) noexcept nogil:
        """Return the largest ratio of gain to cost over all generators, and propose nodes."""

    cdef int tidy(self, Criterion criterion) except -1 nogil:
        """Simplify the hazard without lowering the criterion."""
        self.prune()
        return 0


cdef inline bint is_weighted(const Node* node) noexcept nogil:
    return node.weight[FALLING] > 0 or node.weight[RISING] > 0
