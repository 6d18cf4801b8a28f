"""Isotonic fits of ratios, and the likelihood of the fit to every prefix."""


cdef struct Pass:
    # The monotone fits to ever more cells, from one end.
    const double* failures
    const double* exposure
    Py_ssize_t size
    bint rises
    Block* stack
    Py_ssize_t height
    double* below  # the score of the lowest k blocks
    double* scores  # and of the first k cells


cdef struct Ratios:
    const double* total
    const double* weight


cdef Block* pool_ratios(
    Workspace workspace,
    const double[::1] total,
    const double[::1] weight,
    bint increasing,
    Py_ssize_t* n_blocks,
) except NULL:
    cdef Py_ssize_t size = total.shape[0]
    check_length("The column of weights", weight.shape[0], size)
    cdef Ratios ratios = Ratios(&total[0], &weight[0]) if size else Ratios(NULL, NULL)
    cdef Block* stack = <Block*>workspace.take(size, sizeof(Block))
    with nogil:
        workspace.allow_threads(size)
        n_blocks[0] = pool(workspace, stack, read_ratios, &ratios, size, increasing)
    return stack


cdef Py_ssize_t read_ratios(
    void* source, Py_ssize_t first, Py_ssize_t stop, Block* blocks
) noexcept nogil:
    cdef Ratios ratios = (<Ratios*>source)[0]
    cdef Py_ssize_t cell, count = 0
    for cell in range(first, stop):
        if ratios.weight[cell] or ratios.total[cell] or not cell:  # or it joins the one before
            blocks[count] = Block(ratios.total[cell], ratios.weight[cell], cell)
            count += 1
    return count


def isotonic(const double[::1] total, const double[::1] weight, bint increasing):
    """Fit total / weight monotonely. Returns each block's first cell, total and weight."""
    cdef Workspace workspace = Workspace()
    cdef Py_ssize_t height, cell
    cdef Block* stack = pool_ratios(workspace, total, weight, increasing, &height)
    first_array, sums_array = np.empty(height, np.intp), np.empty((2, height))
    cdef Py_ssize_t[::1] first = first_array
    cdef double[:, ::1] sums = sums_array
    for cell in range(height):
        first[cell] = stack[cell].first
        sums[0, cell], sums[1, cell] = stack[cell].total, stack[cell].weight
    return first_array, sums_array[0], sums_array[1]


cdef inline double block_score(const Block* block) noexcept nogil:
    return block.total * log(block.total / block.weight) if block.total > 0 else 0


cdef Py_ssize_t pool_level_blocks(Block* stack, Py_ssize_t height) noexcept nogil:
    """Pool neighbours that only rounding keeps apart, as it does in some units of time."""
    cdef Py_ssize_t i, kept = 0
    for i in range(1, height):
        if are_level(stack[kept].total / stack[kept].weight, stack[i].total / stack[i].weight):
            stack[kept].total += stack[i].total
            stack[kept].weight += stack[i].weight
        else:
            kept += 1
            stack[kept] = stack[i]
    return min(kept + 1, height)


cpdef bint are_level(double first, double second) noexcept nogil:
    """Say whether two rates are equal, but for the rounding of differences of times."""
    return first == second or fabs(first - second) < 1e-10 * min(first, second)


def fit_steps(
    const double[::1] edges,
    const double[::1] failures,
    const double[::1] exposure,
    bint increasing,
):
    """Return the edges and levels of the monotone step hazard, and its log-likelihood."""
    cdef Workspace workspace = Workspace()
    cdef Py_ssize_t height, i
    check_length("edges", edges.shape[0], failures.shape[0] + 1)
    cdef Block* stack = pool_ratios(workspace, failures, exposure, increasing, &height)
    height = pool_level_blocks(stack, height)
    cdef double log_likelihood = 0
    table_array = np.empty(2 * height + 1)
    cdef double[::1] table = table_array
    for i in range(height):
        table[i] = edges[stack[i].first]
        table[height + 1 + i] = stack[i].total / stack[i].weight
        log_likelihood += block_score(&stack[i]) - stack[i].total
    table[height] = edges[failures.shape[0]]
    return table_array[:height + 1], table_array[height + 1:], log_likelihood


def prefix_scores(
    const double[:] failures,
    const double[:] exposure,
    bint increasing,
    const double[:] last_failures=None,
    const double[:] last_exposure=None,
):
    """Return sum(d log(d / E)) over the blocks of the monotone fit to the first k cells, each k.

    That is the log-likelihood, but for the number of failures. The optional arrays replace the
    last cell of each prefix. The inputs may be reversed views, which give the suffixes.
    """
    cdef Py_ssize_t size = failures.shape[0], cell, height = 0, kept
    cdef Workspace workspace = Workspace()
    cdef Block* stack = <Block*>workspace.take(size, sizeof(Block))
    cdef double* below = workspace.doubles(size + 1)  # the score of the lowest k blocks
    cdef Block last
    cdef bint is_replaced = last_failures is not None
    check_length("exposure", exposure.shape[0], size)
    if is_replaced:
        check_length("last_failures", last_failures.shape[0], size)
        check_length("last_exposure", last_exposure.shape[0], size)
    scores_array = np.empty(size + 1)
    cdef double[::1] scores = scores_array
    with nogil:
        scores[0] = below[0] = 0
        for cell in range(size):
            if is_replaced:
                last = Block(last_failures[cell], last_exposure[cell], cell)
                kept = absorb(stack, height, &last, increasing)
                scores[cell + 1] = below[kept] + block_score(&last)
            height = extend(stack, below, height, failures[cell], exposure[cell], cell, increasing)
            if not is_replaced:
                scores[cell + 1] = below[height]
    return scores_array


def best_turn(const double[::1] failures, const double[::1] exposure, bint rises_first):
    """Return the split whose two monotone fits score best, and the edges at which they may step.

    Away from the split, those fits share their blocks with the fits to all the cells.
    """
    cdef Py_ssize_t size = failures.shape[0], cell, side, split = 0
    cdef Workspace workspace = Workspace()
    cdef Pass[2] passes
    cdef double bar, score
    check(size > 0, "There must be a cell.")
    check_length("exposure", exposure.shape[0], size)
    for side in range(2):
        passes[side] = Pass(
            &failures[0],
            &exposure[0],
            size,
            rises_first,
            <Block*>workspace.take(size, sizeof(Block)),
            0,
            workspace.doubles(size + 1),
            workspace.doubles(size + 1),
        )
    with nogil:
        workspace.allow_threads(size)
        workspace.parallel_for(score_pass, passes, 2, size)
        bar = clearly_above(passes[1].scores[size])
        for cell in range(1, size + 1):
            score = passes[0].scores[cell] + passes[1].scores[size - cell]
            if score > bar:
                split, bar = cell, clearly_above(score)

    cdef const Block* ahead = passes[0].stack
    cdef const Block* behind = passes[1].stack
    cdef Py_ssize_t n_ahead = passes[0].height, n_behind = passes[1].height
    early = [ahead[cell].first for cell in range(n_ahead) if ahead[cell].first <= split]
    late = [behind[cell].first + 1 for cell in range(n_behind) if behind[cell].first + 1 >= split]
    near = np.arange(early.pop(), late.pop() + 1)
    late.reverse()
    return split, np.concatenate([early, near, late], dtype=np.intp, casting="unsafe")


cdef void score_pass(void* passes, Py_ssize_t backwards) noexcept nogil:
    cdef Pass own = (<Pass*>passes)[backwards]
    cdef Py_ssize_t count, cell, height = 0
    own.below[0] = own.scores[0] = 0
    for count in range(own.size):
        cell = own.size - 1 - count if backwards else count
        height = extend(
            own.stack, own.below, height, own.failures[cell], own.exposure[cell], cell, own.rises
        )
        own.scores[count + 1] = own.below[height]
    (<Pass*>passes)[backwards].height = height


cpdef inline double clearly_above(double score) noexcept nogil:
    """Return the score that beats this one. Ties then break alike in every unit of time."""
    return score + 1e-13 * (fabs(score) + 100)


cdef inline Py_ssize_t extend(
    Block* stack,
    double* below,
    Py_ssize_t height,
    double failures,
    double exposure,
    Py_ssize_t cell,
    bint increasing,
) noexcept nogil:
    """Push a cell, and keep below[k] the score of the lowest k blocks."""
    height = push(stack, height, Block(failures, exposure, cell), increasing)
    below[height] = below[height - 1] + block_score(&stack[height - 1])
    return height
