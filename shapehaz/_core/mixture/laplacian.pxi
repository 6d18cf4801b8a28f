"""Linear systems in a grounded graph Laplacian whose nodes lie on a line.

The matrix is its tridiagonal part plus a list of longer edges. With none of those one
elimination solves it. Otherwise that part and a `coarse` level precondition conjugate
gradients, and once they prove slower than a skyline factor would be, that takes over.
"""

cdef enum:
    MOST_ITERATIONS = 1000
    NODES_WORTH_COARSENING = 1000


def potentials(
    const Py_ssize_t[::1] lower,
    const Py_ssize_t[::1] upper,
    const double[::1] conductance,
    const double[:, ::1] sources,
):
    """Solve for each row of `sources`, whose entry k is for node k + 1. Node 0 is grounded."""
    cdef Py_ssize_t i, j, size = sources.shape[1], n_rows = lower.shape[0]
    check_count("nodes", size, 0)
    check_runs(lower, upper, size, True)
    check_length("conductance", conductance.shape[0], n_rows)
    cdef Laplacian graph = Laplacian(size + 1, n_rows)
    cdef Row* rows = <Row*>graph.take(n_rows, sizeof(Row))
    cdef double* ones = graph.doubles(n_rows)
    cdef int* own = <int*>graph.take(size + 1, sizeof(int))
    result_array = np.empty((sources.shape[0], size))
    cdef double[:, ::1] result = result_array
    with nogil:
        for i in range(n_rows):
            rows[i], ones[i] = Row(lower[i], upper[i], conductance[i]), 1
        for i in range(size + 1):
            own[i] = i
        for j in range(sources.shape[0] if size else 0):
            graph.reset(size)
            graph.connect(rows, ones, n_rows, own, NULL)
            for i in range(1, size + 1):  # with a ridge, as a part may not be grounded
                graph.residual[i] = sources[j, i - 1] if graph.diagonal[i] else 0
                graph.diagonal[i] = (1 + 1e-12) * graph.diagonal[i] or 1
            graph.solve(1e-6)
            memcpy(&result[j, 0], graph.solution + 1, size * sizeof(double))
            graph.allow_interrupt(n_rows + size)
    return result_array


@cython.final
@cython.internal
cdef class Laplacian(LinearSystem):
    """The unknowns are the nodes 1, ..., size. Fill `residual`, and read `solution`."""

    cdef Py_ssize_t n_edges
    cdef Py_ssize_t bandwidth
    cdef Edge* edges
    cdef double* diagonal
    cdef double* off_diagonal
    cdef double* residual
    cdef double* solution
    cdef double* inverse_pivot
    cdef double* multiplier
    cdef double* spare  # three vectors, for the second half of many rows
    cdef Skyline band
    cdef bint prefers_band
    cdef CoarseLevel coarse  # None for few nodes
    cdef bint has_coarse_level
    cdef bint skips_coarse_level

    def __init__(self, Py_ssize_t n_nodes, Py_ssize_t n_edges):
        self.edges = <Edge*>self.take(n_edges, sizeof(Edge))
        self.diagonal = self.doubles(n_nodes + 1)
        self.off_diagonal = self.doubles(n_nodes + 1)
        self.residual = self.doubles(n_nodes + 1)
        self.solution = self.doubles(n_nodes + 1)
        self.inverse_pivot = self.doubles(n_nodes + 1)
        self.multiplier = self.doubles(n_nodes + 1)
        self.spare = self.doubles(3 * (n_nodes + 1))
        self.reserve_vectors(n_nodes)
        self.band = Skyline()
        self.band.reserve(n_nodes)
        if n_nodes > NODES_WORTH_COARSENING:
            self.coarse = CoarseLevel(n_nodes)
        self.allow_threads(n_edges)

    cdef void reset(self, Py_ssize_t size) noexcept nogil:
        self.size = size
        memset(self.solution, 0, (size + 2) * sizeof(double))

    cdef void connect(
        self,
        const Row* rows,
        const double* per_probability,
        Py_ssize_t n_rows,
        const int* group,
        const double* potential,
    ) noexcept nogil:
        """Join the groups of each row's ends, and subtract the flow that any `potential` drives.

        Groups outside 1, ..., size are grounded.
        """
        cdef Py_ssize_t size = self.size, n_halves = count_parts(n_rows, 2)
        cdef Py_ssize_t first = n_rows // n_halves
        cdef Half[2] halves
        halves[0] = halves[1] = Half(
            rows, per_probability, first, group, potential, size,
            self.diagonal, self.off_diagonal, self.residual, self.edges, 0, 1,
        )
        cdef Half* second = &halves[1]
        second.rows, second.per_probability = rows + first, per_probability + first
        second.n_rows, second.edges = n_rows - first, self.edges + first
        second.diagonal, second.off_diagonal = self.spare, self.spare + size + 2
        second.residual = self.spare + 2 * (size + 2)
        self.parallel_for(connect_half, halves, n_halves, n_rows)
        self.n_edges = halves[0].n_edges + second.n_edges
        self.bandwidth = max(halves[0].bandwidth, second.bandwidth)
        if n_halves == 2:
            memmove(self.edges + halves[0].n_edges, second.edges, second.n_edges * sizeof(Edge))
            add_multiple(self.diagonal, 1, second.diagonal, size + 2)
            add_multiple(self.off_diagonal, 1, second.off_diagonal, size + 2)
            add_multiple(self.residual, 1, second.residual, size + 2 if potential else 0)

    cdef int solve(self, double accuracy) except -1 nogil:
        """Solve to within `accuracy`, relative, in the norm of the preconditioner."""
        cdef Py_ssize_t size = self.size
        cdef double* diagonal = self.diagonal + 1
        cdef double* off_diagonal = self.off_diagonal + 1
        if self.n_edges == 0:
            factor_tridiagonal(diagonal, off_diagonal, size)
            solve_tridiagonal(diagonal, off_diagonal, self.residual + 1, self.solution + 1, size)
            return 0

        # The band's cost, in iterations. Its memory must stay of the order of the rows.
        cdef double entries = <double>size * (self.bandwidth + 1)
        cdef double iteration = 8.0 * self.n_edges + 60.0 * size
        cdef double budget = entries * (self.bandwidth + 10) / 2 / iteration
        if budget > MOST_ITERATIONS or entries > 2e5 + 12.0 * self.n_edges:
            self.iterate(accuracy, MOST_ITERATIONS)
        elif self.prefers_band or budget < 4:
            self.solve_banded()
        elif not self.iterate(accuracy, <Py_ssize_t>budget):
            self.prefers_band = True
            self.solve_banded()
        return 0

    cdef bint iterate(self, double accuracy, Py_ssize_t max_iter) except -1 nogil:
        """Improve `solution`, keeping `residual` in step. Returns whether that was enough."""
        memcpy(self.inverse_pivot, self.diagonal + 1, self.size * sizeof(double))
        memcpy(self.multiplier, self.off_diagonal + 1, self.size * sizeof(double))
        factor_tridiagonal(self.inverse_pivot, self.multiplier, self.size)
        self.has_coarse_level = (
            self.size > NODES_WORTH_COARSENING
            and not self.skips_coarse_level
            and self.coarse.build(
                self.diagonal, self.off_diagonal, self.size, self.edges, self.n_edges
            )
        )
        cdef int outcome = self.conjugate_gradients(
            self.solution + 1, self.residual + 1, accuracy, max_iter
        )
        if outcome == BROKE_DOWN and self.has_coarse_level:
            self.skips_coarse_level = True
            return self.iterate(accuracy, max_iter)
        return outcome != UNFINISHED

    cdef void precondition(self, const double* x, double* y) noexcept nogil:
        solve_tridiagonal(self.inverse_pivot, self.multiplier, x, y, self.size)
        if self.has_coarse_level:
            self.coarse.correct(x - 1, y - 1)

    cdef int multiply(self, const double* x, double* y) except -1 nogil:
        cdef Py_ssize_t i, size = self.size, n_halves = count_parts(self.n_edges, 2)
        cdef Py_ssize_t first = self.n_edges // n_halves
        cdef const double* off = self.off_diagonal
        cdef const double* diagonal = self.diagonal
        cdef Product[2] halves
        x, y = x - 1, y - 1  # to number them as the nodes
        halves[0] = Product(self.edges, first, x, y, size)
        halves[1] = Product(self.edges + first, self.n_edges - first, x, self.spare, size)
        self.parallel_for(multiply_half, halves, n_halves, self.n_edges)
        add_multiple(y + 1, 1, self.spare + 1, size * (n_halves - 1))
        for i in range(1, size + 1):
            y[i] += off[i - 1] * x[i - 1] + diagonal[i] * x[i] + off[i] * x[i + 1]
        return self.allow_interrupt(self.n_edges + size)

    cdef int solve_banded(self) except -1 nogil:
        """Add the exact correction for `residual` to `solution`. Node i has the row i - 1."""
        cdef Py_ssize_t i, size = self.size
        cdef Py_ssize_t* ends = self.band.ends
        cdef double** rows = self.band.rows
        cdef Edge edge
        for i in range(size):
            ends[i] = min(i + 2, size)
        for edge in self.edges[:self.n_edges]:
            ends[edge.lower - 1] = max(ends[edge.lower - 1], edge.upper)
        self.band.lay_out(size)
        for i in range(size):
            rows[i][i] = self.diagonal[i + 1]
        for i in range(1, size):
            rows[i - 1][i] = self.off_diagonal[i]
        for edge in self.edges[:self.n_edges]:
            rows[edge.lower - 1][edge.upper - 1] -= edge.conductance
        self.band.factor()
        self.band.solve(self.residual + 1)
        add_multiple(self.solution + 1, 1, self.residual + 1, size)
        return 0
