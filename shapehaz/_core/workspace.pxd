cdef class Workspace:
    cdef void* last_block
    cdef double work_since_check

    cdef void* take(self, Py_ssize_t count, size_t item_size) except NULL nogil
    cdef void* zeroed(self, Py_ssize_t count, size_t item_size) except NULL nogil
    cdef double* doubles(self, Py_ssize_t count) except NULL nogil
    cdef int allow_interrupt(self, double work) except -1 nogil
