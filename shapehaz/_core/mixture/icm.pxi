"""One step of the modified iterative convex minorant algorithm.

The algorithm is Groeneboom and Wellner's (1992), with Jongbloed's (1998) line search.
"""

# A shortened step must gain between this share and one minus it of what its slope promises.
cdef double ARMIJO = 0.1


cdef struct Minorant:
    void* mixture
    Py_ssize_t n_nodes
    Py_ssize_t n_parts
    Py_ssize_t[MOST_PARTS] heights


cdef Py_ssize_t convex_minorant(Mixture mixture) noexcept nogil:
    """Maximise the model with a diagonal Hessian over all increasing cumulative masses.

    Leaves the result in `blocks`, whose first nodes are its jumps, and counts them. The first
    node is left out, and so is the last if the masses sum to 1.
    """
    cdef Minorant job
    job.mixture, job.n_nodes = <void*>mixture, mixture.n_cells - mixture.has_unit_costs
    job.n_parts = count_parts(job.n_nodes, MOST_PARTS)
    mixture.parallel_for(pool_part, &job, job.n_parts, job.n_nodes)
    return join_parts(mixture.blocks, job.n_nodes, job.heights, job.n_parts, True)


cdef void pool_part(void* context, Py_ssize_t part) noexcept nogil:
    cdef Minorant* job = <Minorant*>context
    job.heights[part] = pool_nodes(
        <Mixture>job.mixture,
        1 + part_start(job.n_nodes, part, job.n_parts),
        1 + part_start(job.n_nodes, part + 1, job.n_parts),
    )


cdef Py_ssize_t pool_nodes(Mixture mixture, Py_ssize_t node, Py_ssize_t stop) noexcept nogil:
    """Fit these nodes alone, with a stack that starts at the block before the first."""
    cdef Py_ssize_t size, height = 0
    cdef Block* stack = mixture.blocks + node - 1
    cdef Block[BATCH] batch
    while node < stop:
        size = 0
        while node < stop and size < BATCH:
            if mixture.nodes[node].curvature > 0:
                batch[size] = block_of(mixture, node)
                size += 1
            node += 1
        height = push_batch(stack, height, batch, size, True)
    return height


cdef inline Block block_of(Mixture mixture, Py_ssize_t node) noexcept nogil:
    cdef double slope = mixture.nodes[node].slope, curvature = mixture.nodes[node].curvature
    if not mixture.has_unit_costs:
        slope -= mixture.total_weight * (
            mixture.cost[node - 1] - (mixture.cost[node] if node < mixture.n_cells else 0)
        )
    return Block(curvature * mixture.nodes[node].cumulative.high + slope, curvature, node)


cdef void find_icm_change(Mixture mixture) noexcept nogil:
    """Set `change` to lead to the maximum of the diagonal model. Needs a fresh `evaluate`."""
    cdef Py_ssize_t height = convex_minorant(mixture), i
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
