from shapehaz._core.laplacian cimport Laplacian
from shapehaz._core.mixture cimport Mixture
from shapehaz._core.workspace cimport Workspace


cdef class Newton(Workspace):
    cdef Mixture whole
    cdef Mixture part
    cdef Laplacian graph
    cdef char* is_kept
    cdef char* is_free
    cdef char* is_alone
    cdef char* is_part_alone
    cdef double* step

    cdef void start(self, bint is_warm) noexcept nogil
    cdef void pierce(self, char* is_kept) noexcept nogil
    cdef void keep_innermost(self) noexcept nogil
    cdef int take_step(self, double ratio) except -1 nogil
    cdef void choose_cells(self, bint is_cautious) noexcept nogil
    cdef void copy_back(self) noexcept nogil
    cdef bint solve_face(self, double accuracy) except -1 nogil
    cdef void empty_dropped_cells(self) noexcept nogil
    cdef bint search_line(self) noexcept nogil
