"""A small dense system. At this size, a call to LAPACK through NumPy costs more than the work."""


@cython.final
cdef class Cholesky(Skyline):
    """The factor of a symmetric matrix.

    `least_pivot` is the least of its pivots, each over its entry of `sizes`. The matrix is
    positive definite, and the methods hold, only if that is above 0.
    """

    cdef readonly double least_pivot

    def __cinit__(self, const double[:, :] matrix, const double[::1] sizes):
        cdef Py_ssize_t j, k, size = sizes.shape[0]
        cdef double pivot
        check_length("matrix", matrix.shape[0], size)
        check_length("A row of matrix", matrix.shape[1], size)
        self.reserve(size)
        for k in range(size):
            self.ends[k] = size
        with nogil:
            self.lay_out(size)
            for k in range(size):
                for j in range(k, size):
                    self.rows[k][j] = matrix[j, k]
            self.factor()
        self.least_pivot = INFINITY
        for k in range(size):
            pivot = self.rows[k][k] / sizes[k]
            self.least_pivot = min(pivot if pivot > 0 else 0, self.least_pivot)

    def solution(self, const double[:] right_side):
        """Return the inverse times a vector."""
        check_length("right_side", right_side.shape[0], self.size)
        result = np.empty(self.size)
        cdef double[::1] x = result
        cdef Py_ssize_t k
        for k in range(self.size):
            x[k] = right_side[k]
        if self.size:
            self.solve(&x[0])
        return result

    def inverse(self):
        cdef Py_ssize_t j, k
        result = np.zeros((self.size, self.size))
        cdef double[:, ::1] rows = result
        with nogil:
            for k in range(self.size):
                rows[k, k] = 1
                self.solve(&rows[k, 0])
                for j in range(k):
                    rows[j, k] = rows[k, j]
                self.allow_interrupt(self.size * self.size // 16)
        return result
