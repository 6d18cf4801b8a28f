from shapehaz._core.mixture.mixture cimport Mixture, Node
from shapehaz._core.mixture.rows cimport Row, Rows
from shapehaz._core.workspace cimport Workspace


cdef class Outline(Workspace):
    cdef void* subject  # the mixture that was last drawn, or NULL
    cdef Row* room
    cdef Rows rows  # none if it did not pay
    cdef double* per_probability

    cdef void draw(self, Mixture mixture, const char* state) noexcept nogil
    cdef void follow_masses(self, Mixture mixture) noexcept nogil
