from shapehaz._core.cone.pieces cimport Link, Spline
from shapehaz._core.cone.skyline cimport Skyline
from shapehaz._core.workspace cimport Workspace


cdef struct Bundle:
    # Sums over the rows that start in one piece and end in a later one, weighted by their
    # curvature. A row's head and tail are its integrals of those two pieces' functions.
    int first
    int last
    double total
    double head[2]
    double tail[2]
    double head_tail[2][2]


cdef class Coupling(Workspace):
    cdef Bundle* bundles  # in the order of their first pieces, and then of their last
    cdef Py_ssize_t n_bundles
    cdef Py_ssize_t longest  # that the matrix holds in full, in pieces
    cdef bint is_complete  # whether that is all of them
    cdef Skyline matrix
    # Scratch, with room for `capacity` pieces.
    cdef Py_ssize_t capacity
    cdef double* ending  # by a bundle's last piece; zero between uses
    cdef double* passing
    cdef double* reaching
    cdef double* by_unknown

    cdef int reserve(self, Py_ssize_t n_pieces) except -1 nogil
    cdef void multiply(self, Spline spline, const double* x, double* y) noexcept nogil
    cdef void pass_inwards(self, Py_ssize_t i) noexcept nogil
    cdef int reduce(self, Spline spline, const Link* links, Py_ssize_t size) except -1 nogil
    cdef int lay_out(self, Spline spline, const Link* links, Py_ssize_t size) except -1 nogil
    cdef void add_passing(self, Spline spline, const Link* links) noexcept nogil
    cdef void find_row(
        self, Spline spline, const Link* links, Py_ssize_t early, Py_ssize_t i, Py_ssize_t reach
    ) noexcept nogil
    cdef void add_row(self, const Link* link, Py_ssize_t end) noexcept nogil
