"""The least-squares criterion, as a maximum: the integral of h dH, minus half that of h**2."""


cdef class LeastSquares(Criterion):
    """The empirical cumulative hazard H has `jumps` at each cell's end."""

    cdef const double[::1] jumps

    def __init__(self, const double[::1] edges, const double[::1] jumps):
        Criterion.__init__(self, edges)
        check_length("jumps", jumps.shape[0], self.n_cells)
        self.jumps = jumps
        self.point_gain = &jumps[0]
        self.is_ready = True

    cdef double best_constant(self) noexcept nogil:
        cdef Py_ssize_t cell
        cdef double total = 0
        for cell in range(self.n_cells):
            total += self.jumps[cell]
        return total / (self.edges[self.n_cells] - self.edges[0])

    cdef int expand(self, Spline spline) except -1 nogil:
        cdef Py_ssize_t p
        self.locate(spline)
        for p in range(spline.size):
            expand_squares(&spline.pieces[p], &self.edges[1], self.point_gain)
        return self.allow_interrupt(self.n_cells + spline.size)

    cdef double improvement(self, Spline spline, double step) noexcept nogil:
        cdef Py_ssize_t p
        cdef double total = 0
        cdef Piece* piece
        for p in range(spline.size):
            piece = &spline.pieces[p]
            total += dot(piece.gain, piece.change) - dot(piece.cost, piece.change)
            total -= step / 2 * bilinear(piece.curvature, piece.change, piece.change)
        return step * total

    cdef double objective(self, Spline spline) noexcept nogil:
        return total_gain(spline) - total_cost(spline) / 2

    cdef double gap(self, Spline spline, double ratio) noexcept nogil:
        # For every g in the cone, gain(g) - |g|**2 / 2 <= ratio <g, h> - |g|**2 / 2, and that
        # is at most |ratio h|**2 / 2.
        if ratio == INFINITY:
            return INFINITY
        return ratio * ratio * total_cost(spline) / 2 - self.objective(spline)

    cdef double scale(self, Spline spline) noexcept nogil:
        return total_cost(spline) / 2


cdef void expand_squares(Piece* piece, const double* ends, const double* jumps) noexcept nogil:
    cdef double width = piece.end - piece.start, gain0 = 0, gain1 = 0
    cdef Py_ssize_t cell, last = piece.last_cell
    for cell in range(piece.first_cell, last + (ends[last] <= piece.end)):
        gain0 += jumps[cell] * (piece.end - ends[cell])
        gain1 += jumps[cell] * (ends[cell] - piece.start)
    piece.gain[0], piece.gain[1] = gain0 / width, gain1 / width
    piece.cost[0] = width * (2 * piece.value[0] + piece.value[1]) / 6
    piece.cost[1] = width * (piece.value[0] + 2 * piece.value[1]) / 6
    piece.curvature[0], piece.curvature[1], piece.curvature[2] = width / 3, width / 6, width / 3
