from shapehaz._core.mixture.mixture cimport Mixture


cdef void find_icm_change(Mixture mixture) noexcept nogil
cdef void take_icm_step(Mixture mixture) noexcept nogil
