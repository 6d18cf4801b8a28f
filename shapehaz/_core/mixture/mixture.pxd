from shapehaz._core.numerics cimport Sum, accumulate, total_of
from shapehaz._core.isotonic.pava cimport Block
from shapehaz._core.mixture.rows cimport Row, Rows
from shapehaz._core.workspace cimport Workspace

cdef enum:  # the state of a cell in Newton's method
    UNUSED  # without mass, and to stay so
    EMPTIED  # to lose its mass in this step
    FREE
    ESSENTIAL  # the only cell of some row, and so always free


cdef struct Node:
    # The cumulative mass at a node, and the derivatives in it that leave out the cost.
    Sum cumulative
    double slope
    double curvature


cdef struct Filling:
    Node* nodes
    const double* mass
    Py_ssize_t last  # node that is ready
    Sum running


cdef class Mixture(Workspace):
    cdef Py_ssize_t n_cells
    cdef Py_ssize_t n_rows
    cdef Row* rows
    cdef Row* room  # within which they lie
    cdef double total_weight
    cdef bint has_unit_costs
    cdef double* cost  # unset if they are all 1, so read it by `cost_of`
    cdef double* mass
    # Filled by `evaluate`.
    cdef double* per_probability
    cdef Node* nodes
    cdef double* gradient
    # Scratch.
    cdef double* change
    cdef double* summed_change
    cdef Node* spare_nodes  # for the second half of many rows
    cdef Py_ssize_t spare_start  # the first of them that those rows reach
    cdef Py_ssize_t last_shared  # and the last that the first half reaches too
    cdef int* node_map
    cdef Block* blocks

    cdef int allocate(self, Py_ssize_t n_cells, Py_ssize_t n_rows) except -1 nogil
    cdef void restrict(self, Mixture whole, const char* is_kept) noexcept nogil
    cdef void keep_cells(self, Mixture whole, const char* is_kept) noexcept nogil
    cdef void mark_innermost(self, char* is_kept) noexcept nogil
    cdef void spread(self, Mixture part) noexcept nogil
    cdef void bin(self, Mixture whole, const int* edges, Py_ssize_t n_bins) noexcept nogil
    cdef void map_rows(self, Mixture whole, const int* edges) noexcept nogil
    cdef void take_rows(self, Rows rows) noexcept nogil
    cdef void flatten(self) noexcept nogil
    cdef void normalise(self) noexcept nogil
    cdef double evaluate(self) noexcept nogil
    cdef void expand_rows(self, Py_ssize_t part) noexcept nogil
    cdef Py_ssize_t n_directions(self) noexcept nogil
    cdef double sum_slopes(self, bint upwards) noexcept nogil
    cdef double log_likelihood(self) noexcept nogil
    cdef double slope_of_change(self) noexcept nogil
    cdef double improvement(self) noexcept nogil
    cdef double loss_of_rows(self, Py_ssize_t first, Py_ssize_t stop) noexcept nogil
    cdef void apply_change(self) noexcept nogil
    cdef void take_em_step(self) noexcept nogil


cdef void expand_part(void* mixture, Py_ssize_t part) noexcept nogil


cdef inline double cost_of(Mixture mixture, Py_ssize_t cell) noexcept nogil:
    return 1 if mixture.has_unit_costs else mixture.cost[cell]


cdef inline double per_cost(Mixture mixture, Py_ssize_t cell, double gain) noexcept nogil:
    return gain if mixture.has_unit_costs else gain / mixture.cost[cell]


cdef inline double probability_between(const Node* lower, const Node* upper) noexcept nogil:
    return (
        (upper.cumulative.high - lower.cumulative.high)
        + (upper.cumulative.low - lower.cumulative.low)
    )


cdef inline Filling start_at(Node* nodes, const double* mass, Py_ssize_t first) noexcept nogil:
    cdef Py_ssize_t cell
    cdef Sum running = Sum(0, 0)
    for cell in range(0, first, 32):  # so few terms need no compensation
        accumulate(&running, total_of(mass + cell, min(32, first - cell)))
    nodes[first] = Node(running, 0, 0)
    return Filling(nodes, mass, first, running)


cdef inline void fill(Filling* filling, Py_ssize_t last) noexcept nogil:
    cdef Py_ssize_t cell
    cdef Sum running = filling.running
    for cell in range(filling.last, last):
        accumulate(&running, filling.mass[cell])
        filling.nodes[cell + 1] = Node(running, 0, 0)
    filling.last, filling.running = last, running
