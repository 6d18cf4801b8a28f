"""The gain, cost and curvature of the right-censored likelihood on one piece."""

cdef enum:  # the sums, each followed by that for the piece's end
    GAIN = 0
    COST = 2
    CURVATURE = 4
    N_SUMS = 7


cdef struct Cells:
    Piece* pieces
    const double* edges
    const double* failures
    const double* at_risk
    double* failures_per_hazard


cdef inline void expand_piece(const Cells* cells, Py_ssize_t p) noexcept nogil:
    cdef Piece* piece = &cells.pieces[p]
    cdef Piece line = piece[0]  # a copy, which no store can be taken to change
    cdef Py_ssize_t cell = line.first_cell, after = line.last_cell + 1, k
    cdef double[N_SUMS] sums
    cdef double start = line.start, exposure, share
    memset(sums, 0, sizeof(sums))
    after -= cells.edges[after] > line.end
    while cell < after:
        if start == cells.edges[cell] and after - cell >= 16:
            add_wide_cells(cells, line, &cell, after, sums)
        else:
            add_cells(&line, sums, &start, &cells.edges[cell + 1], cells, cell)
            cell += 1
        start = cells.edges[cell]
    if after == line.last_cell:  # the piece ends inside this cell, before its failures
        exposure = cells.at_risk[after] * (line.end - start)
        share = (line.end - start) / (line.end - line.start)
        sums[COST] += exposure * share
        sums[COST + 1] += exposure * (2 - share)
    for k in range(2):
        piece.gain[k], piece.cost[k] = sums[GAIN + k], sums[COST + k] / 2
    for k in range(3):
        piece.curvature[k] = sums[CURVATURE + k]


cdef inline dispatched add_wide_cells(
    const Cells* cells, Piece line, Py_ssize_t* cell, Py_ssize_t after, double* sums
) noexcept nogil:
    """Add whole cells, several at a time, and move `cell` past them."""
    cdef Py_ssize_t width = sizeof(Lanes) // sizeof(double), i = cell[0], k
    cdef Cells own = cells[0]
    cdef Lanes[N_SUMS] wide
    memset(wide, 0, sizeof(wide))
    while i + width <= after:
        add_cells(&line, wide, <Lanes*>&own.edges[i], <Lanes*>&own.edges[i + 1], &own, i)
        i += width
    cell[0] = i
    for k in range(N_SUMS * width):
        sums[k // width] += (<double*>wide)[k]


cdef inline void add_cells(
    const Piece* line,
    Real* sums,
    const Real* starts,
    const Real* ends,
    const Cells* cells,
    Py_ssize_t cell,
) noexcept nogil:
    cdef double per_width = 1 / (line.end - line.start)
    cdef Real share0 = (line.end - ends[0]) * per_width
    cdef Real share1 = (ends[0] - line.start) * per_width
    cdef Real exposure = (<const Real*>&cells.at_risk[cell])[0] * (ends[0] - starts[0])
    # The tiny term keeps 0 / 0 out of the cells where both the failures and the hazard are zero.
    cdef Real hazard = line.value[0] * share0 + line.value[1] * share1 + 1e-280
    cdef Real per_hazard = (share0 + share1) / hazard  # 1, which Cython cannot write for lanes
    cdef Real gain = (<const Real*>&cells.failures[cell])[0] * per_hazard, bend = gain * per_hazard
    (<Real*>&cells.failures_per_hazard[cell])[0] = gain
    sums[COST] += exposure * ((line.end - starts[0]) * per_width + share0)
    sums[COST + 1] += exposure * ((starts[0] - line.start) * per_width + share1)
    sums[GAIN] += gain * share0
    sums[GAIN + 1] += gain * share1
    sums[CURVATURE] += bend * share0 * share0
    sums[CURVATURE + 1] += bend * share0 * share1
    sums[CURVATURE + 2] += bend * share1 * share1
