"""Symmetric tridiagonal systems, eliminated from both ends towards the middle row.

Each step waits on the one before, so two such chains take no longer than one.
"""

from shapehaz._core.numerics cimport safe_pivot


cdef inline void factor_tridiagonal(
    double* diagonal, double* beside, Py_ssize_t size
) noexcept nogil:
    """Overwrite a semidefinite matrix, of positive diagonal, with 1 / D and L of its L D L'."""
    cdef Py_ssize_t i, j, middle = size // 2
    cdef double above = 0, below = 0
    for i in range(middle):
        j = size - 1 - i
        above = eliminate_row(&diagonal[i], &beside[i], above)
        if j > middle:
            below = eliminate_row(&diagonal[j], &beside[j - 1], below)
    if size:
        diagonal[middle] = 1 / safe_pivot(diagonal[middle] - above - below, diagonal[middle])


cdef inline double eliminate_row(double* diagonal, double* beside, double lost) noexcept nogil:
    """Return what the next row's diagonal loses."""
    cdef double entry = beside[0]
    diagonal[0] = 1 / safe_pivot(diagonal[0] - lost, diagonal[0])
    beside[0] = entry * diagonal[0]
    return beside[0] * entry


cdef inline void solve_tridiagonal(
    const double* inverse_pivot,
    const double* multiplier,
    const double* right_side,
    double* x,
    Py_ssize_t size,
) noexcept nogil:
    """Take the output of `factor_tridiagonal`. The solution `x` may overwrite the right side."""
    cdef Py_ssize_t i, j, middle = size // 2
    cdef double above = 0, below = 0
    if not size:
        return
    for i in range(middle):
        j = size - 1 - i
        x[i] = above = right_side[i] - above
        above *= multiplier[i]
        if j > middle:
            x[j] = below = right_side[j] - below
            below *= multiplier[j - 1]
    x[middle] = above = below = (right_side[middle] - above - below) * inverse_pivot[middle]
    for i in range(middle - 1, -1, -1):
        j = size - 1 - i
        x[i] = above = x[i] * inverse_pivot[i] - multiplier[i] * above
        if j > middle:
            x[j] = below = x[j] * inverse_pivot[j] - multiplier[j - 1] * below
