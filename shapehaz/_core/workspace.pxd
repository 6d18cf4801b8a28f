from libc.stdint cimport uint64_t

ctypedef void (*Task)(void* context, Py_ssize_t part) noexcept nogil
ctypedef double (*Loop)(void* context, Py_ssize_t first, Py_ssize_t stop) noexcept nogil

cdef enum:
    WORK_WORTH_THREADS = 100_000  # rows visited, beside which starting a thread costs little
    MOST_PARTS = 8


cdef inline Py_ssize_t count_parts(Py_ssize_t size, Py_ssize_t most) noexcept nogil:
    """Work is cut by its size alone, so that no result depends on the number of threads."""
    return 1 if size < WORK_WORTH_THREADS else most


cdef inline Py_ssize_t part_start(
    Py_ssize_t size, Py_ssize_t part, Py_ssize_t n_parts
) noexcept nogil:
    return size * part // n_parts


cdef inline void cut_between_ties(
    const uint64_t* keys, Py_ssize_t size, int spare_bits, Py_ssize_t n_parts, Py_ssize_t* firsts
) noexcept nogil:
    """Find where each part of sorted keys starts, and the last ends. Ties ignore `spare_bits`."""
    cdef Py_ssize_t part, i = 0
    for part in range(n_parts + 1):
        i = max(i, part_start(size, part, n_parts))
        while 0 < i < size and keys[i] >> spare_bits == keys[i - 1] >> spare_bits:
            i += 1
        firsts[part] = i


cdef class Workspace:
    cdef void* last_block
    cdef double work_since_check
    cdef int n_threads  # 0 until some work is worth sharing

    cdef void* take(self, Py_ssize_t count, size_t item_size) except NULL nogil
    cdef void* zeroed(self, Py_ssize_t count, size_t item_size) except NULL nogil
    cdef double* doubles(self, Py_ssize_t count) except NULL nogil
    cdef int allow_interrupt(self, double work) except -1 nogil
    cdef int allow_threads(self, double work) except -1 nogil
    cdef void parallel_for(
        self, Task task, void* context, Py_ssize_t n_parts, double work
    ) noexcept nogil
    cdef double parallel_sum(self, Loop loop, void* context, Py_ssize_t size) noexcept nogil


cdef inline Workspace threaded_workspace(double work):
    cdef Workspace workspace = Workspace.__new__(Workspace)
    workspace.allow_threads(work)
    return workspace
