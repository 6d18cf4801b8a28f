"""Non-negative convex hazards: sums of a constant, (knot - t)+ and (t - knot)+.

The active falling knots all precede the rising ones, with a flat floor between them. That makes
the weights unique, and the model tridiagonal in the hazard's values at the knots.
"""

from libc.math cimport fabs

from shapehaz._core.cone cimport FALLING, RISING, Cone, Link, Node, values_of, weight_of
from shapehaz._core.criterion cimport Criterion, Piece, dot
from shapehaz._core.numerics cimport factor_tridiagonal, solve_dense, solve_tridiagonal
from shapehaz._core.ratio_scan cimport (
    Peak, Sweep, start_sweep, sweep_backwards, sweep_forwards
)


cdef struct Moment:
    # The model's derivative towards some function, and that function's cost.
    double residual
    double cost


cdef class ConvexCone(Cone):

    cdef void evaluate(self, bint of_shift) noexcept nogil:
        cdef Py_ssize_t p
        cdef double level = weight_of(&self.nodes[0], FALLING, of_shift), slope = 0
        cdef Piece* piece
        cdef double* pair
        for p in range(self.spline.size - 1, -1, -1):
            piece = &self.spline.pieces[p]
            pair = values_of(piece, of_shift)
            slope += weight_of(&self.nodes[p + 1], FALLING, of_shift)
            pair[1] = level
            level += slope * (piece.end - piece.start)
            pair[0] = level
        level = slope = 0
        for p in range(self.spline.size):
            piece = &self.spline.pieces[p]
            pair = values_of(piece, of_shift)
            slope += weight_of(&self.nodes[p], RISING, of_shift)
            pair[0] += level
            level += slope * (piece.end - piece.start)
            pair[1] += level

    cdef void differentiate(self) noexcept nogil:
        """At the optimum over the active generators, any sum of them has derivative zero.

        So each generator is first reduced, by such a sum, to a function that vanishes outside
        the neighbouring spans. Its derivative is then accurate however small the hazard is there.
        """
        cdef Py_ssize_t start = self.floor_start(), end = self.floor_end(), left = 0, right
        cdef Moment before = Moment(0, 0), after = Moment(0, 0), beside_floor
        while left < self.spline.size:
            right = end if left == start < end else self.span_end(left, left >= end)
            if right <= start:
                before = self.differentiate_span(left, right, FALLING)
            elif left >= end:
                beside_floor = self.differentiate_span(left, right, RISING)
                if left == end:
                    after = beside_floor
            left = right
        self.differentiate_floor(start, end, RISING, after)
        before = self.differentiate_floor(start, end, FALLING, before)
        self.nodes[0].derivative[FALLING] = before.residual + after.residual
        self.nodes[0].cost[FALLING] = before.cost + after.cost

    cdef Moment differentiate_span(
        self, Py_ssize_t left, Py_ssize_t right, int side
    ) noexcept nogil:
        """Between active knots a generator reduces to minus a hat function.

        Returns the moment of the ramp that is 1 at the end nearer to the floor.
        """
        cdef Py_ssize_t p
        cdef double start = self.nodes[left].time, end = self.nodes[right].time, share
        cdef double[2] distance
        cdef Moment from_left = Moment(0, 0), from_right = Moment(0, 0)
        cdef Node* node
        for p in range(left, right):
            node = &self.nodes[p + 1]
            distance[0], distance[1] = self.nodes[p].time - start, node.time - start
            self.add_moment(&from_left, p, distance)
            share = (end - node.time) / (end - start)
            if p + 1 < right:
                node.derivative[side] = -share * from_left.residual
                node.cost[side] = share * from_left.cost
        for p in range(right - 1, left - 1, -1):
            node = &self.nodes[p]
            distance[0], distance[1] = end - node.time, end - self.nodes[p + 1].time
            self.add_moment(&from_right, p, distance)
            share = (node.time - start) / (end - start)
            if p > left:
                node.derivative[side] -= share * from_right.residual
                node.cost[side] += share * from_right.cost
        if side == FALLING:
            return Moment(from_left.residual / (end - start), from_left.cost / (end - start))
        return Moment(from_right.residual / (end - start), from_right.cost / (end - start))

    cdef Moment differentiate_floor(
        self, Py_ssize_t start, Py_ssize_t end, int side, Moment passed
    ) noexcept nogil:
        """Integrate twice across the floor from the ramp beside it. Returns the first integral."""
        cdef Py_ssize_t i, p
        cdef double derivative = 0, cost = 0, width
        cdef Piece* piece
        cdef Node* node = &self.nodes[start if side == FALLING else end]
        node.derivative[side] = 0
        for i in range(end - start):
            p = start + i if side == FALLING else end - 1 - i
            piece = &self.spline.pieces[p]
            width = piece.end - piece.start
            derivative += width * (passed.residual + self.links[p].residual[side])
            cost += width * (passed.cost + piece.cost[side])
            passed.residual += self.links[p].residual[0] + self.links[p].residual[1]
            passed.cost += piece.cost[0] + piece.cost[1]
            node = &self.nodes[p + 1 - side]
            node.derivative[side], node.cost[side] = derivative, cost
        return passed

    cdef inline void add_moment(
        self, Moment* moment, Py_ssize_t p, const double* pair
    ) noexcept nogil:
        moment.residual += dot(self.links[p].residual, pair)
        moment.cost += dot(self.spline.pieces[p].cost, pair)

    cdef inline Py_ssize_t span_end(self, Py_ssize_t left, int side) noexcept nogil:
        left += 1
        while left < self.spline.size and not self.nodes[left].active[side]:
            left += 1
        return left

    cdef Py_ssize_t floor_start(self) noexcept nogil:
        cdef Py_ssize_t j = self.spline.size
        while j > 0 and not self.nodes[j].active[FALLING]:
            j -= 1
        return j

    cdef Py_ssize_t floor_end(self) noexcept nogil:
        cdef Py_ssize_t j = 0
        while j < self.spline.size and not self.nodes[j].active[RISING]:
            j += 1
        return j

    cdef void open_range(self, int side, Py_ssize_t* first, Py_ssize_t* last) noexcept nogil:
        Cone.open_range(self, side, first, last)
        if side == FALLING:
            last[0] = min(last[0], self.floor_end())
        else:
            first[0] = max(first[0], self.floor_start())

    cdef Py_ssize_t link_pieces(self, Py_ssize_t* floor_unknown) noexcept nogil:
        """Make the hazard at each active knot an unknown, one for the floor. Counts them."""
        cdef Py_ssize_t start = self.floor_start(), end = self.floor_end()
        cdef Py_ssize_t left = 0, right, p, unknown = 0
        cdef int side, i
        cdef double per_width
        cdef Link* link
        floor_unknown[0] = 0
        while left < self.spline.size:
            if left == start and start < end:
                for p in range(start, end):
                    link = &self.links[p]
                    link.unknown = unknown
                    link.share[0][0] = link.share[0][1] = 1
                    link.share[1][0] = link.share[1][1] = 0
                left = end
                continue
            side = FALLING if left < start else RISING
            right = self.span_end(left, side)
            per_width = 1 / (self.nodes[right].time - self.nodes[left].time)
            for p in range(left, right):
                link = &self.links[p]
                link.unknown = unknown
                for i in range(2):
                    link.share[0][i] = (self.nodes[right].time - self.nodes[p + i].time) * per_width
                    link.share[1][i] = (self.nodes[p + i].time - self.nodes[left].time) * per_width
            unknown += 1
            floor_unknown[0] += side == FALLING
            left = right
        return unknown + 1

    cdef int find_direction(self, const double* coupling) except -1 nogil:
        cdef Py_ssize_t floor, k, size = self.link_pieces(&floor)
        cdef bint floor_is_zero = not self.nodes[0].active[FALLING]
        self.reduce_banded(size)
        if floor_is_zero:
            self.gradient[floor] = 0
        if coupling == NULL:
            if floor_is_zero:
                self.beside[floor] = 0
                if floor:
                    self.beside[floor - 1] = 0
            for k in range(size):
                self.diagonal[k] = self.firm_curvature(self.diagonal[k], self.gradient[k])
            factor_tridiagonal(self.diagonal, self.beside, size)
            solve_tridiagonal(self.diagonal, self.beside, self.gradient, size)
        else:
            self.reduce_dense(size, coupling)
            for k in range(size):
                if floor_is_zero:
                    self.matrix[floor * size + k] = self.matrix[k * size + floor] = 0
                self.matrix[k * size + k] = self.firm_curvature(
                    self.matrix[k * size + k], self.gradient[k]
                )
            solve_dense(self.matrix, self.gradient, size)
        self.read_direction(self.gradient, size, floor)
        return 0

    cdef void read_direction(
        self, const double* values, Py_ssize_t size, Py_ssize_t floor
    ) noexcept nogil:
        """Turn the unknowns into weights: each is a change of slope, working in from an end."""
        cdef Py_ssize_t i, j, k, stride, last = self.spline.size
        cdef int side
        cdef double slope
        cdef Node* outer
        cdef Node* node
        self.nodes[0].direction[FALLING] = values[floor]
        for side in range(2):
            k = 0 if side == FALLING else size - 1
            stride = 1 if side == FALLING else -1
            outer = &self.nodes[0 if side == FALLING else last]
            for i in range(1, last + 1):
                j = i if side == FALLING else last - i
                node = &self.nodes[j]
                if not node.active[side]:
                    continue
                slope = (values[k] - values[k + stride]) / (stride * (node.time - outer.time))
                if 0 < k < size - 1:
                    outer.direction[side] -= slope
                node.direction[side] = slope
                outer = node
                k += stride

    cdef double scan(self, Criterion criterion) noexcept nogil:
        cdef Py_ssize_t p, size = self.spline.size
        cdef Piece* piece
        cdef double gain = 0, cost = 0, ratio = 1, excess
        cdef Peak* rising_peaks = <Peak*>self.diagonal  # free until the next Newton step
        cdef Peak falling, rising
        cdef bint is_open
        cdef Sweep sweep = start_sweep(criterion)
        for p in range(size - 1, -1, -1):
            piece = &self.spline.pieces[p]
            is_open = piece.start >= self.first_rising
            rising_peaks[p] = sweep_backwards(&sweep, piece) if is_open else Peak(1, -1)

        sweep = start_sweep(criterion)
        for p in range(size):
            piece = &self.spline.pieces[p]
            gain += piece.gain[0] + piece.gain[1]
            cost += piece.cost[0] + piece.cost[1]
            is_open = piece.end <= self.last_falling
            falling = sweep_forwards(&sweep, piece) if is_open else Peak(1, -1)
            rising = rising_peaks[p]
            ratio = max(ratio, falling.ratio, rising.ratio)
            excess = max(falling.ratio, rising.ratio) - 1
            if excess > 1e-11:
                self.propose_nudges(p, excess)
            # Where the hazard is above its floor, the two kinds of knot point to the same place.
            if piece.value[0] >= piece.value[1] or rising.time < 0:
                self.propose_ladder(p, falling.time)
            if piece.value[0] <= piece.value[1] or falling.time < 0:
                self.propose_ladder(p, rising.time)
        return max(ratio, gain / cost) if gain > 0 else ratio

    cdef void propose_nudges(self, Py_ssize_t p, double excess) noexcept nogil:
        """Propose moves of the knots at a piece's ends, on the scale of their other side.

        A peak says little of how far they should go if the piece is far wider, or has no cost.
        """
        cdef Piece* piece = &self.spline.pieces[p]
        cdef bint is_free = piece.cost[0] + piece.cost[1] == 0
        cdef double width = piece.end - piece.start, reach, share
        cdef int i
        for i in range(2):
            if i == 0:
                reach = piece.start - self.nodes[max(p - 2, 0)].time
            else:
                reach = piece.end - self.nodes[min(p + 3, self.spline.size)].time
            if not (is_knot(self, p + i) and (is_free or 64 * fabs(reach) < width)):
                continue
            share = 2
            while share > min(excess, 1) / 4:
                if fabs(reach) * share < width and (is_free or share < 16 * excess):
                    self.propose(self.nodes[p + i].time + reach * share)
                share /= 4

    cdef void propose_ladder(self, Py_ssize_t p, double time) noexcept nogil:
        """Propose a peak, and places on the way to a knot nearby, which should go part of it."""
        cdef Node* left = &self.nodes[p]
        cdef Node* right = &self.nodes[p + 1]
        if not left.time < time < right.time:
            return
        self.propose(time)
        cdef Node* nearest = left if time - left.time < right.time - time else right
        if is_knot(self, nearest - self.nodes):
            self.propose(nearest.time + (time - nearest.time) * 0.6)
            self.propose(nearest.time + (time - nearest.time) * 0.3)
            self.propose(nearest.time + (time - nearest.time) * 0.12)

    cdef int tidy(self, Criterion criterion) except -1 nogil:
        """Remove each piece that holds no failure, by extending its neighbours until they meet."""
        cdef Py_ssize_t j = 0
        cdef bint has_merged
        cdef int side
        self.untangle()
        self.prune()
        while j < self.spline.size:
            has_merged = False
            for side in range(2):
                if (
                    not has_merged
                    and (j > 0 or side == RISING)
                    and self.nodes[j].weight[side] > 0
                    and self.nodes[j + 1].weight[side] > 0
                    and criterion.is_blank(self.nodes[j].time, self.nodes[j + 1].time)
                ):
                    has_merged = self.merge(j, side)
            j = max(j - 1, 0) if has_merged else j + 1
        if self.first_rising < self.last_falling:
            self.sink_floor(criterion)
        return 0

    cdef void untangle(self) noexcept nogil:
        """Restore the order of the knots, which a partial step between two hazards can break.

        For a < b, (b - t)+ + (t - a)+ equals (b - a) + (a - t)+ + (t - b)+.
        """
        cdef Py_ssize_t early = self.floor_end(), late = self.floor_start()
        cdef double weight
        while early < late:
            weight = min(self.nodes[early].weight[RISING], self.nodes[late].weight[FALLING])
            self.nodes[early].weight[RISING] -= weight
            self.nodes[late].weight[FALLING] -= weight
            self.nodes[0].weight[FALLING] += weight * (self.nodes[late].time - self.nodes[early].time)
            if early > 0:
                self.nodes[early].weight[FALLING] += weight
            if late < self.spline.size:
                self.nodes[late].weight[RISING] += weight
            self.advance(0)
            early, late = self.floor_end(), self.floor_start()

    cdef bint merge(self, Py_ssize_t j, int side) except -1 nogil:
        """Move the weights of two neighbours to their centre, which changes nothing outside."""
        cdef double first = self.nodes[j].weight[side], second = self.nodes[j + 1].weight[side]
        cdef double start = self.nodes[j].time, end = self.nodes[j + 1].time
        self.nodes[j].weight[side] = self.nodes[j + 1].weight[side] = 0
        self.add(min(end, start + (end - start) * (second / (first + second))), side, first + second)
        self.prune()
        return True

    cdef int add(self, double time, int side, double weight) except -1 nogil:
        cdef Py_ssize_t j = self.insert(time)
        self.nodes[j].weight[side] += weight
        return 0

    cdef int sink_floor(self, Criterion criterion) except -1 nogil:
        """Lower a floor that holds no failure until its two slopes meet, or it reaches zero."""
        self.advance(0)
        cdef Node* left = &self.nodes[self.floor_start()]
        cdef Node* right = &self.nodes[self.floor_end()]
        cdef double level = self.nodes[0].weight[FALLING], start = left.time, end = right.time
        cdef double fall = left.weight[FALLING], rise = right.weight[RISING]
        if left == self.nodes or rise == 0 or level == 0 or start == end:
            return 0
        if not criterion.is_blank(start, end):
            return 0
        cdef double drop = (end - start) / (1 / fall + 1 / rise)
        if drop < level:
            start = end = min(end, start + drop / fall)
        else:
            drop = level
            start = min(end, start + drop / fall)
            end = max(start, end - drop / rise)
        left.weight[FALLING] = right.weight[RISING] = 0
        self.nodes[0].weight[FALLING] = level - drop
        self.add(start, FALLING, fall)
        self.add(end, RISING, rise)
        self.prune()
        return 0


cdef inline bint is_knot(Cone cone, Py_ssize_t j) noexcept nogil:
    return 0 < j < cone.spline.size and (
        cone.nodes[j].weight[FALLING] > 0 or cone.nodes[j].weight[RISING] > 0
    )
