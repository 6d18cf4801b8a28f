"""A quick look for anything in a table that could rule out a shape.

It bounds the rate on runs of about fifty chunks, more tightly than the rigorous check does. So a
fit need not pay for that check unless this one finds something.
"""

cdef enum:
    BLOCK = 256  # cells, which threads sum beforehand in a large table
    EVEN_CHUNKS = 32
    MOST_CHUNKS = 200  # with those that halve towards both ends

cdef double HALF_WIDTH = 3.1 / 2  # standard errors, on the scale of the root of a count


cdef struct Chunk:
    double failures
    double exposure
    double moment


cdef struct Table:
    const double* edges
    const double* failures
    const double* at_risk
    Py_ssize_t size
    double per_span
    bint needs_moments
    Chunk* blocks
    Py_ssize_t n_blocks


cdef struct Run:
    double low
    double high
    double centre
    Py_ssize_t start
    Py_ssize_t end


def may_rule_out(
    const double[::1] edges, const double[::1] failures, const double[::1] at_risk, tuple shapes
):
    cdef Chunk[MOST_CHUNKS] chunks  # sums from the start of the table
    cdef Py_ssize_t count, size = failures.shape[0]
    check_length("edges", edges.shape[0], size + 1)
    check_length("at_risk", at_risk.shape[0], size)
    if not size:
        return False
    cdef Table table = Table(
        &edges[0], &failures[0], &at_risk[0], size, 1 / edges[size], "convex" in shapes, NULL, 0
    )
    cdef Workspace workspace
    if size >= WORK_WORTH_THREADS:
        workspace, table.n_blocks = threaded_workspace(size), size // BLOCK
        table.blocks = <Chunk*>workspace.take(table.n_blocks, sizeof(Chunk))
        with nogil:
            workspace.parallel_for(sum_blocks, &table, MOST_PARTS, size)
    cdef bint no_fall = "increasing" in shapes, no_rise = "decreasing" in shapes
    cdef bint is_convex = table.needs_moments, no_dip = "unimodal" in shapes
    cdef bint no_peak = is_convex or "bathtub" in shapes, is_doubtful
    with nogil:
        count = sum_chunks(&table, chunks)
        is_doubtful = breaks_order(chunks, count, no_rise, no_fall, no_peak, no_dip) or (
            is_convex and bulges(chunks, count)
        )
    return is_doubtful


cdef inline Chunk joined(Chunk first, Chunk second) noexcept nogil:
    return Chunk(
        first.failures + second.failures,
        first.exposure + second.exposure,
        first.moment + second.moment,
    )


cdef inline Py_ssize_t add_cells(
    const Table* table, Py_ssize_t cell, Py_ssize_t stop, double enough, Chunk* chunk
) noexcept nogil:
    """Stop early once the chunk has `enough` failures. Returns the next cell."""
    cdef const double* edges = table.edges
    cdef double failures = chunk.failures, exposure = 0, moment = 0, own
    while cell < stop and failures < enough:
        own = (edges[cell + 1] - edges[cell]) * table.per_span * table.at_risk[cell]
        failures += table.failures[cell]
        exposure += own
        if table.needs_moments:
            moment += own * ((edges[cell] + edges[cell + 1]) * table.per_span)
        cell += 1
    chunk[0] = Chunk(failures, chunk.exposure + exposure, chunk.moment + moment)
    return cell


cdef void sum_blocks(void* context, Py_ssize_t part) noexcept nogil:
    cdef const Table* table = <Table*>context
    cdef Py_ssize_t block, stop = part_start(table.n_blocks, part + 1, MOST_PARTS)
    for block in range(part_start(table.n_blocks, part, MOST_PARTS), stop):
        table.blocks[block] = Chunk(0, 0, 0)
        add_cells(table, block * BLOCK, (block + 1) * BLOCK, INFINITY, &table.blocks[block])


cdef Py_ssize_t sum_chunks(const Table* table, Chunk* chunks) except -1 nogil:
    """Cut where a chunk has its share of the failures, or several shares of the cells."""
    cdef Py_ssize_t size = table.size, count = 0, cell = table.n_blocks * BLOCK, limit, block
    cdef Py_ssize_t longest = 1 if size < 2 * EVEN_CHUNKS else 4 * size // EVEN_CHUNKS
    cdef double total = total_of(table.failures + cell, size - cell)
    for block in range(table.n_blocks):
        total += table.blocks[block].failures
    cdef double share = max(total / EVEN_CHUNKS, 1)
    cdef Chunk sums
    chunks[0], cell = Chunk(0, 0, 0), 0
    while cell < size:
        limit, sums = cell + max(min(longest, cell, (size - cell) // 2), 1), Chunk(0, 0, 0)
        while cell < limit and sums.failures < share:
            if table.n_blocks and fits_block(table, cell, limit, share - sums.failures):
                sums, cell = joined(sums, table.blocks[cell // BLOCK]), cell + BLOCK
            else:
                block = cell // BLOCK + 1
                cell = add_cells(table, cell, min(limit, block * BLOCK), share, &sums)
        check(count + 1 < MOST_CHUNKS, "failures must be finite and not negative.")
        chunks[count + 1] = joined(chunks[count], sums)
        count += 1
    return count


cdef inline bint fits_block(
    const Table* table, Py_ssize_t cell, Py_ssize_t limit, double room
) noexcept nogil:
    cdef bint is_whole = cell % BLOCK == 0 and cell + BLOCK <= limit
    return is_whole and table.blocks[cell // BLOCK].failures < room


cdef inline Run run_of(const Chunk* chunks, Py_ssize_t start, Py_ssize_t end) noexcept nogil:
    cdef double root = sqrt(chunks[end].failures - chunks[start].failures + 0.5)
    cdef double per_exposure = 1 / (chunks[end].exposure - chunks[start].exposure + 1e-100)
    cdef double low = max(root - HALF_WIDTH, 0), high = root + HALF_WIDTH
    cdef double centre = (chunks[end].moment - chunks[start].moment) * per_exposure
    return Run(low * low * per_exposure, high * high * per_exposure, centre, start, end)


cdef bint breaks_order(
    const Chunk* chunks, Py_ssize_t count, bint no_rise, bint no_fall, bint no_peak, bint no_dip
) noexcept nogil:
    """Compare each run with the tightest bounds before its start, and after its end."""
    cdef Run[4 * MOST_CHUNKS] runs
    cdef Run[MOST_CHUNKS] before, after
    cdef Py_ssize_t i, n_runs = 0, width = 1
    cdef Run run
    cdef bint rises_to, falls_to, rises_from, falls_from
    for i in range(count + 1):
        before[i] = after[i] = Run(0, INFINITY, 0, 0, 0)
    while width <= count:
        i = 0
        while i + width <= count:
            runs[n_runs] = run = run_of(chunks, i, i + width)
            tighten(&before[i + width], &run)
            tighten(&after[i], &run)
            n_runs, i = n_runs + 1, i + max(width // 2, 1)
        width *= 2
    for i in range(count):
        tighten(&before[i + 1], &before[i])
        tighten(&after[count - i - 1], &after[count - i])

    for i in range(n_runs):
        run = runs[i]
        rises_to, falls_to = run.low > before[run.start].high, run.high < before[run.start].low
        falls_from, rises_from = run.low > after[run.end].high, run.high < after[run.end].low
        if (no_rise and rises_to) or (no_peak and rises_to and falls_from):
            return True
        if (no_fall and falls_to) or (no_dip and falls_to and rises_from):
            return True
    return False


cdef inline void tighten(Run* bounds, const Run* other) noexcept nogil:
    bounds.low, bounds.high = max(bounds.low, other.low), min(bounds.high, other.high)


cdef bint bulges(const Chunk* chunks, Py_ssize_t count) noexcept nogil:
    """Look for a run that lies surely above the line between one before it and one after."""
    cdef Py_ssize_t i, width = 1, left, right
    cdef Run before, middle, after
    while 3 * width <= count:
        for i in range(1, count - width):
            middle = run_of(chunks, i, i + width)
            left, right = max(i - 2 * width, 0), min(i + 3 * width, count)
            before = run_of(chunks, left, min(left + width, i))
            after = run_of(chunks, max(right - width, i + width), right)
            if middle.low * (after.centre - before.centre) > (
                before.high * (after.centre - middle.centre)
                + after.high * (middle.centre - before.centre)
            ):
                return True
        width *= 2
    return False
