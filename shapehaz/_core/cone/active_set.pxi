"""Maximising the quadratic model over non-negative weights.

The active generators' weights are free, and the others are zero. Each round activates those that
would raise the model, solves for the active ones, and drops any that come out negative.

`optimise_active` is the inner loop of Lawson and Hanson's (1974) non-negative least squares.
"""

# A derivative below this share of the generator's cost is rounding error.
cdef double NOISE = 2e-14
cdef enum:
    MOST_ADMISSIONS = 30  # for one model; more can only be rounding error going in circles


cdef int maximise_model(Cone cone, double enough) except -1 nogil:
    """Admit generators in rounds, until one adds less than the share `enough` to the gain."""
    cdef int _
    cdef double before
    cone.update_model()
    activate_steepest(cone)
    solve_active(cone)
    for _ in range(MOST_ADMISSIONS):
        before = cone.model.gain()
        if not activate_steepest(cone):
            break
        if not solve_active(cone):
            break
        if enough and cone.model.gain() - before < enough * before:
            break
    return 0


cdef bint solve_active(Cone cone) except -1 nogil:
    """Drop as many generators at once as lets the model rise. Returns whether it did."""
    cdef Py_ssize_t spacing = 8
    if solve_by_dropping(cone, 1):
        return True
    while 8 * spacing < cone.model.size:
        if solve_by_dropping(cone, spacing):
            return True
        spacing *= 4
    return optimise_active(cone)


cdef bint solve_by_dropping(Cone cone, Py_ssize_t spacing) except -1 nogil:
    """Try a short cut to `optimise_active`: drop many negative weights at once.

    That need not raise the model. If it does not, it is undone and False is returned.
    """
    cdef Py_ssize_t j
    cdef double before = cone.model.gain()
    cdef bint has_dropped = True
    for j in range(cone.spline.size + 1):
        cone.nodes[j].saved_shift = cone.nodes[j].shift
        cone.nodes[j].saved_active = cone.nodes[j].active
    while has_dropped:
        cone.find_direction()
        has_dropped = drop_negative(cone, spacing)
        if not has_dropped:
            take_direction(cone)
        cone.update_model()
    if cone.model.gain() > before:
        return True
    for j in range(cone.spline.size + 1):
        cone.nodes[j].shift = cone.nodes[j].saved_shift
        cone.nodes[j].active = cone.nodes[j].saved_active
    cone.update_model()
    return False


cdef bint drop_negative(Cone cone, Py_ssize_t spacing) noexcept nogil:
    """Of the generators that the direction makes negative, drop the first in each neighbourhood.

    That is `spacing` active generators. Returns whether there were any.
    """
    cdef Py_ssize_t j, seen = 0
    cdef int side, first_side = 0
    cdef bint has_dropped = False
    cdef double weight, reach, least_reach = 0
    cdef Node* node
    cdef Node* first = NULL
    for j in range(cone.spline.size + 1):
        node = &cone.nodes[j]
        for side in range(2):
            if not node.active[side]:
                continue
            weight = node.weight[side] + node.shift[side]
            if weight + node.direction[side] <= 0:
                reach = weight / -node.direction[side]
                if first == NULL or reach < least_reach:
                    seen *= first != NULL
                    first, first_side, least_reach, has_dropped = node, side, reach, True
            seen += 1
            if first != NULL and seen >= spacing:
                drop(first, first_side)
                first = NULL
    if first != NULL:
        drop(first, first_side)
    return has_dropped


cdef inline void drop(Node* node, int side) noexcept nogil:
    node.shift[side] = -node.weight[side]
    node.active[side] = False


cdef void take_direction(Cone cone) noexcept nogil:
    cdef Py_ssize_t j
    cdef int side
    for j in range(cone.spline.size + 1):
        for side in range(2):
            if cone.nodes[j].active[side]:
                cone.nodes[j].shift[side] += cone.nodes[j].direction[side]


cdef bint optimise_active(Cone cone) except -1 nogil:
    """Shift to the model's optimum over the active generators, dropping those that vanish.

    Returns whether any weight moved.
    """
    cdef bint has_moved = False, has_arrived = False
    while not has_arrived:
        cone.find_direction()
        has_arrived = follow_direction(cone, &has_moved)
        cone.update_model()
        cone.allow_interrupt(8 * cone.spline.size)
    return has_moved


cdef bint follow_direction(Cone cone, bint* has_moved) noexcept nogil:
    """Go as far as the weights stay non-negative. Returns whether that is the whole way."""
    cdef Py_ssize_t j
    cdef int side
    cdef double reach = 1, weight
    cdef Node* node
    for j in range(cone.spline.size + 1):
        node = &cone.nodes[j]
        for side in range(2):
            weight = max(node.weight[side] + node.shift[side], 0)
            if node.active[side] and weight + node.direction[side] < 0:
                reach = min(reach, weight / -node.direction[side])
    for j in range(cone.spline.size + 1):
        node = &cone.nodes[j]
        for side in range(2):
            if not node.active[side]:
                continue
            weight = max(node.weight[side] + node.shift[side], 0)
            if node.direction[side] < 0 and weight / -node.direction[side] <= reach:
                drop(node, side)
                has_moved[0] |= weight > 0
            else:
                node.shift[side] += reach * node.direction[side]
                has_moved[0] |= weight == 0 and reach * node.direction[side] > 0
    return reach == 1


cdef Py_ssize_t activate_steepest(Cone cone) noexcept nogil:
    """Activate the steepest generator between each two active ones, and count them."""
    cdef Py_ssize_t j, first, last, best, count = 0
    cdef int side
    cdef Node* node = &cone.nodes[0]
    cone.differentiate()
    if not node.active[FALLING] and node.derivative[FALLING] > NOISE * node.cost[FALLING]:
        node.active[FALLING] = True
        count += 1
    for side in range(2):
        cone.open_range(side, &first, &last)
        best = -1
        for j in range(first, last + 1):
            node = &cone.nodes[j]
            if (
                not node.active[side]
                and (cone.shares_nodes or not node.active[1 - side])
                and node.derivative[side] > NOISE * node.cost[side]
                and (best < 0 or node.derivative[side] > cone.nodes[best].derivative[side])
            ):
                best = j
            if best >= 0 and (j == last or node.active[side]):
                cone.nodes[best].active[side] = True
                count += 1
                best = -1
    return count
