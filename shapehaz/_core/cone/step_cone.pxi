"""Left-continuous step hazards: sums of a constant, 1(t <= knot) and 1(t > knot).

With `first_rising == last_falling` these are the bathtubs with that turning point. With
`first_rising < last_falling` they include every bathtub that turns between the two.
"""


cdef struct Passed:
    # The gain and cost of the generator that a sweep has come to.
    double gain
    double cost


cdef class StepCone(Cone):
    """Knots lie on the edges of the cells, so the criterion must have a `cost_rate`."""

    cdef int check_fits(self, Criterion criterion) except -1:
        check(criterion.cost_rate != NULL, "Steps need a likelihood.")
        return Cone.check_fits(self, criterion)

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

    cdef void advance(self, double step) noexcept nogil:
        """A fall and a rise at one node make a constant, so only the greater of them stays."""
        cdef Py_ssize_t j
        cdef double shared
        cdef Node* node
        Cone.advance(self, step)
        for j in range(1, self.spline.size):
            node = &self.nodes[j]
            shared = min(node.weight[FALLING], node.weight[RISING])
            node.weight[FALLING] -= shared
            node.weight[RISING] -= shared
            self.nodes[0].weight[FALLING] += shared
        Cone.advance(self, 0)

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

    cdef int find_direction(self) except -1 nogil:
        """Solve for the levels. The constant's weight is the sum of the valleys less the peaks."""
        cdef Py_ssize_t n_levels = self.link_pieces(), j, k = 0, valley
        cdef double* levels = self.model.gradient
        cdef double* signs = self.model.spare
        cdef Node* node
        valley = self.mark_turns(signs)
        if self.nodes[0].active[FALLING]:
            self.model.reduce(n_levels, -1)
            self.model.solve(levels)
        elif valley >= 0:
            self.model.reduce(n_levels, valley)
            self.model.solve(levels)
        else:
            self.model.reduce(n_levels, -1)
            self.model.solve_across(signs)

        self.nodes[0].direction[FALLING] = inner_product(signs, levels, n_levels)
        for j in range(1, self.spline.size):
            node = &self.nodes[j]
            if node.active[FALLING] or node.active[RISING]:
                node.direction[RISING] = levels[k + 1] - levels[k]
                node.direction[FALLING] = -node.direction[RISING]
                k += 1
        return 0

    cdef Py_ssize_t mark_turns(self, double* signs) noexcept nogil:
        """Give each valley 1 and each peak -1. Returns the only valley, or else -1."""
        cdef Py_ssize_t j, k = 0, valley = 0
        cdef bint has_peak = False
        cdef Node* node
        signs[0] = 1
        for j in range(1, self.spline.size):
            node = &self.nodes[j]
            if node.active[FALLING] or node.active[RISING]:
                signs[k] -= node.active[FALLING]
                has_peak |= signs[k] < 0
                k += 1
                signs[k] = node.active[FALLING]
                valley += node.active[FALLING]
        return -1 if has_peak else valley

    cdef double scan(self, Criterion criterion) except? -1 nogil:
        cdef Py_ssize_t i, p, size = self.spline.size
        cdef int side
        cdef double ratio = 1, time
        cdef Passed passed
        cdef Piece* piece
        for p in range(size):
            self.spline.pieces[p].ratio[FALLING] = self.spline.pieces[p].ratio[RISING] = 1
        for side in range(2):
            passed = Passed(0, 0)
            for i in range(size):
                p = i if side == FALLING else size - 1 - i
                piece = &self.spline.pieces[p]
                if side == FALLING and piece.end > self.last_falling:
                    break
                if side == RISING and piece.start < self.first_rising:
                    break
                time = sweep_steps(criterion, piece, side, &passed)
                ratio = max(ratio, piece.ratio[side])
                if piece.ratio[side] - 1 > self.negligible:
                    self.propose(time)
                    self.propose_evenly(criterion, p, self.parts)
        return max(ratio, constant_ratio(self.spline))


cdef inline double sweep_steps(
    Criterion criterion, Piece* piece, int side, Passed* passed
) noexcept nogil:
    """Move a step across a piece, set the piece's `ratio`, and return where that is reached."""
    cdef Py_ssize_t k, cell
    cdef double gain = passed.gain, cost = passed.cost, best = 1, best_time = -1, width, rate
    for k in range(piece.last_cell - piece.first_cell + 1):
        cell = piece.first_cell + k if side == FALLING else piece.last_cell - k
        width = criterion.edges[cell + 1] - criterion.edges[cell]
        rate = 0 if criterion.gain_rate == NULL else criterion.gain_rate[cell]
        cost += criterion.cost_rate[cell] * width
        gain += criterion.point_gain[cell] + rate * width
        if gain > best * cost:
            best, best_time = gain / cost, criterion.edges[cell + 1 - side]
    passed.gain, passed.cost, piece.ratio[side] = gain, cost, best
    return best_time
