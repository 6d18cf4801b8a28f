from shapehaz._core.criterion cimport Criterion, Piece, Spline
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


cdef struct Link:
    # How a piece's end values follow from two consecutive unknowns of the reduced model.
    Py_ssize_t unknown
    double share[2][2]  # of `unknown` and of the next one, each at the two ends
    double residual[2]  # the model's gradient


cdef class Cone(Workspace):
    cdef Node* nodes
    cdef Link* links
    cdef Spline spline
    cdef Py_ssize_t capacity
    cdef double last_falling
    cdef double first_rising
    # The reduced model: gradient, and curvature as tridiagonal or as a dense lower triangle.
    cdef double* gradient
    cdef double* diagonal
    cdef double* beside
    cdef double* matrix
    cdef Py_ssize_t matrix_capacity
    cdef double* proposals
    cdef Py_ssize_t n_proposals

    cdef int reserve(self, Py_ssize_t n_nodes) except -1 nogil
    cdef int reserve_matrix(self, Py_ssize_t n_entries) except -1 nogil
    cdef bint is_empty(self) noexcept nogil
    cdef Py_ssize_t find(self, double time) noexcept nogil
    cdef Py_ssize_t insert(self, double time) except -1 nogil
    cdef void prune(self) noexcept nogil
    cdef void propose(self, double time) noexcept nogil
    cdef int insert_proposals(self) except -1 nogil
    cdef int subdivide(self, Criterion criterion) except -1 nogil
    cdef void refresh(self) noexcept nogil
    cdef void advance(self, double step) noexcept nogil
    cdef void update_residuals(self, const double* coupling) noexcept nogil
    cdef void reduce_banded(self, Py_ssize_t size) noexcept nogil
    cdef int reduce_dense(self, Py_ssize_t size, const double* coupling) except -1 nogil
    cdef double firm_curvature(self, double curvature, double gradient) noexcept nogil
    cdef double model_gain(self) noexcept nogil
    cdef bint leap(self, const double* coupling) except -1 nogil
    cdef bint drop_negative(self) noexcept nogil
    cdef bint optimise_active(self, const double* coupling) except -1 nogil
    cdef bint follow_direction(self, bint* has_moved) noexcept nogil
    cdef void differentiate_all(self) noexcept nogil
    cdef Py_ssize_t admit(self) noexcept nogil

    # Each kind of cone supplies these.
    cdef void evaluate(self, bint of_shift) noexcept nogil
    cdef void differentiate(self) noexcept nogil
    cdef void open_range(self, int side, Py_ssize_t* first, Py_ssize_t* last) noexcept nogil
    cdef int find_direction(self, const double* coupling) except -1 nogil
    cdef double scan(self, Criterion criterion) noexcept nogil
    cdef int tidy(self, Criterion criterion) except -1 nogil


cdef inline double* values_of(Piece* piece, bint of_shift) noexcept nogil:
    return &piece.change[0] if of_shift else &piece.value[0]


cdef inline double weight_of(const Node* node, int side, bint of_shift) noexcept nogil:
    return node.shift[side] if of_shift else node.weight[side]
