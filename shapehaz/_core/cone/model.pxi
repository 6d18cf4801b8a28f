"""The criterion's quadratic model, in the values of the pieces and in fewer unknowns.

A cone links each piece's two end values to two consecutive unknowns. The model then sums its
gradient and curvature onto those, where the curvature is tridiagonal unless pieces are coupled.
"""

# Outweighs rounding, which would otherwise grow from pivot to pivot.
cdef double RIDGE = 1e-13


@cython.final
@cython.internal
cdef class QuadraticModel(LinearSystem):
    cdef Spline* spline  # its cone's
    cdef Coupling coupling  # its criterion's
    cdef Link* links
    # The reduced model: its gradient, and the tridiagonal curvature of the pieces themselves.
    cdef Py_ssize_t pinned
    cdef double* gradient
    cdef double* diagonal
    cdef double* off_diagonal
    # Scratch.
    cdef double* spare  # one vector, for the cone
    cdef double* pairs  # two, with a pair for each piece
    cdef double* vectors  # three

    cdef int reserve(self, Py_ssize_t n_nodes) except -1 nogil:
        self.links = <Link*>self.take(n_nodes, sizeof(Link))
        self.gradient = self.doubles(n_nodes + 1)
        self.diagonal = self.doubles(2 * n_nodes + 2)  # `slide` has two unknowns for each node
        self.off_diagonal = self.doubles(n_nodes + 1)
        self.spare = self.doubles(n_nodes + 1)
        self.pairs = self.doubles(4 * n_nodes + 4)
        self.vectors = self.doubles(3 * n_nodes + 3)
        return self.reserve_vectors(n_nodes)

    cdef void update_residuals(self) noexcept nogil:
        """Compute the model's gradient after the pieces' changes."""
        cdef Py_ssize_t p, i, size = self.spline.size
        cdef Piece* piece
        for p in range(size):
            piece = &self.spline.pieces[p]
            for i in range(2):
                self.links[p].residual[i] = (
                    piece.gain[i] - piece.cost[i] - dot(&piece.curvature[i], piece.change)
                )
        if self.coupling is None:
            return
        cdef double* pull = self.pairs + 2 * size
        for p in range(size):
            for i in range(2):
                self.pairs[2 * p + i], pull[2 * p + i] = self.spline.pieces[p].change[i], 0
        self.coupling.multiply(self.spline[0], self.pairs, pull)
        for p in range(size):
            for i in range(2):
                self.links[p].residual[i] -= pull[2 * p + i]

    cdef int reduce(self, Py_ssize_t size, Py_ssize_t pinned) except -1 nogil:
        """Sum the model onto `size` unknowns, and factor it. `pinned`, unless -1, is to stay."""
        cdef Py_ssize_t p, k
        cdef Link* link
        cdef double* curvature
        self.size, self.pinned = size, pinned
        for k in range(size + 1):
            self.gradient[k] = self.diagonal[k] = self.off_diagonal[k] = 0
        for p in range(self.spline.size):
            link = &self.links[p]
            curvature = self.spline.pieces[p].curvature
            k = link.unknown
            self.gradient[k] += dot(link.share[0], link.residual)
            self.gradient[k + 1] += dot(link.share[1], link.residual)
            self.diagonal[k] += bilinear(curvature, link.share[0], link.share[0])
            self.off_diagonal[k] += bilinear(curvature, link.share[0], link.share[1])
            self.diagonal[k + 1] += bilinear(curvature, link.share[1], link.share[1])
        if pinned >= 0:
            self.gradient[pinned] = self.off_diagonal[pinned] = 0
            if pinned:
                self.off_diagonal[pinned - 1] = 0
        if self.coupling is not None:
            return self.factor_coupled()
        for k in range(size):
            self.diagonal[k] = self.safe_curvature(self.diagonal[k], self.gradient[k])
        factor_tridiagonal(self.diagonal, self.off_diagonal, size)
        return 0

    cdef int factor_coupled(self) except -1 nogil:
        cdef Py_ssize_t k
        cdef double whole
        self.coupling.reduce(self.spline[0], self.links, self.size)
        cdef double** rows = self.coupling.matrix.rows
        if self.pinned >= 0:
            self.coupling.matrix.pin(self.pinned)
        for k in range(self.size):
            whole = rows[k][k] + self.diagonal[k]
            rows[k][k] = self.safe_curvature(whole, self.gradient[k]) * (1 + RIDGE)
            self.diagonal[k] += rows[k][k] - whole
            if k + 1 < self.size:
                rows[k][k + 1] += self.off_diagonal[k]
        return self.coupling.matrix.factor()

    cdef double safe_curvature(self, double curvature, double gradient) noexcept nogil:
        """Raise a curvature of about zero, so that the step is finite but reaches a constraint."""
        cdef Piece* last = &self.spline.pieces[self.spline.size - 1]
        cdef Piece* first = &self.spline.pieces[0]
        cdef double highest = (
            first.value[0] + fabs(first.change[0]) + last.value[1] + fabs(last.change[1])
        )
        if gradient < 0:
            curvature = max(curvature, -gradient / (1e3 * highest))
        return curvature if curvature > 1e-250 else 1

    cdef int solve(self, double* x) except -1 nogil:
        """Divide by the reduced curvature, in place. For `gradient` that gives the Newton step."""
        if self.coupling is None:
            solve_tridiagonal(self.diagonal, self.off_diagonal, x, x, self.size)
        elif self.coupling.is_complete:
            self.coupling.matrix.solve(x)
        else:  # with all the bundles, where the factor holds only the short ones
            memcpy(self.vectors, x, self.size * sizeof(double))
            memset(x, 0, self.size * sizeof(double))
            self.conjugate_gradients(x, self.vectors, 1e-9, 2 * self.size + 20)
        return 0

    cdef int solve_across(self, const double* normal) except -1 nogil:
        """Overwrite `gradient` with the best step that is perpendicular to `normal`."""
        cdef Py_ssize_t k, size = self.size
        cdef double* response = self.vectors + size + 1  # past the one that `solve` uses
        cdef double* step = response + size + 1
        cdef double multiplier = 0
        cdef int _
        memcpy(response, normal, size * sizeof(double))
        self.solve(response)
        # A nearly singular curvature spoils the first step, but not the first multiplier.
        for _ in range(2):
            for k in range(size):
                self.gradient[k] -= multiplier * normal[k]
                step[k] = self.gradient[k]
            self.solve(step)
            multiplier = inner_product(normal, step, size) / inner_product(normal, response, size)
        for k in range(size):
            self.gradient[k] = step[k] - multiplier * response[k]
        return 0

    cdef void precondition(self, const double* x, double* y) noexcept nogil:
        memcpy(y, x, self.size * sizeof(double))
        self.coupling.matrix.solve(y)

    cdef int multiply(self, const double* x, double* y) except -1 nogil:
        cdef Py_ssize_t p, i, k
        cdef double* pull = self.pairs + 2 * self.spline.size
        cdef Link* link
        for p in range(self.spline.size):
            link = &self.links[p]
            for i in range(2):
                self.pairs[2 * p + i] = (
                    link.share[0][i] * x[link.unknown] + link.share[1][i] * x[link.unknown + 1]
                )
                pull[2 * p + i] = 0
        self.coupling.multiply(self.spline[0], self.pairs, pull)
        y[0] = 0
        for k in range(self.size):
            y[k] += self.diagonal[k] * x[k] + self.off_diagonal[k] * x[k + 1]
            y[k + 1] = self.off_diagonal[k] * x[k]
        for p in range(self.spline.size):
            for i in range(2):
                y[self.links[p].unknown + i] += dot(self.links[p].share[i], pull + 2 * p)
        if self.pinned >= 0:
            y[self.pinned] = 0
        return self.allow_interrupt(4 * (self.spline.size + self.coupling.n_bundles))

    cdef double gain(self) noexcept nogil:
        """Return how much the pieces' changes raise the model."""
        cdef Py_ssize_t p, i
        cdef double total = 0, slopes
        cdef Piece* piece
        for p in range(self.spline.size):
            piece = &self.spline.pieces[p]
            for i in range(2):
                slopes = piece.gain[i] - piece.cost[i] + self.links[p].residual[i]
                total += slopes * piece.change[i]
        return total / 2
