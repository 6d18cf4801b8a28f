"""A coarse level for the conjugate gradients of a Laplacian A, whose tridiagonal part is T.

Exact times make neighbours so stiff that T is all but A, except for smooth errors, which the long
edges feel. Those are nearly sums of a few hat functions P. So the preconditioner is

    inverse(T) + P (inverse(P'A P) - inverse(P'T P)) P'.

That is positive definite with any such matrix for P'A P, but only with the true P'T P.
"""

cdef enum:
    N_HATS = 65


ctypedef double[N_HATS] Line


cdef class CoarseLevel(Workspace):
    """`whole` and `near` hold the factors of P'A P and P'T P. The nodes are 1, ..., size."""

    cdef float* place
    cdef Py_ssize_t firsts[N_HATS]  # the first node past each hat's peak
    cdef double whole[N_HATS][N_HATS]
    cdef Py_ssize_t whole_size  # the nodes when that was built, or 0
    cdef double near[N_HATS][N_HATS]

    def __init__(self, Py_ssize_t n_nodes):
        self.place = <float*>self.take(n_nodes + 1, sizeof(float))

    cdef bint build(
        self,
        const double* diagonal,
        const double* beside,
        Py_ssize_t size,
        const Edge* edges,
        Py_ssize_t n_edges,
    ) noexcept nogil:
        """Returns whether rounding has left both matrices positive definite.

        The long edges show only in smooth sums, so `whole` serves while the nodes stay as many.
        """
        cdef Py_ssize_t i
        cdef const float* place = self.place
        self.lay_hats(size)
        memset(self.near, 0, sizeof(self.near))
        for i in range(1, size + 1):
            add_entry(self.near, place[i], place[i], diagonal[i] / 2)
            add_entry(self.near, place[i], place[min(i + 1, size)], beside[i])
        if 0.995 * self.whole_size < size < 1.005 * self.whole_size:
            return factor(self.near)
        memcpy(self.whole, self.near, sizeof(self.near))
        for i in range(n_edges):
            add_entry(
                self.whole, place[edges[i].lower], place[edges[i].upper], -edges[i].conductance
            )
        self.whole_size = size if factor(self.whole) else 0
        return self.whole_size and factor(self.near)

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
        cdef Line gathered, spare
        gathered[0] = 0
        for hat in range(N_HATS - 1):
            total = rising = 0
            for i in range(self.firsts[hat], self.firsts[hat + 1]):
                total += residual[i]
                rising += (<double>place[i] - hat) * residual[i]
            gathered[hat] += total - rising
            gathered[hat + 1] = rising
        memcpy(spare, gathered, sizeof(Line))
        solve(self.whole, gathered)
        solve(self.near, spare)
        add_multiple(gathered, -1, spare, N_HATS)
        for hat in range(N_HATS - 1):
            level, slope = gathered[hat], gathered[hat + 1] - gathered[hat]
            for i in range(self.firsts[hat], self.firsts[hat + 1]):
                solution[i] += level + (<double>place[i] - hat) * slope


cdef inline void add_entry(Line* half, double row, double column, double value) noexcept nogil:
    """Share an entry among the hats around its place. The matrix is `half` and its transpose."""
    cdef int i = <int>row, j = <int>column
    cdef double below = value * (row - i), right = column - j
    half[i][j] += (value - below) * (1 - right)
    half[i][j + 1] += (value - below) * right
    half[i + 1][j] += below * (1 - right)
    half[i + 1][j + 1] += below * right


cdef bint factor(Line* matrix) noexcept nogil:
    """Overwrite the lower triangle with the Cholesky factor of the matrix plus its transpose."""
    cdef int i, j
    cdef double entry, rest
    for i in range(N_HATS):
        for j in range(i + 1):
            entry = matrix[i][j] + matrix[j][i]
            rest = entry - inner_product(matrix[i], matrix[j], j)
            if j == i and not rest > 1e-8 * entry:
                return False
            matrix[i][j] = rest / matrix[j][j] if j < i else sqrt(rest)
    return True


cdef void solve(Line* lower, double* x) noexcept nogil:
    cdef int i
    for i in range(N_HATS):
        x[i] = (x[i] - inner_product(lower[i], x, i)) / lower[i][i]
    for i in range(N_HATS - 1, -1, -1):
        x[i] /= lower[i][i]
        add_multiple(x, -x[i], lower[i], i)
