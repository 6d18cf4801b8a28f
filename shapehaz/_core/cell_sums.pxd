"""Sums, for each cell, over the rows that hold it."""

from libc.string cimport memset

from shapehaz._core.numerics cimport Sum, accumulate


cdef inline void sum_over_cells(
    const double* gain,
    const Py_ssize_t* lower,
    const Py_ssize_t* upper,
    Py_ssize_t n_rows,
    double least_weight,
    Sum* steps,
    double* sums,
    Py_ssize_t n_cells,
) noexcept nogil:
    """Sum the gains of the rows that hold each cell, to 16 digits of `least_weight`.

    `steps` is scratch, one for each edge.
    """
    cdef Py_ssize_t i
    cdef double greatest = 0
    cdef Sum running = Sum(0, 0)
    memset(steps, 0, (n_cells + 1) * sizeof(Sum))
    for i in range(n_rows):
        greatest = max(greatest, gain[i])
        accumulate(&steps[lower[i]], gain[i])
        accumulate(&steps[upper[i]], -gain[i])
    if not greatest < 1e16 * least_weight:  # more than a compensated sum can take away again
        sum_on_tree(gain, lower, upper, n_rows, <double*>steps, sums, n_cells)
        return
    for i in range(n_cells):
        accumulate(&running, steps[i].high)
        running.low += steps[i].low
        sums[i] = max(running.high + running.low, 0)


cdef inline void sum_on_tree(
    const double* gain,
    const Py_ssize_t* lower,
    const Py_ssize_t* upper,
    Py_ssize_t n_rows,
    double* tree,
    double* sums,
    Py_ssize_t n_cells,
) noexcept nogil:
    """Do the same with no subtraction, on a binary tree whose leaves are the cells."""
    cdef Py_ssize_t i, first, after
    memset(tree, 0, 2 * n_cells * sizeof(double))
    for i in range(n_rows):
        first, after = n_cells + lower[i], n_cells + upper[i]
        while first < after:
            if first & 1:
                tree[first] += gain[i]
            if after & 1:
                tree[after - 1] += gain[i]
            first, after = (first + 1) // 2, after // 2
    for i in range(2, 2 * n_cells):
        tree[i] += tree[i // 2]
    for i in range(n_cells):
        sums[i] = tree[n_cells + i]
