"""Left-continuous step hazards: sums of a constant, 1(t <= knot) and 1(t > knot).

With `first_rising == last_falling` these are the bathtubs with that turning point. With
`first_rising < last_falling` they include every bathtub that turns between the two.
"""

from shapehaz._core.cone.cone cimport FALLING, RISING, Cone, Node, values_of, weight_of
from shapehaz._core.cone.criterion cimport Criterion, Piece
from shapehaz._core.cone.model cimport Link
from shapehaz._core.numerics cimport solve_dense


cdef class StepCone(Cone):
    """Knots lie on the edges of the cells, so the criterion must have a `cost_rate`."""

    cdef void evaluate(self, bint of_shift) noexcept nogil:
        cdef Py_ssize_t p
        cdef double level = weight_of(&self.nodes[0], FALLING, of_shift)
        cdef double* pair
        for p in range(self.spline.size - 1, -1, -1):
            level += weight_of(&self.nodes[p + 1], FALLING, of_shift)
            values_of(&self.spline.pieces[p], of_shift)[0] = level
        level = 0
        for p in range(self.spline.size):
            level += weight_of(&self.nodes[p], RISING, of_shift)
            pair = values_of(&self.spline.pieces[p], of_shift)
            pair[0] = pair[1] = pair[0] + level

    cdef void differentiate(self) noexcept nogil:
        cdef Py_ssize_t i, p, size = self.spline.size
        cdef int side
        cdef double derivative = 0, cost = 0
        cdef Node* node
        for side in range(2):
            derivative = cost = 0
            for i in range(size):
                p = i if side == FALLING else size - 1 - i
                derivative += self.model.links[p].residual[0] + self.model.links[p].residual[1]
                cost += self.spline.pieces[p].cost[0] + self.spline.pieces[p].cost[1]
                node = &self.nodes[p + 1 - side]
                node.derivative[side], node.cost[side] = derivative, cost
        self.nodes[0].derivative[FALLING], self.nodes[0].cost[FALLING] = derivative, cost

    cdef void open_range(self, int side, Py_ssize_t* first, Py_ssize_t* last) noexcept nogil:
        # The generators that span the whole window repeat the constant.
        Cone.open_range(self, side, first, last)
        first[0] = max(first[0], 1)
        last[0] = min(last[0], self.spline.size - 1)

    cdef Py_ssize_t link_pieces(self) noexcept nogil:
        """Make the level between each two active nodes an unknown, and count them."""
        cdef Py_ssize_t p, unknown = 0
        cdef Link* link
        for p in range(self.spline.size):
            unknown += p > 0 and (self.nodes[p].active[FALLING] or self.nodes[p].active[RISING])
            link = &self.model.links[p]
            link.unknown = unknown
            link.share[0][0] = link.share[0][1] = 1
            link.share[1][0] = link.share[1][1] = 0
        return unknown + 1

    cdef int find_direction(self, const double* coupling) except -1 nogil:
        """Solve for the weights themselves, as falling and rising steps may interleave."""
        cdef Py_ssize_t n_levels = self.link_pieces(), j, k, count = 0
        cdef int side
        self.model.reduce_banded(n_levels)
        self.model.reserve_matrix(5 * n_levels * n_levels)  # up to two generators a level
        self.model.reduce_dense(n_levels, coupling)
        cdef double* by_level = self.model.diagonal
        cdef double* solution = self.model.beside
        cdef double* matrix = self.model.matrix
        cdef double* gram = matrix + n_levels * n_levels
        cdef Py_ssize_t size = self.sum_over_generators(self.model.gradient, n_levels, solution)

        for j in range(self.spline.size):
            for side in range(2):
                if not self.nodes[j].active[side]:
                    continue
                for k in range(n_levels):
                    by_level[k] = self.sum_over(matrix + k * n_levels, n_levels, j, side)
                self.sum_over_generators(by_level, n_levels, gram + count * size)
                gram[count * size + count] = self.model.safe_curvature(
                    gram[count * size + count], solution[count]
                )
                count += 1
        solve_dense(gram, solution, size)

        count = 0
        for j in range(self.spline.size):
            for side in range(2):
                if self.nodes[j].active[side]:
                    self.nodes[j].direction[side] = solution[count]
                    count += 1
        return 0

    cdef double sum_over(
        self, const double* by_level, Py_ssize_t n_levels, Py_ssize_t j, int side
    ) noexcept nogil:
        """Sum over the levels on which one generator is 1."""
        cdef Py_ssize_t k, first = 0, last = n_levels
        cdef double total = 0
        if side == RISING:
            first = self.model.links[j].unknown
        elif j > 0:
            last = self.model.links[j].unknown
        for k in range(first, last):
            total += by_level[k]
        return total

    cdef Py_ssize_t sum_over_generators(
        self, const double* by_level, Py_ssize_t n_levels, double* by_generator
    ) noexcept nogil:
        cdef Py_ssize_t j, count = 0
        cdef int side
        for j in range(self.spline.size):
            for side in range(2):
                if self.nodes[j].active[side]:
                    by_generator[count] = self.sum_over(by_level, n_levels, j, side)
                    count += 1
        return count

    cdef double scan(self, Criterion criterion) noexcept nogil:
        cdef Py_ssize_t i, k, p, cell, size = self.spline.size
        cdef int side
        cdef double gain = 0, cost = 0, ratio = 1, best, best_time, width
        cdef Piece* piece
        for side in range(2):
            gain = cost = 0
            for i in range(size):
                p = i if side == FALLING else size - 1 - i
                piece = &self.spline.pieces[p]
                best, best_time = 1, -1
                for k in range(piece.last_cell - piece.first_cell + 1):
                    cell = piece.first_cell + k if side == FALLING else piece.last_cell - k
                    width = criterion.edges[cell + 1] - criterion.edges[cell]
                    cost += criterion.cost_rate[cell] * width
                    gain += criterion.point_gain[cell]
                    if criterion.gain_rate != NULL:
                        gain += criterion.gain_rate[cell] * width
                    if gain > best * cost:
                        best, best_time = gain / cost, criterion.edges[cell + 1 - side]
                if best > 1 and (
                    piece.end <= self.last_falling
                    if side == FALLING
                    else piece.start >= self.first_rising
                ):
                    ratio = max(ratio, best)
                    self.propose(best_time)
        return max(ratio, gain / cost)
