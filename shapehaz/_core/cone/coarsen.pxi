"""A smaller table with nearly the same criterion, whose fit is a start for the full one."""

cdef enum:
    REACH = 24  # of a knot, in cells on either side
    LARGEST_GROUP = 16  # cells pooled into one
    GRADING = 64  # a group holds at most 1 / GRADING of the cells between it and an end


cdef struct Table:
    double* edges
    double* mass
    double* at_risk  # may be NULL


cdef struct Coarsening:
    Table fine
    Py_ssize_t n_cells
    Py_ssize_t first  # cell with mass
    Py_ssize_t stop  # and the one after the last
    const double* knots
    Py_ssize_t n_knots
    Table coarse
    Py_ssize_t room  # in that, for each part
    Py_ssize_t n_parts
    Py_ssize_t[MOST_PARTS] counts  # of its cells, or -1 if there was no room


def coarsen(
    const double[::1] edges,
    const double[::1] mass,
    const double[::1] knots,
    const double[::1] at_risk=None,
):
    """Pool runs of point masses at their centres. Returns the edges, masses and mean `at_risk`.

    Points stay as they are near the first and the last, where the fit is steep, and near the
    sorted `knots`, so that a fit can settle between which two points each of those lies.
    """
    cdef Py_ssize_t n_cells = mass.shape[0], n_knots = knots.shape[0], part, column, count = 0
    cdef Py_ssize_t n_fine = 2 * GRADING * LARGEST_GROUP + 2 * (REACH + LARGEST_GROUP) * n_knots
    cdef Workspace workspace = threaded_workspace(n_cells)
    cdef Coarsening job
    check(n_cells > 0, "There must be a cell.")
    check_length("edges", edges.shape[0], n_cells + 1)
    job.fine = Table(<double*>&edges[0], <double*>&mass[0], NULL)
    if at_risk is not None:
        check_length("at_risk", at_risk.shape[0], n_cells)
        job.fine.at_risk = <double*>&at_risk[0]
    job.n_cells, job.first, job.stop = n_cells, 0, n_cells
    job.knots, job.n_knots = &knots[0] if n_knots else NULL, n_knots
    job.n_parts = count_parts(n_cells, MOST_PARTS)
    with nogil:
        while job.stop and mass[job.stop - 1] == 0:
            job.stop -= 1
        while job.first < job.stop and mass[job.first] == 0:
            job.first += 1
    job.room = min(n_cells // (job.n_parts * LARGEST_GROUP) + n_fine, n_cells) + 4
    table_array = np.empty((3, job.n_parts * job.room))
    cdef double[:, ::1] table = table_array
    job.coarse = Table(&table[0, 0], &table[1, 0], &table[2, 0])
    with nogil:
        workspace.parallel_for(coarsen_part, &job, job.n_parts, n_cells)
        for part in range(job.n_parts):
            check(job.counts[part] >= 0, "edges and knots must ascend.")
            for column in range(3):
                memmove(
                    &table[column, count],
                    &table[column, part * job.room],
                    (job.counts[part] + 1) * sizeof(double),
                )
            count += job.counts[part]
    return table_array[0, :count + 1], table_array[1, :count], table_array[2, :count]


cdef void coarsen_part(void* context, Py_ssize_t part) noexcept nogil:
    cdef Coarsening job = (<Coarsening*>context)[0]
    cdef Py_ssize_t cell = part_start(job.n_cells, part, job.n_parts), size, knot = 0, count = 0
    cdef Py_ssize_t end = part_start(job.n_cells, part + 1, job.n_parts), offset = part * job.room
    cdef const double* edges = job.fine.edges
    cdef Table coarse = Table(
        job.coarse.edges + offset, job.coarse.mass + offset, job.coarse.at_risk + offset
    )
    coarse.edges[0], coarse.at_risk[0] = edges[cell], 0
    while cell < end:
        while knot < job.n_knots and job.knots[knot] < edges[max(cell - REACH, 0)]:
            knot += 1
        size = min(cell - job.first, job.stop - cell) // GRADING
        size = max(1, min(size, LARGEST_GROUP, end - cell))
        if knot < job.n_knots and job.knots[knot] < edges[min(cell + size + REACH, job.n_cells)]:
            size = 1
        if count + 3 > job.room:
            (<Coarsening*>context).counts[part] = -1
            return
        count += pool_cells(&job.fine, cell, cell + size, &coarse, count)
        cell += size
    if coarse.edges[count] < edges[end]:
        coarse.edges[count + 1], coarse.mass[count] = edges[end], 0
        count += 1
    for cell in range(count):
        coarse.at_risk[cell] /= coarse.edges[cell + 1] - coarse.edges[cell]
    (<Coarsening*>context).counts[part] = count


cdef inline bint pool_cells(
    const Table* fine, Py_ssize_t first, Py_ssize_t stop, const Table* coarse, Py_ssize_t group
) noexcept nogil:
    """Add fine cells to a coarse one, whose `at_risk` is its exposure so far.

    If they have mass, their centre ends it, and the exposure after that begins the next.
    """
    cdef Py_ssize_t cell
    cdef const double* edges = fine.edges
    cdef double origin = edges[first + 1], moment = 0, total = 0, before = 0, after = 0, cut
    for cell in range(first, stop):
        total += fine.mass[cell]
        moment += fine.mass[cell] * (edges[cell + 1] - origin)
    cdef double centre = min(origin + moment / total, edges[stop]) if total > 0 else edges[stop]
    for cell in range(first, stop if fine.at_risk else first):
        cut = min(max(centre, edges[cell]), edges[cell + 1])
        before += fine.at_risk[cell] * (cut - edges[cell])
        after += fine.at_risk[cell] * (edges[cell + 1] - cut)
    coarse.at_risk[group] += before
    coarse.edges[group + 1], coarse.mass[group], coarse.at_risk[group + 1] = centre, total, after
    return total > 0
