"""A semidefinite matrix whose rows reach only so far from the diagonal, and its L D L' factor."""


cdef class Skyline(Workspace):
    """Fill `ends`, which must not fall, then call `lay_out`, and then fill the `rows`."""

    cdef Py_ssize_t size
    cdef Py_ssize_t* ends  # row k holds the columns k, ..., ends[k] - 1
    cdef double** rows  # rows[k][j] is the entry in column j
    cdef double* inverse_pivot
    cdef double* entries
    cdef Py_ssize_t capacity

    cdef int reserve(self, Py_ssize_t size) except -1 nogil:
        self.ends = <Py_ssize_t*>self.take(size, sizeof(Py_ssize_t))
        self.rows = <double**>self.take(size, sizeof(double*))
        self.inverse_pivot = self.doubles(size)
        return 0

    cdef int lay_out(self, Py_ssize_t size) except -1 nogil:
        """Make a matrix of zeros."""
        cdef Py_ssize_t k, count = 0
        self.size = size
        for k in range(size):
            count += self.ends[k] - k
        if count > self.capacity:
            self.capacity = 2 * count
            self.entries = self.doubles(self.capacity)
        memset(self.entries, 0, count * sizeof(double))
        count = 0
        for k in range(size):
            self.rows[k] = self.entries + (count - k)
            count += self.ends[k] - k
        return 0

    cdef void pin(self, Py_ssize_t pinned) noexcept nogil:
        """Cut one unknown off from the others."""
        cdef Py_ssize_t k
        for k in range(pinned):
            if pinned < self.ends[k]:
                self.rows[k][pinned] = 0
        for k in range(pinned + 1, self.ends[pinned]):
            self.rows[pinned][k] = 0

    cdef int factor(self) except -1 nogil:
        """Overwrite the rows with those of D L'. The diagonal must be positive."""
        cdef Py_ssize_t k, i, j, end
        cdef double multiplier
        cdef const double* row
        cdef double* below
        for k in range(self.size):
            self.inverse_pivot[k] = self.rows[k][k]
        for k in range(self.size):
            row, end = self.rows[k], self.ends[k]
            self.inverse_pivot[k] = 1 / safe_pivot(row[k], self.inverse_pivot[k])
            for i in range(k + 1, end):
                multiplier, below = row[i] * self.inverse_pivot[k], self.rows[i]
                for j in range(i, end):
                    below[j] -= multiplier * row[j]
            self.allow_interrupt(1 + (end - k) * (end - k) // 16)
        return 0

    cdef void solve(self, double* x) noexcept nogil:
        """Overwrite the right-hand side with the solution."""
        cdef Py_ssize_t k, j
        cdef double carried
        for k in range(self.size):
            carried = x[k] * self.inverse_pivot[k]
            for j in range(k + 1, self.ends[k]):
                x[j] -= carried * self.rows[k][j]
        for k in range(self.size - 1, -1, -1):
            carried = inner_product(self.rows[k] + k + 1, x + k + 1, self.ends[k] - k - 1)
            x[k] = (x[k] - carried) * self.inverse_pivot[k]
