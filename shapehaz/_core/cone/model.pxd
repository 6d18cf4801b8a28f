from shapehaz._core.cone.criterion cimport Spline
from shapehaz._core.workspace cimport Workspace


cdef struct Link:
    # How a piece's end values follow from two consecutive unknowns of the reduced model.
    Py_ssize_t unknown
    double share[2][2]  # of `unknown` and of the next one, each at the two ends
    double residual[2]  # the model's gradient


cdef class QuadraticModel(Workspace):
    cdef Spline* spline  # its cone's
    cdef Link* links
    # The reduced model: gradient, and curvature as tridiagonal or as a dense lower triangle.
    cdef double* gradient
    cdef double* diagonal
    cdef double* beside
    cdef double* matrix
    cdef Py_ssize_t matrix_capacity

    cdef int reserve(self, Py_ssize_t n_nodes) except -1 nogil
    cdef int reserve_matrix(self, Py_ssize_t n_entries) except -1 nogil
    cdef void update_residuals(self, const double* coupling) noexcept nogil
    cdef void reduce_banded(self, Py_ssize_t size) noexcept nogil
    cdef int reduce_dense(self, Py_ssize_t size, const double* coupling) except -1 nogil
    cdef void solve_banded(self, Py_ssize_t size, Py_ssize_t pinned) noexcept nogil
    cdef int solve_coupled(
        self, Py_ssize_t size, const double* coupling, Py_ssize_t pinned
    ) except -1 nogil
    cdef double safe_curvature(self, double curvature, double gradient) noexcept nogil
    cdef double gain(self) noexcept nogil
