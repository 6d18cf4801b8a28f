"""A coarse level for the conjugate gradients of a Laplacian A, whose tridiagonal part is T.

Exact times make neighbours so stiff that T is all but A, except for smooth errors, which the long
edges feel. Those are nearly sums of a few hat functions P. So the preconditioner is

    inverse(T) + P (inverse(P'A P) - inverse(P'T P)) P'.

That is positive definite with any such matrix for P'A P, but only with the true P'T P.
"""

cdef enum:
    N_HATS = 65


@cython.final
@cython.internal
cdef class CoarseLevel(Workspace):
    """`whole` and `near` hold the factors of P'A P and P'T P. The nodes are 1, ..., size."""

    cdef float* place
    cdef Py_ssize_t firsts[N_HATS]  # the first node past each hat's peak
    cdef double half[N_HATS][N_HATS]  # which with its transpose makes either matrix
    cdef Skyline whole
    cdef Py_ssize_t whole_size  # the nodes when that was built, or 0
    cdef Skyline near

    def __init__(self, Py_ssize_t n_nodes):
        self.place = <float*>self.take(n_nodes + 1, sizeof(float))
        self.whole, self.near = Skyline(), Skyline()
        self.whole.reserve(N_HATS)
        self.near.reserve(N_HATS)

    cdef bint build(
        self,
        const double* diagonal,
        const double* off_diagonal,
        Py_ssize_t size,
        const Edge* edges,
        Py_ssize_t n_edges,
    ) except -1 nogil:
        """Returns whether rounding has left both matrices positive definite.

        The long edges show only in smooth sums, so `whole` serves while the nodes stay as many.
        """
        cdef Py_ssize_t i
        cdef const float* place = self.place
        self.lay_hats(size)
        memset(self.half, 0, sizeof(self.half))
        for i in range(1, size + 1):
            self.add_entry(place[i], place[i], diagonal[i] / 2)
            self.add_entry(place[i], place[min(i + 1, size)], off_diagonal[i])
        self.factor(self.near)
        if not 0.995 * self.whole_size < size < 1.005 * self.whole_size:
            for i in range(n_edges):
                self.add_entry(place[edges[i].lower], place[edges[i].upper], -edges[i].conductance)
            self.factor(self.whole)
            self.whole_size = size if self.whole.is_definite else 0
        return self.whole.is_definite and self.near.is_definite

    cdef inline void add_entry(self, double row, double column, double value) noexcept nogil:
        """Share an entry among the hats around its place."""
        cdef int i = <int>row, j = <int>column
        cdef double below = value * (row - i), right = column - j
        self.half[i][j] += (value - below) * (1 - right)
        self.half[i][j + 1] += (value - below) * right
        self.half[i + 1][j] += below * (1 - right)
        self.half[i + 1][j + 1] += below * right

    cdef int factor(self, Skyline matrix) except -1 nogil:
        cdef Py_ssize_t i, j
        for i in range(N_HATS):
            matrix.ends[i] = N_HATS
        matrix.lay_out(N_HATS)
        for i in range(N_HATS):
            for j in range(i, N_HATS):
                matrix.rows[i][j] = self.half[i][j] + self.half[j][i]
        return matrix.factor()

    cdef void lay_hats(self, Py_ssize_t size) noexcept nogil:
        """Give each node its `place` among the hats.

        Those narrow towards both ends, where rows are improbable and so their edges strong.
        """
        cdef Py_ssize_t hat, i = 1
        cdef double share, start = 0, end
        for hat in range(N_HATS - 1):
            self.firsts[hat] = i
            share = (hat + 1.0) / (N_HATS - 1)
            share = share ** 3 / (share ** 3 + (1 - share) ** 3)
            end = 2 * (hat + 1) + share * (size + 1 - 2 * (N_HATS - 1))
            while i < end and i <= size:
                self.place[i] = min(hat + (i - start) / (end - start), N_HATS - 1.00001)
                i += 1
            start = end
        self.firsts[N_HATS - 1] = i

    cdef void correct(self, const double* residual, double* solution) noexcept nogil:
        """Add the second term of the preconditioner, times `residual`, to `solution`."""
        cdef Py_ssize_t i, hat
        cdef const float* place = self.place
        cdef double total, rising, level, slope
        cdef double[N_HATS] gathered, spare
        gathered[0] = 0
        for hat in range(N_HATS - 1):
            total = rising = 0
            for i in range(self.firsts[hat], self.firsts[hat + 1]):
                total += residual[i]
                rising += (<double>place[i] - hat) * residual[i]
            gathered[hat] += total - rising
            gathered[hat + 1] = rising
        memcpy(spare, gathered, sizeof(spare))
        self.whole.solve(gathered)
        self.near.solve(spare)
        add_multiple(gathered, -1, spare, N_HATS)
        for hat in range(N_HATS - 1):
            level, slope = gathered[hat], gathered[hat + 1] - gathered[hat]
            for i in range(self.firsts[hat], self.firsts[hat + 1]):
                solution[i] += level + (<double>place[i] - hat) * slope
