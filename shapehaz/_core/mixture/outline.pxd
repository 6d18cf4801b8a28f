from shapehaz._core.mixture.mixture cimport Mixture
from shapehaz._core.mixture.rows cimport Row, Rows
from shapehaz._core.workspace cimport Workspace


cdef class Outline(Workspace):
    cdef Mixture mixture
    cdef Row* room
    cdef Rows rows  # none while there is no outline
    cdef double* per_probability

    cdef void draw(self, const char* state, char stiff) noexcept nogil
    cdef void follow_masses(self) noexcept nogil
