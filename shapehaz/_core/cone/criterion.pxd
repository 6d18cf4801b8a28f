from shapehaz._core.cone.coupling cimport Coupling
from shapehaz._core.cone.pieces cimport Spline
from shapehaz._core.workspace cimport Workspace


cdef class Criterion(Workspace):
    cdef const double[::1] edges
    cdef Py_ssize_t n_cells
    # The derivative towards a function e is gain(e) - cost(e), where
    #   gain(e) = sum of point_gain * e at the cells' ends + integral of gain_rate * e,
    #   cost(e) = integral of cost_rate * e.
    cdef const double* point_gain
    cdef const double* gain_rate  # NULL stands for zero
    cdef const double* cost_rate  # NULL stands for the hazard itself
    cdef Coupling coupling  # the curvature between different pieces, or None

    cdef void locate(self, Spline spline) noexcept nogil
    cdef double best_constant(self) noexcept nogil
    cdef int expand(self, Spline spline) except -1 nogil
    cdef int refine(self, Spline spline) except -1 nogil
    cdef double improvement(self, Spline spline, double step) noexcept nogil
    cdef double step_length(self, Spline spline) noexcept nogil
    cdef double objective(self, Spline spline) noexcept nogil
    cdef double gap(self, Spline spline, double ratio) noexcept nogil
    cdef double scale(self, Spline spline) noexcept nogil
    cdef bint holds_no_failure(self, double start, double end) noexcept nogil
