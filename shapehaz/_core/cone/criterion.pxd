from shapehaz._core.workspace cimport Workspace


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


cdef struct Spline:
    Piece* pieces
    Py_ssize_t size


cdef class Criterion(Workspace):
    cdef const double[::1] edges
    cdef Py_ssize_t n_cells
    # The derivative towards a function e is gain(e) - cost(e), where
    #   gain(e) = sum of point_gain * e at the cells' ends + integral of gain_rate * e,
    #   cost(e) = integral of cost_rate * e.
    cdef const double* point_gain
    cdef const double* gain_rate  # NULL stands for zero
    cdef const double* cost_rate  # NULL stands for the hazard itself
    # Curvature between different pieces: rows and columns 2 * piece + end, lower triangle.
    cdef double* coupling  # NULL if there is none

    cdef void locate(self, Spline spline) noexcept nogil
    cdef double best_constant(self) noexcept nogil
    cdef int expand(self, Spline spline) except -1 nogil
    cdef double improvement(self, Spline spline, double step) noexcept nogil
    cdef double step_length(self, Spline spline) noexcept nogil
    cdef double objective(self, Spline spline) noexcept nogil
    cdef double gap(self, Spline spline, double ratio) noexcept nogil
    cdef double scale(self, Spline spline) noexcept nogil
    cdef bint holds_no_failure(self, double start, double end) noexcept nogil


cdef inline double interpolate(const Piece* piece, const double* pair, double t) noexcept nogil:
    return (pair[0] * (piece.end - t) + pair[1] * (t - piece.start)) / (piece.end - piece.start)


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
