"""Symmetric semidefinite systems: tridiagonal, skyline, and by conjugate gradients.

The methods are those of Golub and Van Loan, Matrix Computations. LAPACK's factorisations stop at a
singular pivot, which the active-set methods meet by design and must step through.
"""

from libc.string cimport memcpy, memset

from shapehaz._core.numerics cimport add_multiple, inner_product


cdef inline double safe_pivot(double pivot, double diagonal) noexcept nogil:
    # A singular direction gets a very long step, which the caller's constraints then cut short.
    return max(pivot, 1e-14 * diagonal)


cdef void factor_tridiagonal(
    double* diagonal, double* off_diagonal, Py_ssize_t size
) noexcept nogil:
    """Overwrite a semidefinite matrix, of positive diagonal, with 1 / D and L of its L D L'."""
    cdef Py_ssize_t i
    cdef double entry, lost = 0
    for i in range(size):
        entry = off_diagonal[i] if i + 1 < size else 0
        diagonal[i] = 1 / safe_pivot(diagonal[i] - lost, diagonal[i])
        off_diagonal[i] = entry * diagonal[i]
        lost = off_diagonal[i] * entry


cdef void solve_tridiagonal(
    const double* inverse_pivot,
    const double* multiplier,
    const double* right_side,
    double* x,
    Py_ssize_t size,
) noexcept nogil:
    """Take the output of `factor_tridiagonal`. The solution `x` may overwrite the right side."""
    cdef Py_ssize_t i
    cdef double carried = 0
    for i in range(size):
        x[i] = carried = right_side[i] - carried
        carried *= multiplier[i]
    carried = 0
    for i in range(size - 1, -1, -1):
        x[i] = carried = x[i] * inverse_pivot[i] - multiplier[i] * carried


cdef class Skyline(Workspace):
    """A matrix whose rows reach only so far from the diagonal, and its L D L' factor.

    Banded and dense matrices are special cases. Fill `ends`, call `lay_out`, and fill the `rows`.
    """

    cdef int reserve(self, Py_ssize_t size) except -1 nogil:
        self.ends = <Py_ssize_t*>self.take(size, sizeof(Py_ssize_t))
        self.rows = <double**>self.take(size, sizeof(double*))
        self.inverse_pivot = self.doubles(size)
        return 0

    cdef int lay_out(self, Py_ssize_t size) except -1 nogil:
        """Make a matrix of zeros. A row reaches as far as any above, for the fill-in."""
        cdef Py_ssize_t k, count = 0
        self.size = size
        for k in range(size):
            self.ends[k] = max(self.ends[k], self.ends[max(k - 1, 0)])
            count += self.ends[k] - k
        if count >= self.capacity:  # also for none, as memset may not be given NULL
            self.capacity = 2 * count + 1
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
        cdef Py_ssize_t k, i, end
        cdef const double* row
        self.is_definite = True
        for k in range(self.size):
            self.inverse_pivot[k] = self.rows[k][k]
        for k in range(self.size):
            row, end = self.rows[k], self.ends[k]
            self.is_definite &= row[k] > 1e-8 * self.inverse_pivot[k]
            self.inverse_pivot[k] = 1 / safe_pivot(row[k], self.inverse_pivot[k])
            for i in range(k + 1, end):
                add_multiple(self.rows[i] + i, -row[i] * self.inverse_pivot[k], row + i, end - i)
            self.allow_interrupt(1 + (end - k) * (end - k) // 16)
        return 0

    cdef void solve(self, double* x) noexcept nogil:
        """Overwrite the right-hand side with the solution."""
        cdef Py_ssize_t k
        cdef double carried
        for k in range(self.size):
            carried = x[k] * self.inverse_pivot[k]
            add_multiple(x + k + 1, -carried, self.rows[k] + k + 1, self.ends[k] - k - 1)
        for k in range(self.size - 1, -1, -1):
            carried = inner_product(self.rows[k] + k + 1, x + k + 1, self.ends[k] - k - 1)
            x[k] = (x[k] - carried) * self.inverse_pivot[k]


cdef class LinearSystem(Workspace):
    """A matrix of which only the products and a preconditioner are known."""

    cdef int reserve_vectors(self, Py_ssize_t size) except -1 nogil:
        self.search, self.product = self.doubles(size + 2) + 1, self.doubles(size + 2) + 1
        return 0

    cdef int multiply(self, const double* x, double* y) except -1 nogil:
        """Put the matrix times `x` in `y`. Beyond either end, `x` has a zero and `y` has room."""

    cdef void precondition(self, const double* x, double* y) noexcept nogil:
        """Put about the inverse of the matrix times `x` in `y`."""

    cdef int conjugate_gradients(
        self, double* x, double* residual, double accuracy, Py_ssize_t max_iter
    ) except -1 nogil:
        """Improve `x` and keep its `residual` in step (Hestenes and Stiefel, 1952).

        The `accuracy` is relative, in the norm of the preconditioner. Returns an `Outcome`.
        """
        cdef Py_ssize_t i, _, size = self.size
        cdef double* search = self.search
        cdef double* product = self.product
        cdef double step, previous
        self.precondition(residual, product)
        memcpy(search, product, size * sizeof(double))
        (search - 1)[0] = search[size] = 0
        cdef double energy = inner_product(product, residual, size)
        cdef double target = accuracy * accuracy * energy
        for _ in range(max_iter):
            if not energy > target:
                break
            self.multiply(search, product)
            step = energy / inner_product(search, product, size)
            for i in range(size):
                x[i] += step * search[i]
                residual[i] -= step * product[i]
            self.precondition(residual, product)
            previous, energy = energy, inner_product(product, residual, size)
            step = energy / previous
            for i in range(size):
                search[i] = product[i] + step * search[i]
        if not energy >= 0:
            return BROKE_DOWN
        return UNFINISHED if energy > target else CONVERGED
