"""Where a convex hazard's knots should go next, and which of them are really one."""

cdef enum:
    MOST_SLIDES = 8


cdef struct Scan:
    Spline spline
    Sweep start
    double last_falling
    double first_rising
    Peak* falling  # on each piece
    Peak* rising


cdef void sweep_side(void* context, Py_ssize_t side) noexcept nogil:
    cdef Scan* scan = <Scan*>context
    cdef Sweep sweep = scan.start
    cdef Piece* pieces = scan.spline.pieces
    cdef Py_ssize_t p
    cdef bint is_open
    if side == FALLING:
        for p in range(scan.spline.size):
            is_open = pieces[p].end <= scan.last_falling
            scan.falling[p] = sweep_forwards(&sweep, &pieces[p]) if is_open else Peak(1, -1)
    else:
        for p in range(scan.spline.size - 1, -1, -1):
            is_open = pieces[p].start >= scan.first_rising
            scan.rising[p] = sweep_backwards(&sweep, &pieces[p]) if is_open else Peak(1, -1)


cdef class FreeKnotCone(ConvexCone):
    """The convex cone with knots anywhere in the window."""

    cdef bint has_slid  # since the last scan, which then need not propose small moves

    cdef double scan(self, Criterion criterion) except? -1 nogil:
        cdef Py_ssize_t p, size = self.spline.size
        cdef Piece* piece
        cdef double ratio = 1, excess
        cdef Peak falling, rising
        # The model's room is free until the next Newton step.
        cdef Scan scan = Scan(
            self.spline,
            start_sweep(criterion),
            self.last_falling,
            self.first_rising,
            <Peak*>self.model.pairs,
            <Peak*>self.model.diagonal,
        )
        criterion.allow_threads(criterion.n_cells)
        criterion.parallel_for(sweep_side, &scan, 2, criterion.n_cells)
        for p in range(size):
            piece = &self.spline.pieces[p]
            falling, rising = scan.falling[p], scan.rising[p]
            piece.ratio[FALLING], piece.ratio[RISING] = falling.ratio, rising.ratio
            ratio = max(ratio, falling.ratio, rising.ratio)
            excess = max(falling.ratio, rising.ratio) - 1
            if excess < self.negligible:
                continue
            self.propose_evenly(criterion, p, self.parts)
            if excess > 1e-11:
                self.propose_moves(p, excess)
            # Where the hazard is above its floor, the two kinds of knot point to the same place.
            if piece.value[0] >= piece.value[1] or rising.time < 0:
                self.propose_towards(p, falling.time)
            if piece.value[0] <= piece.value[1] or falling.time < 0:
                self.propose_towards(p, rising.time)
        self.has_slid = False
        return max(ratio, constant_ratio(self.spline))

    cdef void propose_moves(self, Py_ssize_t p, double excess) noexcept nogil:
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

    cdef void propose_towards(self, Py_ssize_t p, double time) noexcept nogil:
        """Propose a peak, and places on the way to a knot nearby, which should go part of it."""
        cdef Node* left = &self.nodes[p]
        cdef Node* right = &self.nodes[p + 1]
        if not left.time < time < right.time:
            return
        self.propose(time)
        cdef Node* nearest = left if time - left.time < right.time - time else right
        if is_knot(self, nearest - self.nodes) and not self.has_slid:
            self.propose(nearest.time + (time - nearest.time) * 0.5)
            self.propose(nearest.time + (time - nearest.time) * 0.2)

    cdef int simplify(self, Criterion criterion) except -1 nogil:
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
                    and self.may_merge(criterion, j, j + 1)
                    and self.can_place(j, side)
                ):
                    self.merge(j, side)
                    has_merged = True
            j = max(j - 1, 0) if has_merged else j + 1
        if self.first_rising < self.last_falling:
            self.sink_floor(criterion)
        return 0

    cdef int settle(self, Criterion criterion, double enough) except -1 nogil:
        cdef Py_ssize_t _, j
        self.advance(0)
        for _ in range(MOST_SLIDES):
            self.refresh()
            criterion.expand(self.spline)
            if not slide(self, criterion) > enough:
                break
        self.has_slid = True
        for j in range(1, self.spline.size):
            self.has_slid &= not is_too_sharp(self, j)
        return 0

    def merge_close_knots(self):
        """Merge knots that are far closer to each other than to the rest, whatever that costs."""
        self.advance(0)
        self.simplify(None)

    cdef bint may_merge(
        self, Criterion criterion, Py_ssize_t left, Py_ssize_t right
    ) noexcept nogil:
        cdef double start = self.nodes[left].time, end = self.nodes[right].time
        if criterion is not None:
            return criterion.holds_no_failure(start, end)
        cdef double room = INFINITY
        if left > 0:
            room = start - self.nodes[left - 1].time
        if right < self.spline.size:
            room = min(room, self.nodes[right + 1].time - end)
        return 1000 * (end - start) < room < INFINITY

    cdef bint can_place(self, Py_ssize_t j, int side) noexcept nogil:
        """Say whether floats are fine enough for a merged knot. Far from 0 they may not be."""
        cdef Py_ssize_t i
        cdef double weight = self.nodes[j].weight[side] + self.nodes[j + 1].weight[side]
        cdef double time = self.nodes[j + side].time, hazard = self.nodes[0].weight[FALLING]
        for i in range(self.spline.size + 1):
            if side == RISING:
                hazard += self.nodes[i].weight[side] * max(time - self.nodes[i].time, 0)
            else:
                hazard += self.nodes[i].weight[side] * max(self.nodes[i].time - time, 0)
        return weight * time * DBL_EPSILON < 1e-7 * hazard

    cdef void untangle(self) noexcept nogil:
        """Restore the order of the knots, which a partial step between two hazards can break.

        For a < b, (b - t)+ + (t - a)+ equals (b - a) + (a - t)+ + (t - b)+.
        """
        cdef Py_ssize_t early = self.floor_end(), late = self.floor_start()
        cdef double weight, distance
        while early < late:
            weight = min(self.nodes[early].weight[RISING], self.nodes[late].weight[FALLING])
            self.nodes[early].weight[RISING] -= weight
            self.nodes[late].weight[FALLING] -= weight
            distance = self.nodes[late].time - self.nodes[early].time
            self.nodes[0].weight[FALLING] += weight * distance
            if early > 0:
                self.nodes[early].weight[FALLING] += weight
            if late < self.spline.size:
                self.nodes[late].weight[RISING] += weight
            self.advance(0)
            early, late = self.floor_end(), self.floor_start()

    cdef int merge(self, Py_ssize_t j, int side) except -1 nogil:
        """Move the weights of two neighbours to their centre, which changes nothing outside."""
        cdef double first = self.nodes[j].weight[side], second = self.nodes[j + 1].weight[side]
        cdef double start = self.nodes[j].time, end = self.nodes[j + 1].time
        self.nodes[j].weight[side] = self.nodes[j + 1].weight[side] = 0
        cdef double centre = min(end, start + (end - start) * (second / (first + second)))
        self.add(centre, side, first + second)
        self.prune()
        return 0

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
        if not self.may_merge(criterion, left - self.nodes, right - self.nodes):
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
