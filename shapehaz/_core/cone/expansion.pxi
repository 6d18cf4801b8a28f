"""The gain, cost and curvature of the right-censored likelihood on one piece."""

cdef enum:  # the sums, each followed by that for the piece's end
    GAIN = 0
    COST = 2
    CURVATURE = 4
    N_SUMS = 7

cdef enum:
    STRIP = 16  # cells, each of which adds to sums of its own, so that the loop vectorises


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
        if start == cells.edges[cell] and after - cell >= STRIP:
            add_whole_cells(cells[0], line, cell, after, sums)
            cell = after
        else:
            add_cell(cells, &line, cell, start, sums, 1)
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


cdef dispatched add_whole_cells(
    Cells cells, Piece line, Py_ssize_t first, Py_ssize_t stop, double* sums
) noexcept nogil:
    cdef Py_ssize_t k
    cdef double[N_SUMS * STRIP] partial
    memset(partial, 0, sizeof(partial))
    while first < stop:
        for k in range(min(stop - first, <Py_ssize_t>STRIP)):
            add_cell(&cells, &line, first + k, cells.edges[first + k], partial + k, STRIP)
        first += STRIP
    for k in range(N_SUMS):
        sums[k] += total_of(partial + k * STRIP, STRIP)


cdef inline void add_cell(
    const Cells* cells, const Piece* line, Py_ssize_t cell, double start, double* sums, int stride
) noexcept nogil:
    """Add a cell from `start` on. The sums lie `stride` apart."""
    cdef double per_width = 1 / (line.end - line.start), end = cells.edges[cell + 1]
    cdef double share0 = (line.end - end) * per_width, share1 = (end - line.start) * per_width
    cdef double exposure = cells.at_risk[cell] * (end - start)
    # The tiny term keeps 0 / 0 out of the cells where both the failures and the hazard are zero.
    cdef double per_hazard = 1 / (line.value[0] * share0 + line.value[1] * share1 + 1e-280)
    cdef double gain = cells.failures[cell] * per_hazard, curvature = gain * per_hazard
    cells.failures_per_hazard[cell] = gain
    sums[COST * stride] += exposure * ((line.end - start) * per_width + share0)
    sums[(COST + 1) * stride] += exposure * ((start - line.start) * per_width + share1)
    sums[GAIN * stride] += gain * share0
    sums[(GAIN + 1) * stride] += gain * share1
    sums[CURVATURE * stride] += curvature * share0 * share0
    sums[(CURVATURE + 1) * stride] += curvature * share0 * share1
    sums[(CURVATURE + 2) * stride] += curvature * share1 * share1
