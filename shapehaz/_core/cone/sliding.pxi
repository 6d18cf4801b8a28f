"""Newton steps that move a convex hazard's knots as well as its weights.

The hazard is the greatest of some lines, so give each piece two end values of its own. If the
lines that meet at a knot come to differ there by j, and their slopes differ by w, the knot moves
by j / w. The sliver between them costs c j**2 / 2 w, at the cost rate c. That is a spring between
the two values, so the curvature is still tridiagonal.
"""


cdef struct Floor:
    # The nodes between which the hazard is least, and flat.
    Py_ssize_t start
    Py_ssize_t end


cdef inline double slide(ConvexCone cone, Criterion criterion) noexcept nogil:
    """Take a step from a fresh expansion, and return twice what the model promised.

    That is 0 if the step had to be cut short, as other knots are then needed.
    """
    cdef Floor floor = Floor(cone.floor_start(), cone.floor_end())
    cdef double promise = find_changes(cone, criterion, floor)
    find_shifts(cone, floor)
    cdef double step = criterion.step_length(cone.spline)
    cdef Py_ssize_t _, j
    for _ in range(3):
        if stays_feasible(cone, floor, step):
            move(cone, floor, step)
            return promise * (step == 1)
        step /= 2
    for j in range(cone.spline.size + 1):  # a singular model leaves them infinite
        cone.nodes[j].shift[FALLING] = cone.nodes[j].shift[RISING] = 0
    return 0


cdef inline bint is_movable(ConvexCone cone, Py_ssize_t j) noexcept nogil:
    cdef double time = cone.nodes[j].time
    return (
        0 < j < cone.spline.size
        and cone.last_falling != time != cone.first_rising
        and not is_too_sharp(cone, j)
    )


cdef inline bint is_too_sharp(ConvexCone cone, Py_ssize_t j) noexcept nogil:
    """Say whether the rounding of an inner knot's place would show in the hazard."""
    cdef double height = max(cone.spline.pieces[j - 1].value[0], cone.spline.pieces[j].value[1])
    return slope_change(&cone.nodes[j], 0) * cone.nodes[j].time * DBL_EPSILON > 1e-12 * height


cdef inline double slope_change(const Node* node, double step) noexcept nogil:
    return node.weight[FALLING] + node.weight[RISING] + step * (
        node.shift[FALLING] + node.shift[RISING]
    )


cdef inline double find_changes(ConvexCone cone, Criterion criterion, Floor floor) noexcept nogil:
    """Solve the model for each piece's `change`. The floor stays flat, and at zero if it is."""
    cdef Py_ssize_t p, k = 0, size = cone.spline.size, pinned = -1
    cdef double* diagonal = cone.model.diagonal
    cdef double* off_diagonal = cone.model.pairs
    cdef double* x = cone.model.vectors
    cdef double spring, promise = 0
    cdef Piece* piece
    cdef bint is_sloped
    diagonal[0] = x[0] = 0
    for p in range(size):
        piece = &cone.spline.pieces[p]
        if is_movable(cone, p):
            spring = piece.value[0]
            if criterion.cost_rate:
                spring = criterion.cost_rate[piece.first_cell]
            spring /= slope_change(&cone.nodes[p], 0)
            diagonal[k] += spring
            off_diagonal[k], diagonal[k + 1], x[k + 1] = -spring, spring, 0
            k += 1
        cone.model.links[p].unknown = k
        is_sloped = not floor.start <= p < floor.end
        off_diagonal[k] = piece.curvature[1]
        diagonal[k + 1] = x[k + 1] = 0
        diagonal[k] += piece.curvature[0] + 2 * piece.curvature[1] * (not is_sloped)
        diagonal[k + is_sloped] += piece.curvature[2]
        x[k] += piece.gain[0] - piece.cost[0]
        x[k + is_sloped] += piece.gain[1] - piece.cost[1]
        k += is_sloped
    if cone.nodes[0].weight[FALLING] == 0:
        pinned = cone.model.links[floor.start].unknown if floor.start < size else k
        diagonal[pinned] = 1
        x[pinned] = off_diagonal[pinned] = off_diagonal[pinned - (pinned > 0)] = 0
    factor_tridiagonal(diagonal, off_diagonal, k + 1)
    solve_tridiagonal(diagonal, off_diagonal, x, x, k + 1)
    for p in range(size):
        piece, k = &cone.spline.pieces[p], cone.model.links[p].unknown
        piece.change[0], piece.change[1] = x[k], x[k + (not floor.start <= p < floor.end)]
        for k in range(2):
            promise += (piece.gain[k] - piece.cost[k]) * piece.change[k]
    return promise


cdef inline void find_shifts(ConvexCone cone, Floor floor) noexcept nogil:
    """Turn the changes into those of the slopes at each knot, and of the floor."""
    cdef Py_ssize_t p
    cdef int side
    cdef double slope
    cdef Piece* piece
    for p in range(cone.spline.size):
        piece, side = &cone.spline.pieces[p], FALLING if p < floor.start else RISING
        slope = (piece.change[1] - piece.change[0]) / (piece.end - piece.start)
        cone.nodes[p].shift[side] += slope
        cone.nodes[p + 1].shift[side] -= slope
    cone.nodes[cone.spline.size].shift[RISING] = 0
    cone.nodes[0].shift[FALLING] = (
        cone.spline.pieces[floor.start].change[0] if floor.start < cone.spline.size
        else cone.spline.pieces[floor.start - 1].change[1]
    )


cdef inline double displacement(ConvexCone cone, Py_ssize_t j, double step) noexcept nogil:
    if not is_movable(cone, j):
        return 0
    cdef double jump = cone.spline.pieces[j - 1].change[1] - cone.spline.pieces[j].change[0]
    return step * jump / slope_change(&cone.nodes[j], step)


cdef inline double floor_after(ConvexCone cone, Floor floor, double step) noexcept nogil:
    cdef Node* lowest = &cone.nodes[floor.start]
    cdef double slope = lowest.weight[RISING] + step * lowest.shift[RISING]
    return (
        cone.nodes[0].weight[FALLING] + step * cone.nodes[0].shift[FALLING]
        + slope * displacement(cone, floor.start, step)
    )


cdef inline bint stays_feasible(ConvexCone cone, Floor floor, double step) noexcept nogil:
    """Say whether the knots keep their order, and every weight at least half of itself.

    A weight on its way to zero is left to the active set, which makes it exactly that.
    """
    cdef Py_ssize_t j
    cdef double before = -INFINITY, time
    cdef Node* node
    for j in range(cone.spline.size + 1):
        node = &cone.nodes[j]
        time = node.time + displacement(cone, j, step)
        if not (
            time > before
            and (j == 0 or node.weight[FALLING] + 2 * step * node.shift[FALLING] >= 0)
            and node.weight[RISING] + 2 * step * node.shift[RISING] >= 0
        ):
            return False
        before = time
    return 2 * floor_after(cone, floor, step) >= cone.nodes[0].weight[FALLING]


cdef inline void move(ConvexCone cone, Floor floor, double step) noexcept nogil:
    cdef Py_ssize_t j
    cdef double level = floor_after(cone, floor, step)
    for j in range(1, cone.spline.size):
        cone.model.spare[j] = displacement(cone, j, step)
    for j in range(1, cone.spline.size):
        cone.nodes[j].time += cone.model.spare[j]
    cone.nodes[0].weight[FALLING], cone.nodes[0].shift[FALLING] = level, 0
    cone.advance(step)
