"""A piecewise linear hazard, and the derivatives of a criterion on each of its pieces."""


cdef struct Piece:
    # The hazard is linear on (start, end]. Pairs belong to the two linear functions that are 1 at
    # one end of the piece and 0 at the other.
    double start
    double end
    Py_ssize_t first_cell
    Py_ssize_t last_cell
    double value[2]
    double change[2]  # of the value, in the proposed step
    double gain[2]  # the criterion's derivative is gain - cost
    double cost[2]
    double curvature[3]  # minus the Hessian: start-start, start-end, end-end
    double ratio[2]  # at least 1, and gain / cost of each generator here: falling, rising


cdef struct Spline:
    Piece* pieces
    Py_ssize_t size


cdef struct Link:
    # How a piece's end values follow from two consecutive unknowns of the reduced model.
    Py_ssize_t unknown
    double share[2][2]  # of `unknown` and of the next one, each at the two ends
    double residual[2]  # the model's gradient


cdef inline double interpolate(const Piece* piece, const double* pair, double t) noexcept nogil:
    return (pair[0] * (piece.end - t) + pair[1] * (t - piece.start)) / (piece.end - piece.start)


cdef inline double half_width(const Piece* piece) noexcept nogil:
    return (piece.end - piece.start) / 2


cdef inline double dot(const double* first, const double* second) noexcept nogil:
    return first[0] * second[0] + first[1] * second[1]


cdef inline double bilinear(
    const double* curvature, const double* first, const double* second
) noexcept nogil:
    return (
        first[0] * (curvature[0] * second[0] + curvature[1] * second[1])
        + first[1] * (curvature[1] * second[0] + curvature[2] * second[1])
    )


cdef inline double total_gain(Spline spline) noexcept nogil:
    cdef double total = 0
    cdef Py_ssize_t p
    for p in range(spline.size):
        total += dot(spline.pieces[p].gain, spline.pieces[p].value)
    return total


cdef inline double total_cost(Spline spline) noexcept nogil:
    cdef double total = 0
    cdef Py_ssize_t p
    for p in range(spline.size):
        total += dot(spline.pieces[p].cost, spline.pieces[p].value)
    return total


cdef inline double constant_ratio(Spline spline) noexcept nogil:
    """Return the constant's gain over its cost, or 1 if that is more."""
    cdef double gain = 0, cost = 0
    cdef Py_ssize_t p
    for p in range(spline.size):
        gain += spline.pieces[p].gain[0] + spline.pieces[p].gain[1]
        cost += spline.pieces[p].cost[0] + spline.pieces[p].cost[1]
    return gain / cost if gain > cost else 1
