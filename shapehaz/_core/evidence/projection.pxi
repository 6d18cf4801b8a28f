# The nearest hazards of a given shape, in the Poisson deviance.


cdef struct Stack:
    # Blocks of pooled bins: their expected failures, their exposure, and where each ends.
    double* failures
    double* exposure
    Py_ssize_t* ends


def project(
    double[:, ::1] hazards not None,
    const double[::1] exposure not None,
    bint rises_first,
    bint may_turn,
):
    """Make each row rise, or else fall, throughout or up to its best turning point.

    Hazards and exposures must be positive. Each row keeps the failures that it expects.
    """
    cdef Py_ssize_t i, split, size = exposure.shape[0]
    check(0 < size == hazards.shape[1], "hazards must have a column for each exposure.")
    cdef double[:, ::1] memory = np.zeros((5, size + 1))
    cdef Py_ssize_t[::1] ends = np.empty(size, np.intp)
    cdef Stack stack = Stack(&memory[0, 0], &memory[1, 0], &ends[0])
    cdef double* before = &memory[2, 0]
    cdef double* after = &memory[3, 0]
    cdef double* gains = &memory[4, 0]
    cdef double sign = 1 if rises_first else -1
    cdef const double* first = &exposure[0]
    cdef const double* last = &exposure[size - 1]
    cdef double* row
    with nogil:
        for i in range(hazards.shape[0]):
            row, split = &hazards[i, 0], size
            if may_turn:
                score_prefixes(row, first, size, 1, sign, stack, gains, before)
                score_prefixes(row + size - 1, last, size, -1, sign, stack, gains, after)
                split = best_split(before, after, size)
            make_monotone(row, first, split, sign, stack)
            make_monotone(row + split, first + split, size - split, -sign, stack)


cdef inline Py_ssize_t push(
    Stack stack, Py_ssize_t height, double hazard, double exposure, Py_ssize_t end, double sign
) noexcept nogil:
    """Add a bin, pool adjacent violators, and return the new height."""
    cdef double failures = hazard * exposure
    while height and sign * (
        stack.failures[height - 1] * exposure - failures * stack.exposure[height - 1]
    ) > 0:
        height -= 1
        failures += stack.failures[height]
        exposure += stack.exposure[height]
    stack.failures[height], stack.exposure[height], stack.ends[height] = failures, exposure, end
    return height + 1


cdef void make_monotone(
    double* hazards, const double* exposure, Py_ssize_t size, double sign, Stack stack
) noexcept nogil:
    cdef Py_ssize_t j, block = 0, height = 0
    for j in range(size):
        height = push(stack, height, hazards[j], exposure[j], j, sign)
    for j in range(size):
        block += j > stack.ends[block]
        hazards[j] = stack.failures[block] / stack.exposure[block]


cdef void score_prefixes(
    const double* hazards,
    const double* exposure,
    Py_ssize_t size,
    Py_ssize_t stride,
    double sign,
    Stack stack,
    double* gains,
    double* scores,
) noexcept nogil:
    """Set the log-likelihood of the monotone fit to each prefix. Both arrays start at 0."""
    cdef Py_ssize_t j, height = 0
    cdef double failures
    for j in range(size):
        height = push(stack, height, hazards[j * stride], exposure[j * stride], j, sign)
        failures = stack.failures[height - 1]
        gains[height] = gains[height - 1] + failures * log(failures / stack.exposure[height - 1])
        scores[j + 1] = gains[height]


cdef Py_ssize_t best_split(
    const double* before, const double* after, Py_ssize_t size
) noexcept nogil:
    cdef Py_ssize_t j, split = 0
    for j in range(1, size + 1):
        if before[j] + after[size - j] > before[split] + after[size - split]:
            split = j
    return split
