from shapehaz._core.workspace cimport Workspace


cdef class Skyline(Workspace):
    cdef Py_ssize_t size
    cdef Py_ssize_t* ends  # row k holds the columns k, ..., ends[k] - 1
    cdef double** rows  # rows[k][j] is the entry in column j
    cdef double* inverse_pivot
    cdef double* entries
    cdef Py_ssize_t capacity

    cdef int reserve(self, Py_ssize_t size) except -1 nogil
    cdef int lay_out(self, Py_ssize_t size) except -1 nogil
    cdef void pin(self, Py_ssize_t pinned) noexcept nogil
    cdef int factor(self) except -1 nogil
    cdef void solve(self, double* x) noexcept nogil
