"""Far fewer rows with nearly the same curvature, where exact times abound.

Those make neighbouring nodes so stiff that they move together. So the ends of a long row can go
to the nearest nodes of a grid, where many rows become one. The gradient stays exact, and with it
the optimum and its proof.
"""

from libc.math cimport sqrt

from shapehaz._core.mixture.mixture cimport probability_between
from shapehaz._core.mixture.rows cimport mapped_rows

cdef enum:
    GRADING = 8  # a step of the grid is at most this part of the way to the end of a stiff run
    LEAST_STEP = 16  # nodes. With fewer to the widest step, they are not stiff enough.
    SHORTEST = 16  # of a row that moves, as a multiple of the move


cdef class Outline(Workspace):

    def __init__(self, Mixture mixture, Py_ssize_t n_rows):
        self.mixture = mixture
        self.room = <Row*>self.take(n_rows + 2, sizeof(Row))
        self.per_probability = self.doubles(n_rows)

    cdef void draw(self, const char* state, char stiff) noexcept nogil:
        """Outline the rows if that pays. No end moves past a cell whose state is not `stiff`."""
        cdef Py_ssize_t n_cells = self.mixture.n_cells, first = 0, last, n_steps = 0
        cdef Py_ssize_t n_even = <Py_ssize_t>sqrt(self.mixture.n_rows) // 2 + 1
        cdef int* nearest = self.mixture.node_map
        self.rows.size = 0
        if n_cells < LEAST_STEP * n_even:
            return
        while first <= n_cells:
            last = first
            while last < n_cells and state[last] == stiff:
                last += 1
            n_steps += lay_grid(nearest, first, last, n_cells // n_even)
            first = last + 1
        if n_steps < 4 * n_even:
            self.rows = mapped_rows(
                self.mixture,
                self.room,
                Rows(self.mixture.rows, self.mixture.n_rows),
                nearest,
                n_cells,
                NULL,
                SHORTEST,
            )

    cdef void follow_masses(self) noexcept nogil:
        """Needs a fresh `evaluate` of the mixture."""
        self.mixture.sum_over(find_probabilities, <void*>self, self.rows.size)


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


cdef double find_probabilities(void* outline, Py_ssize_t first, Py_ssize_t stop) noexcept nogil:
    cdef Py_ssize_t i
    cdef const Row* rows = (<Outline>outline).rows.items
    for i in range(first, stop):
        (<Outline>outline).per_probability[i] = 1 / probability_between(
            &(<Outline>outline).mixture.nodes[rows[i].lower],
            &(<Outline>outline).mixture.nodes[rows[i].upper],
        )
    return 0
