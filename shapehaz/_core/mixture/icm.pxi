"""One step of the modified iterative convex minorant algorithm.

The algorithm is Groeneboom and Wellner's (1992), with Jongbloed's (1998) line search.
"""

# A shortened step must gain between this share and one minus it of what its slope promises.
cdef double ARMIJO = 0.1


cdef Py_ssize_t read_nodes(
    void* mixture, Py_ssize_t first, Py_ssize_t stop, Block* blocks
) noexcept nogil:
    """Read the node after each cell."""
    cdef Py_ssize_t node, count = 0
    for node in range(first + 1, stop + 1):
        if (<Mixture>mixture).nodes[node].curvature > 0:
            blocks[count] = block_of(<Mixture>mixture, node)
            count += 1
    return count


cdef inline Block block_of(Mixture mixture, Py_ssize_t node) noexcept nogil:
    cdef double slope = mixture.nodes[node].slope, curvature = mixture.nodes[node].curvature
    if not mixture.has_unit_costs:
        slope -= mixture.total_weight * (
            mixture.cost[node - 1] - (mixture.cost[node] if node < mixture.n_cells else 0)
        )
    return Block(curvature * mixture.nodes[node].cumulative.high + slope, curvature, node)


cdef void find_icm_change(Mixture mixture) noexcept nogil:
    """Set `change` to lead to the maximum of the diagonal model. Needs a fresh `evaluate`.

    That is an isotonic regression of the cumulative masses, but for any that must be 0 or 1.
    """
    cdef Py_ssize_t i, size = mixture.n_cells - mixture.has_unit_costs
    cdef Py_ssize_t height = pool(mixture, mixture.blocks, read_nodes, <void*>mixture, size, True)
    cdef double ceiling = 1 if mixture.has_unit_costs else INFINITY, before = 0, level
    cdef Block* block
    for i in range(mixture.n_cells):
        mixture.change[i] = -mixture.mass[i]
    for i in range(height):
        block = &mixture.blocks[i]
        level = min(max(block.total / block.weight, before), ceiling)
        mixture.change[block.first - 1] += level - before
        before = level
    if mixture.has_unit_costs:
        mixture.change[mixture.n_cells - 1] += 1 - before


cdef void take_icm_step(Mixture mixture) noexcept nogil:
    """Take the whole step if it gains enough, and otherwise bisect for Jongbloed's conditions."""
    cdef Py_ssize_t cell
    cdef double step = 1, shortest = 0, longest = 1, following, gain
    cdef int _
    find_icm_change(mixture)
    cdef double slope = mixture.slope_of_change()
    if not slope > 0:
        return
    for _ in range(60):
        gain = mixture.improvement()
        if gain < ARMIJO * step * slope:
            longest = step
        elif step < 1 and gain > (1 - ARMIJO) * step * slope:
            shortest = step
        else:
            break
        following = (shortest + longest) / 2
        for cell in range(mixture.n_cells):
            mixture.change[cell] *= following / step
        step = following
    if step == 1 or mixture.improvement() > 0:
        mixture.apply_change()
