from shapehaz._core.workspace cimport Workspace


cdef struct Edge:
    int lower
    int upper
    double conductance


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
    cdef double* band
    cdef Py_ssize_t band_capacity
    cdef bint prefers_band

    cdef int allocate(self, Py_ssize_t n_nodes, Py_ssize_t n_edges) except -1 nogil
    cdef void reset(self, Py_ssize_t size) noexcept nogil
    cdef int solve(self, double accuracy) except -1 nogil
    cdef bint conjugate_gradients(self, double accuracy, Py_ssize_t budget) except -1 nogil
    cdef double precondition(self) noexcept nogil
    cdef double multiply(self) noexcept nogil
    cdef int solve_banded(self) except -1 nogil


cdef inline void connect(Laplacian graph, int lower, int upper, double conductance) noexcept nogil:
    """Join two nodes, the lower one first. Nodes outside 1, ..., size are grounded."""
    graph.diagonal[lower] += conductance
    graph.diagonal[upper] += conductance
    if lower > 0 and upper <= graph.size:
        if upper == lower + 1:
            graph.beside[lower] -= conductance
        else:
            graph.edges[graph.n_edges] = Edge(lower, upper, conductance)
            graph.n_edges += 1
            graph.bandwidth = max(graph.bandwidth, upper - lower)
