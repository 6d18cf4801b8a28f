from shapehaz._core.cone.cone cimport Cone


cdef int maximise_model(Cone cone, double enough) except -1 nogil
cdef bint optimise_active(Cone cone) except -1 nogil
