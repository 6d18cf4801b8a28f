"""Far fewer rows with nearly the same curvature, where exact times abound.

Those make neighbouring nodes so stiff that they move together. So the ends of a long row can go
to the nearest nodes of a grid, where many rows become one. The gradient stays exact, and with it
the optimum and its proof.
"""

cdef enum:
    GRADING = 8  # a step of the grid is at most this part of the way to the end of a stiff run
    LEAST_STEP = 16  # nodes. With fewer to the widest step, they are not stiff enough.
    SHORTEST = 64  # of a row that moves, as a multiple of the move
    STRIDE = 61  # between the rows that are sampled


cdef struct Probabilities:
    const Row* rows
    const Node* nodes
    double* inverses


@cython.final
@cython.internal
cdef class Outline(Workspace):
    cdef void* subject  # the mixture that was last drawn, or NULL
    cdef Row* room
    cdef Rows rows  # none if it did not pay
    cdef double* per_probability

    def __init__(self, Py_ssize_t n_rows):
        self.room = <Row*>self.take(n_rows + 2, sizeof(Row))
        self.per_probability = self.doubles(n_rows)

    cdef void draw(self, Mixture mixture, const char* state) noexcept nogil:
        """Outline the rows, if most of the cells lie in long stiff runs."""
        cdef Py_ssize_t n_even = <Py_ssize_t>sqrt(mixture.n_rows) // 2 + 1
        cdef Py_ssize_t widest = mixture.n_cells // n_even, first = 0, last, n_steps = 0
        cdef Rows rows = Rows(mixture.rows, mixture.n_rows)
        self.subject, self.rows.size = <void*>mixture, 0
        if widest < LEAST_STEP or not has_many_intervals(rows, mixture.n_cells):
            return
        while first <= mixture.n_cells:
            last = stiff_run_end(state, first, mixture.n_cells, widest // 4)
            n_steps += lay_grid(mixture.node_map, first, last, widest)
            if n_steps > 4 * n_even:
                return
            first = last + 1
        self.rows = mapped_rows(
            mixture, self.room, rows, mixture.node_map, mixture.n_cells, NULL, SHORTEST
        )

    cdef void follow_masses(self, Mixture mixture) noexcept nogil:
        """Needs a fresh `evaluate`."""
        cdef Probabilities job = Probabilities(
            self.rows.items, mixture.nodes, self.per_probability
        )
        self.rows.items[self.rows.size - 1].weight = mixture.rows[mixture.n_rows - 1].weight
        mixture.parallel_sum(invert_probabilities, &job, self.rows.size)


cdef bint has_many_intervals(Rows rows, Py_ssize_t n_cells) noexcept nogil:
    """Exact and open rows alone leave the curvature tridiagonal."""
    cdef Py_ssize_t i, count = 0
    cdef Row row
    for i in range(rows.size // STRIDE):
        row = rows.items[i * STRIDE]
        count += row.lower > 0 and row.lower + 1 < row.upper < n_cells
    return 4 * STRIDE * count > rows.size


cdef Py_ssize_t stiff_run_end(
    const char* state, Py_ssize_t cell, Py_ssize_t n_cells, Py_ssize_t longest_gap
) noexcept nogil:
    """A run ends at a cell whose mass no exact time holds, and where those grow sparse."""
    cdef Py_ssize_t gap = 0
    while cell < n_cells and state[cell] != FREE and gap < longest_gap:
        gap = (gap + 1) * (state[cell] != ESSENTIAL)
        cell += 1
    return cell


cdef Py_ssize_t lay_grid(
    int* nearest, Py_ssize_t first, Py_ssize_t last, Py_ssize_t widest
) noexcept nogil:
    """Give these nodes their nearest on a grid that holds both ends, and count its nodes."""
    cdef Py_ssize_t i, step, node = first, count = 1
    while node < last:
        step = min(widest, min(node - first, last - node) // GRADING + 1)
        for i in range(step):
            nearest[node + i] = node + step * (2 * i > step)
        node, count = node + step, count + 1
    nearest[last] = last
    return count


cdef double invert_probabilities(void* context, Py_ssize_t first, Py_ssize_t stop) noexcept nogil:
    cdef Probabilities job = (<Probabilities*>context)[0]
    cdef Py_ssize_t i
    for i in range(first, stop):
        job.inverses[i] = 1 / probability_between(
            &job.nodes[job.rows[i].lower], &job.nodes[job.rows[i].upper]
        )
    return 0
