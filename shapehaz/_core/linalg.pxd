from shapehaz._core.workspace cimport Workspace

cdef enum Outcome:
    CONVERGED
    UNFINISHED
    BROKE_DOWN  # rounding has left the preconditioner indefinite


cdef void factor_tridiagonal(
    double* diagonal, double* off_diagonal, Py_ssize_t size
) noexcept nogil
cdef void solve_tridiagonal(
    const double* inverse_pivot,
    const double* multiplier,
    const double* right_side,
    double* x,
    Py_ssize_t size,
) noexcept nogil


cdef class Skyline(Workspace):
    cdef Py_ssize_t size
    cdef Py_ssize_t* ends  # row k holds the columns k, ..., ends[k] - 1
    cdef double** rows  # rows[k][j] is the entry in column j
    cdef double* inverse_pivot
    cdef double* entries
    cdef Py_ssize_t capacity
    cdef bint is_definite  # whether every pivot kept some digits of its diagonal entry

    cdef int reserve(self, Py_ssize_t size) except -1 nogil
    cdef int lay_out(self, Py_ssize_t size) except -1 nogil
    cdef void pin(self, Py_ssize_t pinned) noexcept nogil
    cdef int factor(self) except -1 nogil
    cdef void solve(self, double* x) noexcept nogil


cdef class LinearSystem(Workspace):
    cdef Py_ssize_t size
    cdef double* search
    cdef double* product

    cdef int reserve_vectors(self, Py_ssize_t size) except -1 nogil
    cdef int multiply(self, const double* x, double* y) except -1 nogil
    cdef void precondition(self, const double* x, double* y) noexcept nogil
    cdef int conjugate_gradients(
        self, double* x, double* residual, double accuracy, Py_ssize_t max_iter
    ) except -1 nogil
