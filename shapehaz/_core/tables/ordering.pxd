"""Ranks among ascending values, for times that come in order themselves."""

from shapehaz._core.numerics cimport is_passed


cdef inline Py_ssize_t advance(
    const double* ascending, Py_ssize_t size, Py_ssize_t rank, double x, bint passes_equal
) noexcept nogil:
    """Go on from `rank` past the values below x. Four at a time spare most wrong guesses."""
    cdef Py_ssize_t k, passed = 4
    while passed == 4 and rank + 4 <= size:
        passed = 0
        for k in range(rank, rank + 4):
            passed += is_passed(ascending[k], x, passes_equal)
        rank += passed
    while rank < size and passed == 4 and is_passed(ascending[rank], x, passes_equal):
        rank += 1
    return rank
