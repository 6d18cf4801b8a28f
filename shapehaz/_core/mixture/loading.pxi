"""From columns of ends and weights to a list of rows."""


cdef struct Columns:
    const int* lower
    const int* upper
    const double* weight  # NULL stands for 1
    Py_ssize_t size
    Py_ssize_t n_cells


cdef struct Loading:
    Columns columns
    Py_ssize_t n_early  # rows at the start that hold the first cell
    double* early_weight  # of those, by their last cell
    Row* room
    Py_ssize_t middle
    Py_ssize_t[2] reached
    double[2] totals


cdef inline Rows loaded_rows(
    Workspace workspace, Row* room, Columns columns, double* scratch, double* total_weight
) noexcept nogil:
    """Drop the rows of weight zero. `scratch` has a place for each cell."""
    cdef Loading job
    job.columns, job.n_early, job.early_weight, job.room = columns, 0, scratch, room
    while job.n_early < columns.size and columns.lower[job.n_early] == 0:
        job.n_early += 1
    job.middle = max(job.n_early, columns.size // 2 * (count_parts(columns.size, 2) - 1))
    workspace.parallel_for(load_half, &job, 2, columns.size)
    total_weight[0] = job.totals[0] + job.totals[1]
    return grown_rows(room, job.reached)


cdef inline void load_half(void* context, Py_ssize_t backwards) noexcept nogil:
    cdef Loading* job = <Loading*>context
    cdef Columns columns = job.columns
    cdef Slot[N_SLOTS] slots
    cdef Growth end = start_growth(job.room, job.middle, backwards, slots, columns.n_cells)
    cdef Py_ssize_t _, i = job.middle - backwards
    cdef double weight, total = 0
    for _ in range(job.middle - job.n_early if backwards else columns.size - job.middle):
        weight = columns.weight[i] if columns.weight else 1
        if weight > 0:
            add_row(&end, columns.lower[i], columns.upper[i], weight)
            total += weight
        i += end.direction
    if backwards and job.n_early:
        total += prepend_early_rows(job, &end)
    job.reached[backwards], job.totals[backwards] = end.index, total


cdef inline double prepend_early_rows(const Loading* job, Growth* end) noexcept nogil:
    """Those are often many, and in order they are read far faster. Returns their weight."""
    cdef Columns columns = job.columns
    cdef double* weights = job.early_weight
    cdef double total = 0
    cdef Py_ssize_t i, n_reached = 0
    for i in range(job.n_early):
        n_reached = max(n_reached, columns.upper[i])
    memset(weights, 0, n_reached * sizeof(double))
    for i in range(job.n_early):
        weights[columns.upper[i] - 1] += columns.weight[i] if columns.weight else 1
    for i in range(n_reached, 0, -1):
        end.room[end.index] = Row(0, i, weights[i - 1])
        end.index -= weights[i - 1] > 0
        total += weights[i - 1]
    return total
