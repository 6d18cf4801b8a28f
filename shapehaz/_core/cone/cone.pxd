from shapehaz._core.cone.criterion cimport Criterion
from shapehaz._core.cone.pieces cimport Piece, Spline
from shapehaz._core.cone.model cimport QuadraticModel
from shapehaz._core.workspace cimport Workspace

cdef enum:
    FALLING = 0  # the generator that is positive before its node and zero after it
    RISING = 1  # and the other way round


cdef struct Node:
    # Nothing lies before the first node, so its falling generator stands for the constant 1.
    double time
    double weight[2]
    double shift[2]  # of the weight, in the proposed step
    double direction[2]  # further shift to the model's optimum over the active generators
    double derivative[2]  # of the model, at the shifted weights
    double cost[2]  # the size against which a derivative is small or large
    bint active[2]
    double saved_shift[2]
    bint saved_active[2]


cdef class Cone(Workspace):
    cdef Node* nodes
    cdef QuadraticModel model
    cdef Spline spline
    cdef Py_ssize_t capacity
    cdef double last_falling
    cdef double first_rising
    cdef bint shares_nodes  # whether both generators of a node may be active at once
    cdef double negligible  # an excess of gain over cost, as a share, that needs no new node
    cdef Py_ssize_t parts  # into which `scan` proposes to cut each piece that has more
    cdef double* proposals
    cdef Py_ssize_t n_proposals

    cdef int reserve(self, Py_ssize_t n_nodes) except -1 nogil
    cdef bint is_empty(self) noexcept nogil
    cdef Py_ssize_t find(self, double time) noexcept nogil
    cdef Py_ssize_t insert(self, double time) except -1 nogil
    cdef void prune(self) noexcept nogil
    cdef void propose(self, double time) noexcept nogil
    cdef void propose_evenly(
        self, Criterion criterion, Py_ssize_t p, Py_ssize_t parts
    ) noexcept nogil
    cdef int insert_proposals(self) except -1 nogil
    cdef int subdivide(self, Criterion criterion) except -1 nogil
    cdef void refresh(self) noexcept nogil
    cdef void advance(self, double step) noexcept nogil
    cdef void update_model(self) noexcept nogil
    cdef void differentiate_all(self) noexcept nogil

    # Each kind of cone supplies these.
    cdef void evaluate(self, bint of_shift) noexcept nogil
    cdef void differentiate(self) noexcept nogil
    cdef void open_range(self, int side, Py_ssize_t* first, Py_ssize_t* last) noexcept nogil
    cdef int find_direction(self) except -1 nogil
    cdef double scan(self, Criterion criterion) except? -1 nogil
    cdef int simplify(self, Criterion criterion) except -1 nogil
    cdef int settle(self, Criterion criterion, double enough) except -1 nogil


cdef inline double* values_of(Piece* piece, bint of_shift) noexcept nogil:
    return &piece.change[0] if of_shift else &piece.value[0]


cdef inline double weight_of(const Node* node, int side, bint of_shift) noexcept nogil:
    return node.shift[side] if of_shift else node.weight[side]
