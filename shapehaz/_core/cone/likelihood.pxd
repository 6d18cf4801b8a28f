from shapehaz._core.cone.criterion cimport Criterion
from shapehaz._core.cone.expansion cimport Cells
from shapehaz._core.cone.pieces cimport Piece, Spline


cdef class Likelihood(Criterion):
    cdef const double[::1] failures
    cdef const double[::1] at_risk
    cdef double* failures_per_hazard
    cdef double failure_weight
    cdef double total_weight

    cdef Cells cells_of(self, Spline spline) noexcept nogil
    cdef double steepest_fall(self, const Piece* piece) noexcept nogil
