from shapehaz._core.mixture.edges cimport Edge
from shapehaz._core.workspace cimport Workspace

cdef enum:
    N_HATS = 65


cdef class CoarseLevel(Workspace):
    cdef float* place
    cdef Py_ssize_t firsts[N_HATS]  # the first node past each hat's peak
    cdef double whole[N_HATS][N_HATS]
    cdef Py_ssize_t whole_size  # the nodes when that was built, or 0
    cdef double near[N_HATS][N_HATS]

    cdef bint build(
        self,
        const double* diagonal,
        const double* beside,
        Py_ssize_t size,
        const Edge* edges,
        Py_ssize_t n_edges,
    ) noexcept nogil
    cdef void lay_hats(self, Py_ssize_t size) noexcept nogil
    cdef void correct(self, const double* residual, double* solution) noexcept nogil
