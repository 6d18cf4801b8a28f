"""The passes over a Laplacian's edges. Each half of many has its own sums, and its own thread."""


cdef struct Edge:
    int lower
    int upper
    double conductance


cdef struct Half:
    # Some of the rows, and what they add up to.
    const Row* rows
    const double* per_probability
    Py_ssize_t n_rows
    const int* group
    const double* potential
    int size
    double* diagonal
    double* off_diagonal
    double* residual
    Edge* edges
    Py_ssize_t n_edges
    int bandwidth


cdef struct Product:
    const Edge* edges
    Py_ssize_t n_edges
    const double* x
    double* y
    Py_ssize_t size


cdef inline void connect_half(void* halves, Py_ssize_t index) noexcept nogil:
    cdef Half half = (<Half*>halves)[index]
    cdef Py_ssize_t i
    cdef const Row* rows = half.rows
    cdef int lower, upper
    cdef double conductance, flow
    cdef bint is_inner
    memset(half.diagonal, 0, (half.size + 2) * sizeof(double))
    memset(half.off_diagonal, 0, (half.size + 2) * sizeof(double))
    if index and half.potential:
        memset(half.residual, 0, (half.size + 2) * sizeof(double))
    for i in range(half.n_rows):
        prefetch(&half.group[rows[min(i + 2 * AHEAD, half.n_rows - 1)].upper])
        upper = rows[min(i + AHEAD, half.n_rows - 1)].upper
        prefetch(&half.diagonal[half.group[upper]])
        if half.potential:
            prefetch(&half.potential[upper])
            prefetch(&half.residual[half.group[upper]])
        lower, upper = half.group[rows[i].lower], half.group[rows[i].upper]
        if lower == upper:
            continue
        conductance = rows[i].weight * half.per_probability[i] * half.per_probability[i]
        if half.potential:
            flow = conductance * (half.potential[rows[i].upper] - half.potential[rows[i].lower])
            half.residual[upper] -= flow
            half.residual[lower] += flow
        half.diagonal[upper] += conductance
        half.diagonal[lower] += conductance
        # The kinds of row come in no order, so this does without branches.
        is_inner = (lower > 0) & (upper <= half.size)
        half.off_diagonal[lower] -= conductance * (is_inner & (upper == lower + 1))
        half.edges[half.n_edges] = Edge(lower, upper, conductance)
        half.n_edges += is_inner & (upper > lower + 1)
        half.bandwidth = max(half.bandwidth, is_inner * (upper - lower))
    (<Half*>halves)[index] = half


cdef inline void multiply_half(void* halves, Py_ssize_t index) noexcept nogil:
    cdef Product half = (<Product*>halves)[index]
    cdef Edge edge
    memset(half.y, 0, (half.size + 1) * sizeof(double))
    for edge in half.edges[:half.n_edges]:
        half.y[edge.lower] -= edge.conductance * half.x[edge.upper]
        half.y[edge.upper] -= edge.conductance * half.x[edge.lower]
