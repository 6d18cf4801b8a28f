from shapehaz._core.mixture.laplacian cimport Laplacian
from shapehaz._core.mixture.mixture cimport Mixture
from shapehaz._core.mixture.outline cimport Outline
from shapehaz._core.workspace cimport Workspace


cdef class Newton(Workspace):
    cdef Mixture whole
    cdef Mixture part  # the same problem on the cells that are in use
    cdef Outline outline  # None if the rows are few
    cdef Laplacian graph
    cdef Newton binned  # solves a binned problem for a start; None if the cells are few
    cdef char* state
    cdef char* part_state
    cdef double* step
    cdef Py_ssize_t n_steps

    cdef int start(self, bint is_warm) except -1 nogil
    cdef int smooth_start(self, Py_ssize_t n_used) except -1 nogil
    cdef int start_from_bins(self) except -1 nogil
    cdef void set_free(self, Py_ssize_t cell) noexcept nogil
    cdef void gather_masses(self) noexcept nogil
    cdef void cover_rows(self) noexcept nogil
    cdef int take_step(self, double ratio, double tol) except -1 nogil
    cdef bint is_creeping(self) noexcept nogil
    cdef Py_ssize_t steepest_empty_cell(self) noexcept nogil
    cdef Py_ssize_t choose_cells(self, bint is_cautious) noexcept nogil
    cdef bint may_outline(self) noexcept nogil
    cdef bint is_outlined(self, Mixture mixture) noexcept nogil
    cdef int polish(self, double tol, int most_steps, double accuracy) except -1 nogil
    cdef void restrict(self) noexcept nogil
    cdef bint improve(self, Mixture mixture, char* state, double accuracy) except -1 nogil
    cdef bint step_to_boundary(self, double accuracy) except -1 nogil
    cdef bint solve_face(self, Mixture mixture, char* state, double accuracy) except -1 nogil
    cdef void load_face(self, Mixture mixture, const char* state) noexcept nogil
    cdef void empty_dropped_cells(self, Mixture mixture, const char* state) noexcept nogil
    cdef bint search_line(self, Mixture mixture, const char* state) noexcept nogil
