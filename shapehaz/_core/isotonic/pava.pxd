"""The pool-adjacent-violators step that all isotonic fits are made of.

It is due to Ayer, Brunk, Ewing, Reid and Silverman (1955). Barlow, Bartholomew, Bremner and Brunk
(1972) show that it gives the most likely monotone hazard.
"""

from libc.stdint cimport uint64_t

from shapehaz._core.numerics cimport bits_of, from_bits
from shapehaz._core.workspace cimport MOST_PARTS, Workspace, count_parts, part_start

cdef enum:
    BATCH = 512  # blocks, few enough to stay in the nearest cache


cdef struct Block:
    # Consecutive cells that share the level total / weight.
    double total
    double weight
    Py_ssize_t first


# Writes a block for each of some cells that is not to be skipped, and counts them.
ctypedef Py_ssize_t (*Reader)(
    void* source, Py_ssize_t first, Py_ssize_t stop, Block* blocks
) noexcept nogil


cdef struct Pooling:
    Reader read
    void* source
    Py_ssize_t n_cells
    bint increasing
    Block* stack
    Py_ssize_t[MOST_PARTS] heights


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


cdef inline Py_ssize_t pool(
    Workspace workspace, Block* stack, Reader read, void* source, Py_ssize_t size, bint increasing
) noexcept nogil:
    """Fit `size` cells, in parts that are then joined, and return the number of blocks.

    Only the very first block that is read may be empty.
    """
    cdef Py_ssize_t part, first, i, n_parts = count_parts(size, MOST_PARTS)
    cdef Pooling job
    job.read, job.source, job.n_cells = read, source, size
    job.increasing, job.stack = increasing, stack
    workspace.parallel_for(pool_part, &job, n_parts, size)
    cdef Py_ssize_t height = job.heights[0]
    for part in range(1, n_parts):
        first = part_start(size, part, n_parts)
        for i in range(first, first + job.heights[part]):
            height = push(stack, height, stack[i], increasing)
    return height


cdef inline void pool_part(void* context, Py_ssize_t part) noexcept nogil:
    cdef Pooling job = (<Pooling*>context)[0]
    cdef Py_ssize_t i, size, before, height = 0, n_parts = count_parts(job.n_cells, MOST_PARTS)
    cdef Py_ssize_t cell = part_start(job.n_cells, part, n_parts)
    cdef Py_ssize_t stop = part_start(job.n_cells, part + 1, n_parts)
    cdef Block* stack = job.stack + cell
    cdef Block[BATCH] batch
    while cell < stop:
        size = job.read(job.source, cell, min(cell + BATCH, stop), batch)
        cell, before = cell + BATCH, 2 * size
        while 16 < size < 0.7 * before:
            before, size = size, pool_runs(batch, size, job.increasing)
        for i in range(size):
            height = push(stack, height, batch[i], job.increasing)
    (<Pooling*>context).heights[part] = height


cdef inline Py_ssize_t pool_runs(Block* blocks, Py_ssize_t size, bint increasing) noexcept nogil:
    """Pool each run of violators in place, and return how many blocks are left.

    That halves noisy levels without a branch, where `push` would guess wrong at every other.
    """
    cdef Py_ssize_t i, last = 0
    cdef Block before = blocks[0], block
    cdef double total = before.total, weight = before.weight
    cdef uint64_t joins
    for i in range(1, size):
        block = blocks[i]
        joins = 0 - <uint64_t>violates(&before, &block, increasing)  # all bits, or none
        total = from_bits(bits_of(total) & joins) + block.total
        weight = from_bits(bits_of(weight) & joins) + block.weight
        blocks[last + 1].first = block.first
        last += 1 - (joins & 1)
        blocks[last].total, blocks[last].weight, before = total, weight, block
    return last + 1
