"""What support reduction needs to know of the concave criterion that it maximises."""


cdef class Criterion(Workspace):
    """A concave function of the hazard, on a window that `edges` cuts into cells.

    Every method that takes a spline, other than `expand`, reads the latest expansion.
    """

    cdef const double[::1] edges
    cdef Py_ssize_t n_cells
    # The derivative towards a function e is gain(e) - cost(e), where
    #   gain(e) = sum of point_gain * e at the cells' ends + integral of gain_rate * e,
    #   cost(e) = integral of cost_rate * e.
    cdef const double* point_gain
    cdef const double* gain_rate  # NULL stands for zero
    cdef const double* cost_rate  # NULL stands for the hazard itself
    cdef Coupling coupling  # the curvature between different pieces, or None
    cdef bint is_ready  # whether its kind has been set up in full

    def __init__(self, const double[::1] edges):
        check(self.n_cells == 0, "A criterion is set up only once.")
        check_count("cells", edges.shape[0] - 1, 1)
        check_ascending("edges", edges)
        self.edges = edges
        self.n_cells = edges.shape[0] - 1

    cdef void locate(self, Spline spline) noexcept nogil:
        """Find the cells that each piece overlaps."""
        cdef Py_ssize_t p, cell = 0
        cdef Piece* piece
        for p in range(spline.size):
            piece = &spline.pieces[p]
            piece.first_cell = cell
            if self.edges[cell + 1] <= piece.end:
                cell += rank_of(&self.edges[cell + 1], self.n_cells - cell, piece.end, True)
            piece.last_cell = cell - (self.edges[cell] == piece.end)

    cdef double best_constant(self) noexcept nogil:
        """Return a good constant hazard to start from; 0 only if that is the optimum."""

    cdef int expand(self, Spline spline) except -1 nogil:
        """Compute the gradient and curvature at the spline's values.

        With a coupling, the curvature waits for `refine`.
        """

    cdef int refine(self, Spline spline) except -1 nogil:
        """Expand again on more pieces. With a coupling, they must make the same hazard."""
        return self.expand(spline)

    cdef double improvement(self, Spline spline, double step) noexcept nogil:
        """Return the rise of the criterion when the values move by `step` times their change."""

    cdef double step_length(self, Spline spline) noexcept nogil:
        """Return a share of the quadratic model's step that raises the criterion."""
        return 1

    cdef double objective(self, Spline spline) noexcept nogil:
        """Return the value of the criterion."""

    cdef double gap(self, Spline spline, double ratio) noexcept nogil:
        """Bound the distance to the optimum, given that gain <= ratio * cost on the whole cone."""

    cdef double scale(self, Spline spline) noexcept nogil:
        """Return the size of the criterion, to which tolerances refer."""

    cdef bint holds_no_failure(self, double start, double end) noexcept nogil:
        """Say whether lowering the hazard strictly between two times can do no harm."""
        cdef Py_ssize_t cell = rank_of(&self.edges[0], self.n_cells, start, True) - 1
        while self.edges[cell + 1] < end:
            if self.point_gain[cell] > 0:
                return False
            cell += 1
        return True
