ctypedef void (*Task)(void* context, Py_ssize_t part) noexcept nogil


cdef class Workspace:
    cdef void* last_block
    cdef double work_since_check
    cdef int n_threads  # 0 until some work is worth sharing

    cdef void* take(self, Py_ssize_t count, size_t item_size) except NULL nogil
    cdef void* zeroed(self, Py_ssize_t count, size_t item_size) except NULL nogil
    cdef double* doubles(self, Py_ssize_t count) except NULL nogil
    cdef int allow_interrupt(self, double work) except -1 nogil
    cdef int share(self, Task task, void* context, Py_ssize_t n_parts, double work) except -1 nogil
