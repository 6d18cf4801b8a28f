"""Linear systems in a grounded graph Laplacian whose nodes lie on a line.

The matrix is its tridiagonal part plus a list of longer edges. With none of those one
elimination solves it. Otherwise that part and a `coarse` level precondition conjugate
gradients, and once they prove slower than a banded Cholesky factor would be, that takes over.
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
    cdef Laplacian graph = Laplacian()
    cdef Row* rows = <Row*>graph.take(n_rows, sizeof(Row))
    cdef double* ones = graph.doubles(n_rows)
    cdef int* own = <int*>graph.take(size + 1, sizeof(int))
    result_array = np.empty((sources.shape[0], size))
    cdef double[:, ::1] result = result_array
    with nogil:
        graph.allocate(size + 1, n_rows)
        for i in range(n_rows):
            rows[i], ones[i] = Row(lower[i], upper[i], conductance[i]), 1
        for i in range(size + 1):
            own[i] = i
        for j in range(sources.shape[0]):
            graph.reset(size)
            graph.connect(rows, ones, n_rows, own, NULL)
            for i in range(1, size + 1):  # with a ridge, as a part may not be grounded
                graph.residual[i] = sources[j, i - 1] if graph.diagonal[i] else 0
                graph.diagonal[i] = (1 + 1e-12) * graph.diagonal[i] or 1
            graph.solve(1e-6)
            memcpy(&result[j, 0], graph.solution + 1, size * sizeof(double))
    return result_array


cdef class Laplacian(Workspace):
    """The unknowns are the nodes 1, ..., size. Fill `residual`, and read `solution`."""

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

    cdef int allocate(self, Py_ssize_t n_nodes, Py_ssize_t n_edges) except -1 nogil:
        self.edges = <Edge*>self.take(n_edges, sizeof(Edge))
        self.diagonal = self.doubles(n_nodes + 1)
        self.beside = self.doubles(n_nodes + 1)
        self.residual = self.doubles(n_nodes + 1)
        self.solution = self.doubles(n_nodes + 1)
        self.search = self.doubles(n_nodes + 1)
        self.product = self.doubles(n_nodes + 1)
        self.inverse_pivot = self.doubles(n_nodes + 1)
        self.multiplier = self.doubles(n_nodes + 1)
        self.spare = self.doubles(3 * (n_nodes + 1))
        if n_nodes > NODES_WORTH_COARSENING:
            with gil:
                self.coarse = CoarseLevel(n_nodes)
        return self.expect_work(n_edges)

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
            self.diagonal, self.beside, self.residual, self.edges, 0, 1,
        )
        cdef Half* second = &halves[1]
        second.rows, second.per_probability = rows + first, per_probability + first
        second.n_rows, second.edges = n_rows - first, self.edges + first
        second.diagonal, second.beside = self.spare, self.spare + size + 2
        second.residual = self.spare + 2 * (size + 2)
        self.share(connect_half, halves, n_halves, n_rows)
        self.n_edges = halves[0].n_edges + second.n_edges
        self.bandwidth = max(halves[0].bandwidth, second.bandwidth)
        if n_halves == 2:
            memmove(self.edges + halves[0].n_edges, second.edges, second.n_edges * sizeof(Edge))
            add_multiple(self.diagonal, 1, second.diagonal, size + 2)
            add_multiple(self.beside, 1, second.beside, size + 2)
            add_multiple(self.residual, 1, second.residual, size + 2 if potential else 0)

    cdef int solve(self, double accuracy) except -1 nogil:
        """Solve to within `accuracy`, relative, in the norm of the preconditioner."""
        cdef Py_ssize_t size = self.size
        if self.n_edges == 0:
            factor_tridiagonal(self.diagonal + 1, self.beside + 1, size)
            solve_tridiagonal(
                self.diagonal + 1, self.beside + 1, self.residual + 1, self.solution + 1, size
            )
            return 0

        # The band's cost, in iterations. Its memory must stay of the order of the rows.
        cdef double entries = <double>size * (self.bandwidth + 1)
        cdef double iteration = 8.0 * self.n_edges + 60.0 * size
        cdef double budget = entries * (self.bandwidth + 10) / 2 / iteration
        if budget > MOST_ITERATIONS or entries > 2e5 + 12.0 * self.n_edges:
            self.conjugate_gradients(accuracy, MOST_ITERATIONS)
        elif self.prefers_band or budget < 4:
            self.solve_banded()
        elif not self.conjugate_gradients(accuracy, <Py_ssize_t>budget):
            self.prefers_band = True
            self.solve_banded()
        return 0

    cdef bint conjugate_gradients(self, double accuracy, Py_ssize_t budget) except -1 nogil:
        """Improve `solution`, keeping `residual` in step. Returns whether that was enough."""
        cdef Py_ssize_t i, _
        cdef double energy, previous, length
        memcpy(self.inverse_pivot, self.diagonal, (self.size + 1) * sizeof(double))
        memcpy(self.multiplier, self.beside, (self.size + 1) * sizeof(double))
        factor_tridiagonal(self.inverse_pivot + 1, self.multiplier + 1, self.size)
        self.has_coarse_level = (
            self.size > NODES_WORTH_COARSENING
            and not self.shuns_coarse_level
            and self.coarse.build(self.diagonal, self.beside, self.size, self.edges, self.n_edges)
        )
        energy = self.precondition()
        memcpy(self.search, self.product, (self.size + 1) * sizeof(double))
        cdef double target = accuracy * accuracy * energy
        for _ in range(budget):
            if not energy > target:
                break
            length = energy / self.multiply()
            for i in range(1, self.size + 1):
                self.solution[i] += length * self.search[i]
                self.residual[i] -= length * self.product[i]
            previous, energy = energy, self.precondition()
            length = energy / previous
            for i in range(1, self.size + 1):
                self.search[i] = self.product[i] + length * self.search[i]
            self.allow_interrupt(self.n_edges + self.size)
        if self.has_coarse_level and not energy >= 0:  # rounding has spoilt it
            self.shuns_coarse_level = True
            return self.conjugate_gradients(accuracy, budget)
        return not energy > target

    cdef double precondition(self) noexcept nogil:
        """Put the preconditioned residual in `product`, and return the product of the two."""
        cdef Py_ssize_t size = self.size
        solve_tridiagonal(
            self.inverse_pivot + 1, self.multiplier + 1, self.residual + 1, self.product + 1, size
        )
        if self.has_coarse_level:
            self.coarse.correct(self.residual, self.product)
        return inner_product(self.product + 1, self.residual + 1, self.size)

    cdef double multiply(self) noexcept nogil:
        """Put the matrix times `search` in `product`, and return the product of the two."""
        cdef Py_ssize_t i, size = self.size, n_halves = count_parts(self.n_edges, 2)
        cdef Py_ssize_t first = self.n_edges // n_halves
        cdef const double* beside = self.beside
        cdef const double* diagonal = self.diagonal
        cdef double* x = self.search
        cdef double* y = self.product
        cdef Pulls[2] halves
        halves[0] = Pulls(self.edges, first, x, y, size)
        halves[1] = Pulls(self.edges + first, self.n_edges - first, x, self.spare, size)
        x[0] = x[size + 1] = 0
        self.share(pull_half, halves, n_halves, self.n_edges)
        add_multiple(y + 1, 1, self.spare + 1, size * (n_halves - 1))
        for i in range(1, size + 1):
            y[i] += beside[i - 1] * x[i - 1] + diagonal[i] * x[i] + beside[i] * x[i + 1]
        return inner_product(x + 1, y + 1, size)

    cdef int solve_banded(self) except -1 nogil:
        """Add the exact correction for `residual` to `solution`."""
        cdef Py_ssize_t size = self.size, width = self.bandwidth + 4, i, j, first = 1
        cdef double* x = self.residual
        cdef double* row
        cdef Py_ssize_t* ends = <Py_ssize_t*>self.search  # of each row's non-zero entries
        ends[0] = 0
        if (size + 1) * width > self.band_capacity:
            self.band_capacity = 3 * (size + 1) * width // 2
            self.band = self.doubles(self.band_capacity)
        memset(self.band, 0, (size + 1) * width * sizeof(double))
        for i in range(1, size + 1):  # row i holds the entries from the diagonal rightwards
            self.band[i * width], self.band[i * width + 1] = self.diagonal[i], self.beside[i]
        for i in range(self.n_edges):
            j = self.edges[i].lower
            self.band[j * width + self.edges[i].upper - j] -= self.edges[i].conductance

        for i in range(1, size + 1):
            row = self.band + i * width
            # Rows above reach ever further right, so those that reach this one are consecutive.
            while first < i and ends[first] <= i:
                first += 1
            ends[i] = min(i + self.bandwidth + 1, size + 1)
            while ends[i] > max(ends[i - 1], i + 1) and row[ends[i] - i - 1] == 0:
                ends[i] -= 1
            eliminate(self.band, width, first, i, ends, x)
            row[0] = 1 / safe_pivot(row[0], self.diagonal[i])
            self.allow_interrupt((i - first) * width // 16)
        for i in range(size, 0, -1):
            row = self.band + i * width
            x[i] = (x[i] - inner_product(row + 1, x + i + 1, ends[i] - i - 1)) * row[0]
            self.solution[i] += x[i]
        return 0


cdef dispatched eliminate(
    double* band,
    Py_ssize_t width,
    Py_ssize_t first,
    Py_ssize_t i,
    const Py_ssize_t* ends,
    double* x,
) noexcept nogil:
    """Subtract the finished rows from row i, and from x[i].

    Four go at once, as the time is in loading and storing row i. The rows end in enough zeros
    for the shorter ones to run as far as the longest.
    """
    cdef double* row = band + i * width
    cdef const double* above[4]
    cdef double[4] factor
    cdef double carried = 0
    cdef Py_ssize_t j, k, source
    while first < i:
        for j in range(4):
            source = min(first + j, i - 1)
            above[j] = band + source * width + (i - source)
            factor[j] = above[j][0] * band[source * width] * (first + j < i)
            carried += factor[j] * x[source]
        for k in range(ends[source] - i):
            row[k] -= (factor[0] * above[0][k] + factor[1] * above[1][k]) + (
                factor[2] * above[2][k] + factor[3] * above[3][k]
            )
        first += 4
    x[i] -= carried
