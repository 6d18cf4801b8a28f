from shapehaz._core.cone.cone cimport Cone


cdef struct Moment:
    # The model's derivative towards some function, and that function's cost.
    double residual
    double cost


cdef class ConvexCone(Cone):
    cdef Moment differentiate_span(
        self, Py_ssize_t left, Py_ssize_t right, int side
    ) noexcept nogil
    cdef Moment differentiate_floor(
        self, Py_ssize_t start, Py_ssize_t end, int side, Moment passed
    ) noexcept nogil
    cdef Py_ssize_t floor_start(self) noexcept nogil
    cdef Py_ssize_t floor_end(self) noexcept nogil
    cdef Py_ssize_t link_pieces(self, Py_ssize_t* floor_unknown) noexcept nogil
    cdef void read_direction(
        self, const double* values, Py_ssize_t size, Py_ssize_t floor
    ) noexcept nogil
