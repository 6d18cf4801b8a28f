"""The rows of a mixture over cells of time and cause, and Newton's equations for its masses.

The cells are listed twice: by cause and then by time, and after that by time alone. A failure
covers a run of the first list, and a survivor a run that ends the second. So each pass is a
running sum (Groeneboom, Maathuis and Wellner, 2008, Ann. Statist. 36, 1031-1063).
"""

import numpy as np

cimport cython

from shapehaz._core.linalg cimport LinearSystem
from shapehaz._core.numerics cimport Sum, accumulate
from shapehaz._core.validation cimport check


@cython.final
cdef class CauseRows(LinearSystem):
    """Row i covers the places from `lower[i]` to before `upper[i]` of the two lists.

    Cause k has the cells from `starts[k]` to before `starts[k + 1]`, and `by_time` is the second
    list. An instance holds scratch space, so only one thread may use it.
    """

    cdef Py_ssize_t n_cells, n_rows
    cdef const Py_ssize_t[::1] starts, by_time, lower, upper
    cdef double[::1] running, error
    cdef const double[::1] curvature, diagonal  # of the latest Newton's equations
    cdef double[::1] stiffness, compliance  # their preconditioner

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
        check(self.n_cells > 0, "by_time must have a cell")
        check(starts.shape[0] > 1 and starts[0] == 0, "starts must begin at 0")
        check(starts[starts.shape[0] - 1] == self.n_cells, "starts must end after the last cell")
        check((np.diff(starts) >= 0).all(), "starts must not fall")
        check(np.array_equal(np.sort(by_time), np.arange(self.n_cells)), "by_time must permute")
        check(upper.shape[0] == self.n_rows, "lower and upper must have one length")
        check(np.less(lower, upper).all(), "every row must cover a cell")
        check(np.min(lower, initial=0) >= 0, "lower must not be negative")
        check(np.max(upper, initial=0) <= 2 * self.n_cells, "upper must lie in the two lists")
        self.running, self.error = np.empty((2, 2 * self.n_cells + 1))
        self.stiffness, self.compliance = np.empty((2, self.n_cells))
        self.size = self.n_cells
        self.reserve_vectors(self.size)

    def covered(self, const double[::1] mass):
        """Return the mass that each row covers, accurately even beside far larger masses."""
        check(mass.shape[0] == self.n_cells, "mass must have a value for each cell")
        result = np.empty(self.n_rows)
        cdef double[::1] sums = result
        cdef Sum total = Sum(0, 0)
        cdef Py_ssize_t i, j
        with nogil:
            self.running[0] = self.error[0] = 0
            for j in range(2 * self.n_cells):
                accumulate(&total, mass[j if j < self.n_cells else self.by_time[j - self.n_cells]])
                self.running[j + 1], self.error[j + 1] = total.high, total.low
            for i in range(self.n_rows):
                sums[i] = (self.running[self.upper[i]] - self.running[self.lower[i]]) + (
                    self.error[self.upper[i]] - self.error[self.lower[i]]
                )
        return result

    def spread(self, const double[::1] amounts):
        """Return, for each cell, the sum of the amounts of the rows that cover it."""
        check(amounts.shape[0] == self.n_rows, "amounts must have a value for each row")
        result = np.empty(self.n_cells)
        cdef double[::1] sums = result
        cdef Py_ssize_t i
        with nogil:
            self.error[:] = 0
            for i in range(self.n_rows):
                self.error[self.lower[i]] += amounts[i]
                self.error[self.upper[i]] -= amounts[i]
            self.gather(&sums[0])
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
        check(curvature.shape[0] == self.n_rows, "curvature must have a value for each row")
        check(diagonal.shape[0] == gradient.shape[0] == self.n_cells, "the cells must agree")
        result = np.zeros(self.n_cells)
        cdef double[::1] step = result, residual = np.array(gradient)
        self.curvature, self.diagonal = curvature, diagonal
        with nogil:
            self.factor()
            self.conjugate_gradients(&step[0], &residual[0], tol, max_iter)
        return result

    cdef void gather(self, double* sums) noexcept nogil:
        """Add up the changes in `error` along both lists, into each cell."""
        cdef double total = 0
        cdef Py_ssize_t j
        for j in range(self.n_cells):
            total += self.error[j]
            sums[j] = total
        for j in range(self.n_cells):
            total += self.error[self.n_cells + j]
            sums[self.by_time[j]] += total

    cdef int multiply(self, const double* x, double* y) except -1 nogil:
        cdef double* running = &self.running[0]
        cdef double* changes = &self.error[0]
        cdef double amount, total = 0
        cdef Py_ssize_t i, j, size = self.n_cells
        for j in range(2 * size):
            running[j], changes[j] = total, 0
            total += x[j if j < size else self.by_time[j - size]]
        running[2 * size], changes[2 * size] = total, 0
        for i in range(self.n_rows):
            amount = self.curvature[i] * (running[self.upper[i]] - running[self.lower[i]])
            changes[self.lower[i]] += amount
            changes[self.upper[i]] -= amount
        self.gather(y)
        for j in range(size):
            y[j] += self.diagonal[j] * x[j]
        return self.allow_interrupt(size + self.n_rows)

    cdef void factor(self) noexcept nogil:
        """Eliminate each cause's cells in order. Every term is positive, so nothing cancels."""
        cdef double[::1] starting = self.running, ending = self.error
        cdef double[::1] stiffness = self.stiffness, compliance = self.compliance
        cdef double total = 0, carried, survivors
        cdef Py_ssize_t i, j, cause
        starting[:], ending[:] = 0, 0
        for i in range(self.n_rows):
            starting[self.lower[i]] += self.curvature[i]
            ending[self.upper[i]] += self.curvature[i]
        for j in range(self.n_cells):  # the survivors who cover each cell, for now
            total += starting[self.n_cells + j]
            compliance[self.by_time[j]] = total
        for cause in range(self.starts.shape[0] - 1):
            carried = survivors = 0
            for j in range(self.starts[cause], self.starts[cause + 1]):
                stiffness[j] = carried + starting[j] + (compliance[j] - survivors)
                stiffness[j] += ending[j] if j > self.starts[cause] else 0
                survivors, compliance[j] = compliance[j], 1 / (self.diagonal[j] + stiffness[j])
                carried = stiffness[j] * self.diagonal[j] * compliance[j]

    cdef void precondition(self, const double* x, double* y) noexcept nogil:
        cdef const double* diagonal = &self.diagonal[0]
        cdef const double* stiffness = &self.stiffness[0]
        cdef const double* compliance = &self.compliance[0]
        cdef double carried, tail
        cdef Py_ssize_t j, cause
        for cause in range(self.starts.shape[0] - 1):
            carried = tail = 0
            for j in range(self.starts[cause], self.starts[cause + 1]):
                y[j] = x[j] + carried
                carried = (carried * diagonal[j] - stiffness[j] * x[j]) * compliance[j]
            for j in range(self.starts[cause + 1] - 1, self.starts[cause] - 1, -1):
                y[j] = (y[j] - stiffness[j] * tail) * compliance[j]
                tail += y[j]
