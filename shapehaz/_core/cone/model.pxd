from shapehaz._core.cone.coupling cimport Coupling
from shapehaz._core.cone.pieces cimport Link, Spline
from shapehaz._core.workspace cimport Workspace


cdef class QuadraticModel(Workspace):
    cdef Spline* spline  # its cone's
    cdef Coupling coupling  # its criterion's
    cdef Link* links
    # The reduced model: its gradient, and the tridiagonal curvature of the pieces themselves.
    cdef Py_ssize_t size
    cdef Py_ssize_t pinned
    cdef double* gradient
    cdef double* diagonal
    cdef double* beside
    # Scratch.
    cdef double* spare  # one vector, for the cone
    cdef double* pairs  # two, with a pair for each piece
    cdef double* vectors  # five

    cdef int reserve(self, Py_ssize_t n_nodes) except -1 nogil
    cdef void update_residuals(self) noexcept nogil
    cdef int reduce(self, Py_ssize_t size, Py_ssize_t pinned) except -1 nogil
    cdef int factor_coupled(self) except -1 nogil
    cdef double safe_curvature(self, double curvature, double gradient) noexcept nogil
    cdef int solve(self, double* x) except -1 nogil
    cdef int solve_across(self, const double* normal) except -1 nogil
    cdef int conjugate_gradients(self, double* x) except -1 nogil
    cdef void multiply(self, const double* x, double* y) noexcept nogil
    cdef double gain(self) noexcept nogil
