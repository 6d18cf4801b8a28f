"""Non-negative convex hazards: sums of a constant, (knot - t)+ and (t - knot)+.

The active falling knots all precede the rising ones, with a flat floor between them. That makes
the weights unique, and the model tridiagonal in the hazard's values at the knots.
"""

cdef struct Moment:
    # The model's derivative towards some function, and that function's cost.
    double residual
    double cost


cdef class ConvexCone(Cone):

    def __cinit__(self):
        self.shares_nodes = True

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
            right = end if left == start < end else span_end(self, left, left >= end)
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
            add_moment(self, &from_left, p, distance)
            share = (end - node.time) / (end - start)
            if p + 1 < right:
                node.derivative[side] = -share * from_left.residual
                node.cost[side] = share * from_left.cost
        for p in range(right - 1, left - 1, -1):
            node = &self.nodes[p]
            distance[0], distance[1] = end - node.time, end - self.nodes[p + 1].time
            add_moment(self, &from_right, p, distance)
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
            derivative += width * (passed.residual + self.model.links[p].residual[side])
            cost += width * (passed.cost + piece.cost[side])
            passed.residual += self.model.links[p].residual[0] + self.model.links[p].residual[1]
            passed.cost += piece.cost[0] + piece.cost[1]
            node = &self.nodes[p + 1 - side]
            node.derivative[side], node.cost[side] = derivative, cost
        return passed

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
        cdef double per_width, time
        cdef Link* link
        floor_unknown[0] = 0
        while left < self.spline.size:
            if left == start and start < end:
                for p in range(start, end):
                    link = &self.model.links[p]
                    link.unknown = unknown
                    link.share[0][0] = link.share[0][1] = 1
                    link.share[1][0] = link.share[1][1] = 0
                left = end
                continue
            side = FALLING if left < start else RISING
            right = span_end(self, left, side)
            per_width = 1 / (self.nodes[right].time - self.nodes[left].time)
            for p in range(left, right):
                link = &self.model.links[p]
                link.unknown = unknown
                for i in range(2):
                    time = self.nodes[p + i].time
                    link.share[0][i] = (self.nodes[right].time - time) * per_width
                    link.share[1][i] = (time - self.nodes[left].time) * per_width
            unknown += 1
            floor_unknown[0] += side == FALLING
            left = right
        return unknown + 1

    cdef int find_direction(self) except -1 nogil:
        cdef Py_ssize_t floor, size = self.link_pieces(&floor)
        cdef Py_ssize_t pinned = -1 if self.nodes[0].active[FALLING] else floor
        self.model.reduce(size, pinned)
        self.model.solve(self.model.gradient)
        self.read_direction(self.model.gradient, size, floor)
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


cdef inline void add_moment(
    Cone cone, Moment* moment, Py_ssize_t p, const double* pair
) noexcept nogil:
    moment.residual += dot(cone.model.links[p].residual, pair)
    moment.cost += dot(cone.spline.pieces[p].cost, pair)


cdef inline Py_ssize_t span_end(Cone cone, Py_ssize_t left, int side) noexcept nogil:
    left += 1
    while left < cone.spline.size and not cone.nodes[left].active[side]:
        left += 1
    return left
