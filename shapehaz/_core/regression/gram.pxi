"""A weighted sum of the outer products of short vectors.

They wait in a block, one column each, so that every entry of the sum is one long inner product.
"""

cdef enum:
    BLOCK = 72  # not a power of two, lest the block's rows share their lines of the cache


cdef struct Gram:
    Py_ssize_t size
    Py_ssize_t n_waiting
    double* waiting
    double* matrix
    double* tails  # NULL, unless most entries stay the same from one vector to the next
    double weights[BLOCK]


cdef inline int open_gram(
    Gram* gram, Workspace workspace, double* matrix, Py_ssize_t size
) except -1:
    gram.size, gram.n_waiting, gram.matrix, gram.tails = size, 0, matrix, NULL
    gram.waiting = workspace.doubles(size * BLOCK)
    return 0


cdef inline void add_outer(Gram* gram, double weight, const double* x) noexcept nogil:
    cdef Py_ssize_t j
    cdef double* place = gram.waiting + gram.n_waiting
    for j in range(gram.size):
        place[j * BLOCK] = x[j]
    gram.weights[gram.n_waiting] = weight
    gram.n_waiting += 1
    if gram.n_waiting == BLOCK:
        flush(gram)


cdef dispatched add_block(
    Gram* gram,
    const double* x,
    const double* first,
    const double* second,
    Py_ssize_t count,
    double* sums,
) noexcept nogil:
    """Add rows of `x` with the weights `second`. Also add both weighted sums of them to `sums`."""
    cdef Py_ssize_t i, j, width = gram.size
    cdef double* column
    for j in range(width):
        column = gram.waiting + j * BLOCK
        for i in range(count):
            column[i] = x[i * width + j]
        sums[j] += inner_product(first, column, count)
        sums[width + j] += inner_product(second, column, count)
    memcpy(gram.weights, second, count * sizeof(double))
    gram.n_waiting = count
    flush(gram)


cdef inline dispatched flush(Gram* gram) noexcept nogil:
    """Add the vectors that wait to `matrix`."""
    cdef Py_ssize_t i, j, k
    cdef double[BLOCK] weighted
    if gram.tails:
        flush_by_parts(gram)
        return
    for j in range(gram.size):
        for i in range(gram.n_waiting):
            weighted[i] = gram.weights[i] * gram.waiting[j * BLOCK + i]
        for k in range(j + 1):
            gram.matrix[j * gram.size + k] += inner_product(
                weighted, gram.waiting + k * BLOCK, gram.n_waiting
            )
            gram.matrix[k * gram.size + j] = gram.matrix[j * gram.size + k]
    gram.n_waiting = 0


cdef inline void flush_by_parts(Gram* gram) noexcept nogil:
    """Sum by parts: each change in an entry, times the sum of the vectors from there on."""
    cdef Py_ssize_t i, j, size = gram.size
    cdef double running, change
    cdef const double* column
    for j in range(size):
        column, running = gram.waiting + j * BLOCK, 0
        for i in range(gram.n_waiting - 1, -1, -1):
            running += gram.weights[i] * column[i]
            gram.tails[i * size + j] = running
    for j in range(size):
        column = gram.waiting + j * BLOCK
        for i in range(gram.n_waiting):
            change = column[i] - (column[i - 1] if i else 0)
            if change != 0:
                add_multiple(gram.matrix + j * size, change, gram.tails + i * size, size)
    gram.n_waiting = 0
