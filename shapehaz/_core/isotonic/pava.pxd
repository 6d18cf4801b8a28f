"""The pool-adjacent-violators step that all isotonic fits are made of."""


cdef struct Block:
    # Consecutive cells that share the level total / weight.
    double total
    double weight
    Py_ssize_t first


cdef inline bint violates(const Block* before, const Block* block, bint increasing) noexcept nogil:
    # Cross-multiplied, so that a cell without weight simply joins a neighbour.
    if increasing:
        return before.total * block.weight >= block.total * before.weight
    return before.total * block.weight <= block.total * before.weight


cdef inline Py_ssize_t absorb(
    const Block* stack, Py_ssize_t height, Block* block, bint increasing
) noexcept nogil:
    """Pool `block` with those on top of the stack that violate the order. Returns those left."""
    while height and violates(&stack[height - 1], block, increasing):
        height -= 1
        block.total += stack[height].total
        block.weight += stack[height].weight
        block.first = stack[height].first
    return height


cdef inline Py_ssize_t push(
    Block* stack, Py_ssize_t height, Block block, bint increasing
) noexcept nogil:
    """Extend an isotonic fit by one cell, and return its new number of blocks."""
    height = absorb(stack, height, &block, increasing)
    stack[height] = block
    return height + 1
