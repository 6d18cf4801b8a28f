"""The rows of a mixture over cells of time and cause, and Newton's equations for its masses.

The cells are listed twice: by cause and then by time, and after that by time alone. A failure
covers a run of the first list, and a survivor a run that ends the second. So each pass is a running
sum (Groeneboom, Maathuis and Wellner, 2008, Ann. Statist. 36, 1031-1063).
"""

import numpy as np

cimport cython
from cpython.exc cimport PyErr_CheckSignals


@cython.final
cdef class CauseRows:
    """Row i covers the places from `lower[i]` to before `upper[i]` of the two lists.

    Cause k has the cells from `starts[k]` to before `starts[k + 1]`, and `by_time` is the second
    list. An instance holds scratch space, so only one thread may use it.
    """

    cdef Py_ssize_t n_cells, n_rows
    cdef const Py_ssize_t[::1] starts, by_time, lower, upper
    cdef double[::1] running, error

    def __cinit__(
        self,
        const Py_ssize_t[::1] starts,
        const Py_ssize_t[::1] by_time,
        const Py_ssize_t[::1] lower,
        const Py_ssize_t[::1] upper,
    ):
        self.n_cells, self.n_rows = by_time.shape[0], lower.shape[0]
        self.starts, self.by_time = np.array(starts), np.array(by_time)
        self.lower, self.upper = np.array(lower), np.array(upper)
        require(starts.shape[0] > 1 and starts[0] == 0, "starts must begin at 0")
        require(starts[starts.shape[0] - 1] == self.n_cells, "starts must end after the last cell")
        require((np.diff(starts) >= 0).all(), "starts must not fall")
        require(np.array_equal(np.sort(by_time), np.arange(self.n_cells)), "by_time must permute")
        require(upper.shape[0] == self.n_rows, "lower and upper must have one length")
        require(np.less(lower, upper).all(), "every row must cover a cell")
        require(np.min(lower, initial=0) >= 0, "lower must not be negative")
        require(np.max(upper, initial=0) <= 2 * self.n_cells, "upper must lie in the two lists")
        self.running, self.error = np.empty((2, 2 * self.n_cells + 1))

    def covered(self, const double[::1] mass):
        """Return the mass that each row covers, accurately even beside far larger masses."""
        require(mass.shape[0] == self.n_cells, "mass must have a value for each cell")
        result = np.empty(self.n_rows)
        cdef double[::1] sums = result
        cdef double term, total, added
        cdef Py_ssize_t i, j
        with nogil:
            self.running[0] = self.error[0] = 0
            for j in range(2 * self.n_cells):  # Knuth's two-sum keeps what each addition loses
                term = mass[j if j < self.n_cells else self.by_time[j - self.n_cells]]
                total = self.running[j] + term
                added = total - self.running[j]
                self.running[j + 1] = total
                self.error[j + 1] = self.error[j] + (
                    (self.running[j] - (total - added)) + (term - added)
                )
            for i in range(self.n_rows):
                sums[i] = (self.running[self.upper[i]] - self.running[self.lower[i]]) + (
                    self.error[self.upper[i]] - self.error[self.lower[i]]
                )
        return result

    def spread(self, const double[::1] amounts):
        """Return, for each cell, the sum of the amounts of the rows that cover it."""
        require(amounts.shape[0] == self.n_rows, "amounts must have a value for each row")
        result = np.empty(self.n_cells)
        cdef double[::1] sums = result
        cdef Py_ssize_t i
        with nogil:
            self.error[:] = 0
            for i in range(self.n_rows):
                self.error[self.lower[i]] += amounts[i]
                self.error[self.upper[i]] -= amounts[i]
            self.gather(self.error, sums)
        return result

    def newton_step(
        self,
        const double[::1] curvature,
        const double[::1] diagonal,
        const double[::1] gradient,
        double tol,
        Py_ssize_t max_iter,
    ):
        """Solve (A' C A + D) x = gradient, until the residual is a share `tol` of the first.

        A says which cells each row covers, C has the rows' `curvature`, and D is the positive
        `diagonal`. The preconditioner keeps D, and the diagonal of the rest in each cause's tail
        sums, as the iterative convex minorant algorithm does.
        """
        require(curvature.shape[0] == self.n_rows, "curvature must have a value for each row")
        require(diagonal.shape[0] == gradient.shape[0] == self.n_cells, "the cells must agree")
        vectors = np.zeros((7, self.n_cells))
        cdef double[::1] step, residual, guide, direction, product, stiffness, compliance
        step, residual, guide, direction, product, stiffness, compliance = vectors
        cdef double size = 0, first = 0, previous, length
        cdef Py_ssize_t j, count
        residual[:] = gradient
        with nogil:
            self.factor(curvature, diagonal, stiffness, compliance)
        for count in range(max_iter):
            PyErr_CheckSignals()
            with nogil:
                self.precondition(diagonal, stiffness, compliance, residual, guide)
                previous, size = size, inner(residual, guide)
                first = first if count else size
                if not size > tol * tol * first:
                    break
                length = size / previous if count else 0
                for j in range(self.n_cells):
                    direction[j] = guide[j] + length * direction[j]
                self.multiply(curvature, diagonal, direction, product)
                length = size / inner(direction, product)
                for j in range(self.n_cells):
                    step[j] += length * direction[j]
                    residual[j] -= length * product[j]
        return vectors[0].copy()

    cdef void gather(self, const double[::1] changes, double[::1] sums) noexcept nogil:
        """Add up the changes along both lists, into each cell."""
        cdef double total = 0
        cdef Py_ssize_t j
        for j in range(self.n_cells):
            total += changes[j]
            sums[j] = total
        for j in range(self.n_cells):
            total += changes[self.n_cells + j]
            sums[self.by_time[j]] += total

    cdef void multiply(
        self,
        const double[::1] curvature,
        const double[::1] diagonal,
        const double[::1] x,
        double[::1] product,
    ) noexcept nogil:
        cdef double* running = &self.running[0]
        cdef double* changes = &self.error[0]
        cdef double amount, total = 0
        cdef Py_ssize_t i, j, size = self.n_cells
        for j in range(2 * size):
            running[j], changes[j] = total, 0
            total += x[j if j < size else self.by_time[j - size]]
        running[2 * size], changes[2 * size] = total, 0
        for i in range(self.n_rows):
            amount = curvature[i] * (running[self.upper[i]] - running[self.lower[i]])
            changes[self.lower[i]] += amount
            changes[self.upper[i]] -= amount
        self.gather(self.error, product)
        for j in range(size):
            product[j] += diagonal[j] * x[j]

    cdef void factor(
        self,
        const double[::1] curvature,
        const double[::1] diagonal,
        double[::1] stiffness,
        double[::1] compliance,
    ) noexcept nogil:
        """Eliminate each cause's cells in order. Every term is positive, so nothing cancels."""
        cdef double[::1] starting = self.running, ending = self.error
        cdef double total = 0, carried, survivors
        cdef Py_ssize_t i, j, cause
        starting[:], ending[:] = 0, 0
        for i in range(self.n_rows):
            starting[self.lower[i]] += curvature[i]
            ending[self.upper[i]] += curvature[i]
        for j in range(self.n_cells):  # the survivors who cover each cell, for now
            total += starting[self.n_cells + j]
            compliance[self.by_time[j]] = total
        for cause in range(self.starts.shape[0] - 1):
            carried = survivors = 0
            for j in range(self.starts[cause], self.starts[cause + 1]):
                stiffness[j] = carried + starting[j] + (compliance[j] - survivors)
                stiffness[j] += ending[j] if j > self.starts[cause] else 0
                survivors, compliance[j] = compliance[j], 1 / (diagonal[j] + stiffness[j])
                carried = stiffness[j] * diagonal[j] * compliance[j]

    cdef void precondition(
        self,
        const double[::1] diagonal,
        const double[::1] stiffness,
        const double[::1] compliance,
        const double[::1] residual,
        double[::1] x,
    ) noexcept nogil:
        cdef double carried, tail
        cdef Py_ssize_t j, cause
        for cause in range(self.starts.shape[0] - 1):
            carried = tail = 0
            for j in range(self.starts[cause], self.starts[cause + 1]):
                x[j] = residual[j] + carried
                carried = (carried * diagonal[j] - stiffness[j] * residual[j]) * compliance[j]
            for j in range(self.starts[cause + 1] - 1, self.starts[cause] - 1, -1):
                x[j] = (x[j] - stiffness[j] * tail) * compliance[j]
                tail += x[j]


cdef double inner(const double[::1] first, const double[::1] second) noexcept nogil:
    cdef double total = 0
    cdef Py_ssize_t j
    for j in range(first.shape[0]):
        total += first[j] * second[j]
    return total


cdef int require(bint holds, str rule) except -1:
    if not holds:
        raise ValueError(f"{rule}.")
    return 0
