from shapehaz._core.mixture.coarse cimport CoarseLevel
from shapehaz._core.mixture.edges cimport Edge
from shapehaz._core.mixture.rows cimport Row
from shapehaz._core.workspace cimport Workspace


cdef class Laplacian(Workspace):
    cdef Py_ssize_t size
    cdef Py_ssize_t n_edges
    cdef Py_ssize_t bandwidth
    cdef Edge* edges
    cdef double* diagonal
    cdef double* beside
    cdef double* residual
    cdef double* solution
    cdef double* search
    cdef double* product
    cdef double* inverse_pivot
    cdef double* multiplier
    cdef double* spare  # three vectors, for the second half of many rows
    cdef double* band
    cdef Py_ssize_t band_capacity
    cdef bint prefers_band
    cdef CoarseLevel coarse  # None for few nodes
    cdef bint has_coarse_level
    cdef bint shuns_coarse_level

    cdef int allocate(self, Py_ssize_t n_nodes, Py_ssize_t n_edges) except -1 nogil
    cdef void reset(self, Py_ssize_t size) noexcept nogil
    cdef void connect(
        self,
        const Row* rows,
        const double* per_probability,
        Py_ssize_t n_rows,
        const int* group,
        const double* potential,
    ) noexcept nogil
    cdef int solve(self, double accuracy) except -1 nogil
    cdef bint conjugate_gradients(self, double accuracy, Py_ssize_t budget) except -1 nogil
    cdef double precondition(self) noexcept nogil
    cdef double multiply(self) noexcept nogil
    cdef int solve_banded(self) except -1 nogil
