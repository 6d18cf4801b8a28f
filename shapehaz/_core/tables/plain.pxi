"""The risk table of positive times of weight 1, which needs only direct sorts."""


cdef object KEY = np.dtype(np.uint64)


cdef struct Columns:
    double* ends
    double* failures
    double* at_risk


cdef struct Table:
    # Written in parts, between which ties leave gaps.
    Columns columns
    Py_ssize_t n_parts
    Py_ssize_t[MOST_PARTS + 1] firsts
    Py_ssize_t[MOST_PARTS] counts


cdef struct Tally:
    const double* time
    const unsigned char* event
    Py_ssize_t n_rows
    Table table  # whose ends hold the keys at first


cdef struct Merge:
    Columns old
    Py_ssize_t n_cells
    const double* entry
    Py_ssize_t n_entries
    Table table


cdef object new_table(Table* table, Py_ssize_t size, Py_ssize_t work, double start):
    array = np.empty((3, size + 1))
    cdef double[:, ::1] view = array
    cdef double* first = &view[0, 0]
    first[0], table.n_parts = start, count_parts(work, MOST_PARTS)
    table.columns = Columns(first + 1, first + size + 2, first + 2 * size + 3)
    return array


cdef tuple without_gaps(const Table* table, array):
    """Return the edges, the failures and the numbers at risk."""
    cdef Py_ssize_t part, i, count = 0
    cdef double* columns[3]
    columns[:] = [table.columns.ends, table.columns.failures, table.columns.at_risk]
    with nogil:
        for part in range(table.n_parts):
            for i in range(3 if count < table.firsts[part] else 0):
                memmove(
                    columns[i] + count,
                    columns[i] + table.firsts[part],
                    table.counts[part] * sizeof(double),
                )
            count += table.counts[part]
    return array[0, :count + 1], array[1, 1:count + 1], array[2, 1:count + 1]


def tabulate_plain(const double[::1] time, const unsigned char[::1] event):
    """Tabulate rows that are all at risk from 0.

    Positive floats sort like their bits, and the sign bit is spare. So the event rides along in
    the key, and one direct sort replaces the far slower indirect one.
    """
    cdef Py_ssize_t size = time.shape[0]
    cdef Workspace workspace = threaded_workspace(size)
    cdef Tally job
    check_length("event", event.shape[0], size)
    job.n_rows = size
    if size:
        job.time, job.event = &time[0], &event[0]
    array = new_table(&job.table, size, size, 0)
    cdef const uint64_t* keys = <uint64_t*>job.table.columns.ends
    with nogil:
        check(not workspace.parallel_sum(write_event_keys, &job, size), "time must be positive.")
    shared_sort(array[0, 1:].view(KEY))
    with nogil:
        cut_between_ties(keys, size, 1, job.table.n_parts, job.table.firsts)
        workspace.parallel_for(tally_part, &job, job.table.n_parts, size)
    return without_gaps(&job.table, array)


cdef double write_event_keys(void* context, Py_ssize_t first, Py_ssize_t stop) noexcept nogil:
    """Returns whether any time is not positive."""
    cdef Tally job = (<Tally*>context)[0]
    cdef uint64_t* keys = <uint64_t*>job.table.columns.ends
    cdef uint64_t bits, borrows = 0
    cdef Py_ssize_t i
    for i in range(first, stop):
        bits = bits_of(job.time[i])
        keys[i] = bits << 1 | (job.event[i] != 0)
        borrows |= (bits - 1) | (bits_of(INFINITY) - bits)  # unlike a comparison, this vectorises
    return borrows >> 63


cdef void tally_part(void* context, Py_ssize_t part) noexcept nogil:
    cdef Tally* job = <Tally*>context
    cdef Columns columns = job.table.columns
    cdef Py_ssize_t i, first = job.table.firsts[part], cell = first - 1
    cdef uint64_t key, previous = 0
    cdef double failed = 0
    for i in range(first, job.table.firsts[part + 1]):
        memcpy(&key, &columns.ends[i], sizeof(key))
        if key >> 1 != previous:
            previous, cell, failed = key >> 1, cell + 1, 0
            columns.ends[cell], columns.at_risk[cell] = from_bits(previous), job.n_rows - i
        failed += <int>(key & 1)
        columns.failures[cell] = failed
    job.table.counts[part] = cell + 1 - first


def add_entries(
    const double[::1] edges,
    const double[::1] failures,
    const double[::1] at_risk,
    const double[::1] entry,
    double start,
):
    """Give a plain table its rows' entries. Those after `start` come sorted, in `entry`."""
    cdef Merge job
    check(failures.shape[0] > 0, "There must be a cell.")
    check_length("edges", edges.shape[0], failures.shape[0] + 1)
    check_length("at_risk", at_risk.shape[0], failures.shape[0])
    check_ascending("edges", edges)
    check_ascending("entry", entry)
    job.old = Columns(<double*>&edges[1], <double*>&failures[0], <double*>&at_risk[0])
    job.n_cells, job.n_entries = failures.shape[0], entry.shape[0]
    job.entry = &entry[0] if job.n_entries else NULL
    array = new_table(&job.table, job.n_cells + job.n_entries, job.n_cells, start)
    cdef Workspace workspace = threaded_workspace(job.n_cells)
    with nogil:
        workspace.parallel_for(merge_part, &job, job.table.n_parts, job.n_cells)
    return without_gaps(&job.table, array)


cdef void merge_part(void* context, Py_ssize_t part) noexcept nogil:
    cdef Merge job = (<Merge*>context)[0]
    cdef Py_ssize_t old = part_start(job.n_cells, part, job.table.n_parts), i = 0
    cdef Py_ssize_t stop = part_start(job.n_cells, part + 1, job.table.n_parts)
    if old and job.n_entries:
        i = rank_of(job.entry, job.n_entries, job.old.ends[old - 1], True)
    cdef Py_ssize_t first = old + i, cell = first
    cdef Columns merged = job.table.columns
    cdef double edge
    cdef bint is_old
    while old < stop:  # the two kinds of edge come in no order, so without a branch on them
        edge = min(job.old.ends[old], job.entry[i] if i < job.n_entries else INFINITY)
        is_old = job.old.ends[old] == edge
        merged.ends[cell], merged.failures[cell] = edge, is_old * job.old.failures[old]
        merged.at_risk[cell] = job.old.at_risk[old] - (job.n_entries - i)
        i += not is_old
        while i < job.n_entries and job.entry[i] == edge:
            i += 1
        old += is_old
        cell += 1
    (<Merge*>context).table.firsts[part] = first
    (<Merge*>context).table.counts[part] = cell - first
