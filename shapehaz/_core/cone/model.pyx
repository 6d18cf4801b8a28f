"""The criterion's quadratic model, in the values of the pieces and in fewer unknowns.

A cone links each piece's two end values to two consecutive unknowns. The model then sums its
gradient and curvature onto those, where the curvature is tridiagonal unless pieces are coupled.
"""

from libc.math cimport fabs
from libc.string cimport memset

from shapehaz._core.cone.criterion cimport Piece, bilinear, dot
from shapehaz._core.numerics cimport factor_tridiagonal, solve_dense, solve_tridiagonal


cdef class QuadraticModel(Workspace):

    cdef int reserve(self, Py_ssize_t n_nodes) except -1 nogil:
        self.links = <Link*>self.take(n_nodes, sizeof(Link))
        self.gradient = self.doubles(6 * n_nodes + 6)
        self.diagonal = self.gradient + 2 * n_nodes + 2
        self.beside = self.diagonal + 2 * n_nodes + 2
        return 0

    cdef int reserve_matrix(self, Py_ssize_t n_entries) except -1 nogil:
        if n_entries > self.matrix_capacity:
            self.matrix_capacity = 2 * n_entries
            self.matrix = self.doubles(self.matrix_capacity)
        return 0

    cdef void update_residuals(self, const double* coupling) noexcept nogil:
        """Compute the model's gradient after the pieces' changes."""
        cdef Py_ssize_t p, q, i, size = self.spline.size
        cdef Piece* piece
        cdef const double* row
        for p in range(size):
            piece = &self.spline.pieces[p]
            for i in range(2):
                self.links[p].residual[i] = (
                    piece.gain[i] - piece.cost[i] - dot(&piece.curvature[i], piece.change)
                )
                if coupling == NULL:
                    continue
                row = coupling + (2 * p + i) * 2 * size
                for q in range(p):
                    self.links[p].residual[i] -= dot(row + 2 * q, self.spline.pieces[q].change)
                    self.links[q].residual[0] -= row[2 * q] * piece.change[i]
                    self.links[q].residual[1] -= row[2 * q + 1] * piece.change[i]

    cdef void reduce_banded(self, Py_ssize_t size) noexcept nogil:
        """Sum the gradient and each piece's own curvature onto `size` unknowns, by the links."""
        cdef Py_ssize_t p, k
        cdef Link* link
        cdef double* curvature
        for k in range(size + 1):
            self.gradient[k] = self.diagonal[k] = self.beside[k] = 0
        for p in range(self.spline.size):
            link = &self.links[p]
            curvature = self.spline.pieces[p].curvature
            k = link.unknown
            self.gradient[k] += dot(link.share[0], link.residual)
            self.gradient[k + 1] += dot(link.share[1], link.residual)
            self.diagonal[k] += bilinear(curvature, link.share[0], link.share[0])
            self.beside[k] += bilinear(curvature, link.share[0], link.share[1])
            self.diagonal[k + 1] += bilinear(curvature, link.share[1], link.share[1])

    cdef int reduce_dense(self, Py_ssize_t size, const double* coupling) except -1 nogil:
        """Complete `reduce_banded` to the whole symmetric `matrix`."""
        cdef Py_ssize_t p, q, i, k, j, stride = 2 * self.spline.size
        cdef const double* row
        cdef double* by_unknown = self.diagonal
        cdef double term
        self.reserve_matrix(size * size)
        memset(self.matrix, 0, size * size * sizeof(double))
        for k in range(size):
            self.matrix[k * size + k] = self.diagonal[k]
            if k:
                self.matrix[k * size + k - 1] = self.beside[k - 1]
                self.matrix[(k - 1) * size + k] = self.beside[k - 1]
        if coupling == NULL:
            return 0
        for p in range(self.spline.size):
            for i in range(2):
                row = coupling + (2 * p + i) * stride
                memset(by_unknown, 0, (size + 1) * sizeof(double))
                for q in range(p):
                    k = self.links[q].unknown
                    by_unknown[k] += dot(row + 2 * q, self.links[q].share[0])
                    by_unknown[k + 1] += dot(row + 2 * q, self.links[q].share[1])
                for k in range(self.links[p].unknown, min(self.links[p].unknown + 2, size)):
                    for j in range(min(k + 2, size)):
                        term = self.links[p].share[k - self.links[p].unknown][i] * by_unknown[j]
                        self.matrix[k * size + j] += term
                        self.matrix[j * size + k] += term
        return 0

    cdef void solve_banded(self, Py_ssize_t size, Py_ssize_t pinned) noexcept nogil:
        """Overwrite `gradient` with the Newton step. The unknown `pinned`, unless -1, stays."""
        cdef Py_ssize_t k
        if pinned >= 0:
            self.gradient[pinned] = self.beside[pinned] = 0
            if pinned:
                self.beside[pinned - 1] = 0
        for k in range(size):
            self.diagonal[k] = self.safe_curvature(self.diagonal[k], self.gradient[k])
        factor_tridiagonal(self.diagonal, self.beside, size)
        solve_tridiagonal(self.diagonal, self.beside, self.gradient, size)

    cdef int solve_coupled(
        self, Py_ssize_t size, const double* coupling, Py_ssize_t pinned
    ) except -1 nogil:
        """Do the same where pieces are coupled."""
        cdef Py_ssize_t k
        self.reduce_dense(size, coupling)
        if pinned >= 0:
            self.gradient[pinned] = 0
        for k in range(size):
            if pinned >= 0:
                self.matrix[pinned * size + k] = self.matrix[k * size + pinned] = 0
            self.matrix[k * size + k] = self.safe_curvature(
                self.matrix[k * size + k], self.gradient[k]
            )
        solve_dense(self.matrix, self.gradient, size)
        return 0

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
