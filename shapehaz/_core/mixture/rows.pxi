"""Rows that each hold a run of cells, and lists of them in which equal ones merge.

A list grows both ways from its middle, so that two threads can fill it and leave no gap.
"""

cdef enum:
    N_SLOTS = 2048  # few enough to stay in the cache


cdef struct Row:
    # Covers the cells lower, ..., upper - 1. Node i lies between cells i - 1 and i.
    int lower
    int upper
    double weight


cdef struct Rows:
    Row* items
    Py_ssize_t size


cdef struct Slot:
    # The latest row that ends at any of the nodes that share this slot.
    Row row
    Py_ssize_t index


cdef struct Growth:
    # One end of a list.
    Row* room
    Py_ssize_t index  # of the next row
    Py_ssize_t direction
    Slot* slots


cdef struct Mapping:
    # Rows to be moved to other nodes.
    Rows rows
    const int* node_map
    Py_ssize_t n_cells  # after the move
    const int* edges  # of bins, if the map rounds to those
    int shortest  # if positive, a row stays unless it is this many times as long as its move
    Row* room
    Py_ssize_t middle
    Py_ssize_t[2] reached


cdef inline Growth start_growth(
    Row* room, Py_ssize_t middle, bint backwards, Slot* slots, Py_ssize_t n_cells
) noexcept nogil:
    """The room must have a spare place at either end."""
    memset(slots, -1, min(n_cells + 1, N_SLOTS) * sizeof(Slot))
    return Growth(room, middle + 1 - backwards, 1 - 2 * backwards, slots)


cdef inline Rows grown_rows(Row* room, const Py_ssize_t* reached) noexcept nogil:
    return Rows(room + reached[1] + 1, reached[0] - reached[1] - 1)


cdef inline void add_row(Growth* end, int lower, int upper, double weight) noexcept nogil:
    """Append a row, or add it to a recent one with the same ends. Branch-free."""
    cdef Slot* slot = &end.slots[upper & (N_SLOTS - 1)]
    cdef Py_ssize_t is_new = (slot.row.lower != lower) | (slot.row.upper != upper)
    cdef Py_ssize_t index = slot.index + ((end.index - slot.index) & -is_new)
    weight += from_bits(bits_of(slot.row.weight) & <uint64_t>(is_new - 1))
    slot.row = end.room[index] = Row(lower, upper, weight)
    slot.index = index
    end.index += end.direction & -is_new


cdef inline Rows mapped_rows(
    Workspace workspace,
    Row* room,
    Rows rows,
    const int* node_map,
    Py_ssize_t n_cells,
    const int* edges,
    int shortest,
) noexcept nogil:
    cdef Mapping job
    job.rows, job.node_map, job.n_cells = rows, node_map, n_cells
    job.edges, job.shortest, job.room = edges, shortest, room
    job.reached[1] = job.middle = rows.size // 2 if count_parts(rows.size, 2) == 2 else 0
    workspace.parallel_for(map_half, &job, count_parts(rows.size, 2), rows.size)
    return grown_rows(room, job.reached)


cdef inline void map_half(void* context, Py_ssize_t backwards) noexcept nogil:
    cdef Mapping job = (<Mapping*>context)[0]
    cdef Slot[N_SLOTS] slots
    cdef Growth end = start_growth(job.room, job.middle, backwards, slots, job.n_cells)
    cdef const Row* rows = job.rows.items + job.middle - backwards
    cdef Py_ssize_t i, count = job.middle if backwards else job.rows.size - job.middle
    cdef Row row
    cdef int lower, upper, moves
    for i in range(count):
        prefetch(&job.node_map[rows[end.direction * min(i + AHEAD, count - 1)].upper])
        row = rows[end.direction * i]
        lower, upper = job.node_map[row.lower], job.node_map[row.upper]
        if job.edges:  # a row that rounds to nothing takes the bin in which it starts
            lower -= (lower == upper) & (row.lower < job.edges[lower])
            upper = max(upper, lower + 1)
        elif job.shortest:
            moves = abs(lower - row.lower) + abs(upper - row.upper)
            moves = <Py_ssize_t>moves * job.shortest <= row.upper - row.lower
            lower = row.lower + moves * (lower - row.lower)
            upper = row.upper + moves * (upper - row.upper)
        if i == count - 1:  # the last row merges with none, so that its weight can be changed
            slots[upper & (N_SLOTS - 1)].row.lower = -1
        add_row(&end, lower, upper, row.weight)
    (<Mapping*>context).reached[backwards] = end.index
