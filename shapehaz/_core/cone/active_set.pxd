from shapehaz._core.cone.cone cimport Cone


cdef int maximise_model(Cone cone, const double* coupling, double enough) except -1 nogil
cdef bint optimise_active(Cone cone, const double* coupling) except -1 nogil
