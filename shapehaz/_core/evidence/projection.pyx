"""The nearest curves of a given shape, by weighted least squares."""

from shapehaz._core.isotonic.pava cimport Block, absorb, push
from shapehaz._core.workspace cimport Workspace


def project(double[:, ::1] curves, const double[::1] weights, bint rises_first, bint may_turn):
    """Make each row rise, or else fall, throughout or up to its best turning point."""
    cdef Py_ssize_t size = weights.shape[0], i, split
    cdef Workspace memory = Workspace()
    cdef Block* stack = <Block*>memory.take(size, sizeof(Block))
    cdef double* scores = memory.doubles(2 * (size + 1))
    cdef double* curve
    with nogil:
        for i in range(curves.shape[0]):
            curve, split = &curves[i, 0], size
            if may_turn:
                split = best_split(curve, &weights[0], size, rises_first, stack, scores)
            fit(curve, &weights[0], split, rises_first, stack)
            fit(curve + split, &weights[0] + split, size - split, not rises_first, stack)


cdef void fit(
    double* curve, const double* weights, Py_ssize_t size, bint increasing, Block* stack
) noexcept nogil:
    cdef Py_ssize_t b, height = 0
    for b in range(size):
        height = push(stack, height, Block(weights[b] * curve[b], weights[b], b), increasing)
    for b in range(size - 1, -1, -1):
        height -= b < stack[height - 1].first
        curve[b] = stack[height - 1].total / stack[height - 1].weight


cdef Py_ssize_t best_split(
    const double* curve,
    const double* weights,
    Py_ssize_t size,
    bint rises_first,
    Block* stack,
    double* scratch,
) noexcept nogil:
    """Find the squared error of the fit to each prefix and suffix, and their least total."""
    cdef double* before = scratch
    cdef double* after = scratch + size + 1
    cdef Py_ssize_t b, split = 0
    sweep(curve, weights, size, 1, rises_first, stack, before)
    sweep(curve + size - 1, weights + size - 1, size, -1, rises_first, stack, after)
    for b in range(1, size + 1):
        if before[b] + after[size - b] < (before[split] + after[size - split]) * (1 - 1e-9):
            split = b
    return split


cdef void sweep(
    const double* curve,
    const double* weights,
    Py_ssize_t size,
    Py_ssize_t stride,
    bint increasing,
    Block* stack,
    double* lost,
) noexcept nogil:
    cdef Py_ssize_t b, k, height = 0, kept
    cdef Block block
    cdef double level
    lost[0] = 0
    for b in range(size):
        block = Block(weights[b * stride] * curve[b * stride], weights[b * stride], b)
        kept = absorb(stack, height, &block, increasing)
        level, lost[b + 1] = block.total / block.weight, lost[b]
        if kept < height:
            lost[b + 1] += weights[b * stride] * (curve[b * stride] - level) ** 2
        for k in range(kept, height):
            lost[b + 1] += stack[k].weight * (stack[k].total / stack[k].weight - level) ** 2
        stack[kept], height = block, kept + 1
