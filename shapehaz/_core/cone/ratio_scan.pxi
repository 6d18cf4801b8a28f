"""The exact maximum of gain / cost over all knots of a hinge function, in one pass.

As the knot moves away from an end of the window, gain and cost are twice-integrated densities:
polynomials within a cell, carried from cell to cell by running sums of positive terms.
"""

cdef enum:
    SKIP = 32  # cells that are crossed at once, if no peak can lie among them


cdef struct Cubic:
    # A value and its first three derivatives, by the distance that the knot has moved.
    double value
    double slope
    double second
    double third


cdef struct Sweep:
    const double* edges
    const double* point_gain
    const double* gain_rate
    const double* cost_rate
    Cubic gain
    Cubic cost


cdef struct Peak:
    double ratio  # the largest on a piece, or 1 if that is larger
    double time  # of the best local maximum above 1 inside the piece; -1 if there is none


cdef inline double cubic_at(const Cubic* cubic, double s) noexcept nogil:
    return cubic.value + s * (cubic.slope + s * (cubic.second / 2 + s * cubic.third / 6))


cdef inline double best_distance(
    const Cubic* gain, const Cubic* cost, double ratio, double width
) noexcept nogil:
    """Return where on [0, width] gain - ratio * cost stops rising."""
    cdef double slope = gain.slope - ratio * cost.slope
    cdef double fall = ratio * cost.second - gain.second
    cdef double discriminant = fall * fall + 2 * slope * ratio * cost.third
    if gain.second > 0 and fall <= 0:
        return width  # convex, and its value at 0 belongs to the cell before
    if slope <= 0:
        return 0
    if discriminant < 0:
        return width
    return min(width, 2 * slope / (fall + sqrt(discriminant)))


cdef inline double improve_ratio(
    Cubic gain, Cubic cost, double width, double* ratio
) noexcept nogil:
    """Raise `ratio` to a cell's maximum, as Dinkelbach (1967) does. Returns its place, or -1."""
    cdef double place = -1, s, gained, spent
    cdef int _
    for _ in range(200):
        s = best_distance(&gain, &cost, ratio[0], width)
        gained, spent = cubic_at(&gain, s), cubic_at(&cost, s)
        if not gained > ratio[0] * spent:
            break
        place = s
        if not spent > 0:
            ratio[0] = INFINITY
        elif gained / spent > ratio[0]:
            ratio[0] = gained / spent
            continue
        break
    return place


cdef inline bint may_pass(
    const Cubic* gain, const Cubic* cost, double width, double next_gain, double ratio
) noexcept nogil:
    """The gain lies below its chord and the cost above its tangent, which rules out most cells."""
    return max(
        gain.value - ratio * cost.value, next_gain - ratio * (cost.value + width * cost.slope)
    ) > 0


cdef inline bint skip_block(
    const Sweep* sweep, Py_ssize_t first, bint forwards, double ratio, Cubic* gain, Cubic* cost
) noexcept nogil:
    """Cross the whole cells from `first` on, if the ratio stays below `ratio` or keeps rising."""
    cdef double[4] sums
    cdef double width = sweep.edges[first + SKIP] - sweep.edges[first], sign = 2 * forwards - 1
    sum_block(sweep, first, sweep.edges[first + SKIP * forwards], sums)
    cdef double next_gain = gain.value + width * gain.slope + sign * sums[1]
    cdef double next_cost = cost.value + width * cost.slope + sign * sums[3] / 2
    if may_pass(gain, cost, width, next_gain, ratio):
        if gain.slope * next_cost <= next_gain * (cost.slope + sums[2]):
            return False
    gain.value, gain.slope = next_gain, gain.slope + sums[0]
    cost.value, cost.slope = next_cost, cost.slope + sums[2]
    return True


cdef inline dispatched sum_block(
    const Sweep* sweep, Py_ssize_t first, double far, double* sums
) noexcept nogil:
    """Sum the gain and the cost, each followed by its moment about `far`: the cost's twice."""
    cdef Py_ssize_t k, j, cell
    cdef double[4][4] partial  # each sum in four strands, so that the outer loop vectorises
    cdef double gain, gain_moment, cost, cost_moment, start, end, cell_cost
    for k in range(4):
        gain = gain_moment = cost = cost_moment = 0
        for j in range(SKIP // 4):
            cell = first + 4 * j + k
            start, end = sweep.edges[cell], sweep.edges[cell + 1]
            cell_cost = sweep.cost_rate[cell] * (end - start)
            gain += sweep.point_gain[cell]
            gain_moment += sweep.point_gain[cell] * (far - end)
            cost += cell_cost
            cost_moment += cell_cost * ((far - start) + (far - end))
        partial[0][k], partial[1][k] = gain, gain_moment
        partial[2][k], partial[3][k] = cost, cost_moment
    for k in range(4):
        sums[k] = partial[k][0] + partial[k][1] + partial[k][2] + partial[k][3]


cdef inline Peak sweep_piece(
    Sweep* sweep, const Piece* piece, bint forwards, bint is_plain
) noexcept nogil:
    """Carry the sweep across a piece. `is_plain` promises a cost rate and no gain rate."""
    cdef Cubic gain = sweep.gain, cost = sweep.cost
    cdef Peak peak = Peak(1, -1)
    cdef Py_ssize_t count = piece.last_cell - piece.first_cell + 1, i = 0, cell
    cdef double near = piece.start if forwards else piece.end, far, width, place
    cdef double next_gain, next_cost, next_cost_slope, sign = 1 if forwards else -1
    gain.second = gain.third = cost.third = 0
    if not is_plain and sweep.cost_rate == NULL:
        cost.third = sign * (piece.value[1] - piece.value[0]) / (piece.end - piece.start)

    while i < count:
        cell = piece.first_cell + i if forwards else piece.last_cell - i
        if is_plain and i % SKIP == 1 and i + SKIP < count and skip_block(
            sweep, cell if forwards else cell + 1 - SKIP, forwards, peak.ratio, &gain, &cost
        ):
            near = sweep.edges[cell + SKIP if forwards else cell + 1 - SKIP]
            i += SKIP
            continue
        if forwards:
            far = min(sweep.edges[cell + 1], piece.end)
        else:
            far = max(sweep.edges[cell], piece.start)
            if sweep.edges[cell + 1] <= near:
                gain.slope += sweep.point_gain[cell]
        width = far - near if forwards else near - far

        if is_plain:
            cost.second = sweep.cost_rate[cell]
            next_gain = gain.value + width * gain.slope
            next_cost_slope = cost.slope + width * cost.second
            next_cost = cost.value + width / 2 * (cost.slope + next_cost_slope)
        else:
            if sweep.cost_rate == NULL:
                cost.second = interpolate(piece, piece.value, near)
            else:
                cost.second = sweep.cost_rate[cell]
                gain.second = sweep.gain_rate[cell]
            next_gain = gain.value + width * (gain.slope + width / 2 * gain.second)
            next_cost_slope = cost.slope + width * (cost.second + width / 2 * cost.third)
            next_cost = cubic_at(&cost, width)

        # A linear gain over a convex cost has one peak, so a ratio that is still rising can wait.
        if may_pass(&gain, &cost, width, next_gain, peak.ratio) and (
            gain.second > 0 or i == count - 1
            or gain.slope * next_cost <= next_gain * next_cost_slope
        ):
            place = improve_ratio(gain, cost, width, &peak.ratio)
            if place == width and i < count - 1:
                peak.time = far
            elif 0 <= place < width and (i or place):
                peak.time = near + sign * place

        gain.value, cost.value, cost.slope = next_gain, next_cost, next_cost_slope
        if not is_plain:
            gain.slope += width * gain.second
        if forwards and sweep.edges[cell + 1] <= far:
            gain.slope += sweep.point_gain[cell]
        near, i = far, i + 1
    sweep.gain, sweep.cost = gain, cost
    return peak


cdef inline Peak sweep_forwards(Sweep* sweep, const Piece* piece) noexcept nogil:
    # Constant arguments let the compiler make a tight loop for each case.
    if sweep.gain_rate == NULL and sweep.cost_rate != NULL:
        return sweep_piece(sweep, piece, True, True)
    return sweep_piece(sweep, piece, True, False)


cdef inline Peak sweep_backwards(Sweep* sweep, const Piece* piece) noexcept nogil:
    if sweep.gain_rate == NULL and sweep.cost_rate != NULL:
        return sweep_piece(sweep, piece, False, True)
    return sweep_piece(sweep, piece, False, False)


cdef inline Sweep start_sweep(Criterion criterion) noexcept nogil:
    cdef Cubic zero = Cubic(0, 0, 0, 0)
    return Sweep(
        &criterion.edges[0],
        criterion.point_gain,
        criterion.gain_rate,
        criterion.cost_rate,
        zero,
        zero,
    )
