"""Rows that each hold a run of cells, and a list of them in which equal ones merge."""

from libc.stdint cimport uint64_t
from libc.string cimport memset

from shapehaz._core.numerics cimport AHEAD, prefetch
from shapehaz._core.vectors cimport bits_of, from_bits
from shapehaz._core.workspace cimport MOST_PARTS, part_start


cdef struct Row:
    # Covers the cells lower, ..., upper - 1. Node i lies between cells i - 1 and i.
    int lower
    int upper
    double weight


cdef struct Slot:
    # The latest row that ends at a node.
    int lower
    int index
    double weight


cdef struct RowList:
    Row* rows
    Py_ssize_t size
    Slot* slots


cdef struct Mapping:
    # Rows to be moved to other nodes, a part at a time.
    const Row* rows
    Py_ssize_t n_rows
    const int* node_map
    const int* edges
    Py_ssize_t n_parts
    RowList[MOST_PARTS] found


cdef inline RowList empty_list(Row* rows, Slot* slots, Py_ssize_t n_cells) noexcept nogil:
    memset(slots, -1, (n_cells + 1) * sizeof(Slot))
    return RowList(rows, 0, slots)


cdef inline void add_row(RowList* found, int lower, int upper, double weight) noexcept nogil:
    """Append a row, or add it to the latest one with the same ends. Branch-free."""
    cdef Slot slot = found.slots[upper]
    cdef bint is_new = slot.lower != lower
    cdef Py_ssize_t index = slot.index + is_new * (found.size - slot.index)
    weight += from_bits(bits_of(slot.weight) & (<uint64_t>is_new - 1))
    found.rows[index], found.slots[upper] = Row(lower, upper, weight), Slot(lower, index, weight)
    found.size += is_new


cdef inline void map_part(void* context, Py_ssize_t part) noexcept nogil:
    cdef Mapping* job = <Mapping*>context
    cdef Py_ssize_t i, stop = part_start(job.n_rows, part + 1, job.n_parts)
    cdef const Row* rows = job.rows
    cdef const int* node_map = job.node_map
    cdef const int* edges = job.edges
    cdef RowList found = job.found[part]
    cdef int lower, upper
    for i in range(part_start(job.n_rows, part, job.n_parts), stop):
        prefetch(&node_map[rows[min(i + AHEAD, stop - 1)].upper])
        lower, upper = node_map[rows[i].lower], node_map[rows[i].upper]
        if edges:  # a row that rounds to nothing takes the bin in which it starts
            lower -= (lower == upper) & (rows[i].lower < edges[lower])
            upper = max(upper, lower + 1)
        add_row(&found, lower, upper, rows[i].weight)
    job.found[part] = found
