"""Scratch memory that lives as long as its owner, and a chance for Ctrl-C."""

from cpython.exc cimport PyErr_CheckSignals
from libc.stdlib cimport free, malloc
from libc.string cimport memset

cdef extern from *:
    """
    #ifdef __linux__
    #include <sys/mman.h>
    #endif
    static void prefer_huge_pages(void* block, size_t size) {
    #ifdef MADV_HUGEPAGE
        size_t offset = 4096 - (size_t)block % 4096;
        if (size >= (size_t)1 << 22) madvise((char*)block + offset, size - offset, MADV_HUGEPAGE);
    #endif
    }
    """
    # As NumPy does for its large arrays. Small pages make a fault of every few hundred rows.
    void prefer_huge_pages(void* block, size_t size) noexcept nogil

cdef enum:
    HEADER_BYTES = 16  # holds the link to the previous block and keeps malloc's alignment
    WORK_BETWEEN_CHECKS = 2_000_000  # rows visited: some tens of milliseconds


cdef class Workspace:
    """Base of the kernels' classes. Whatever they take is freed with them."""

    def __dealloc__(self):
        cdef void* block
        while self.last_block != NULL:
            block = self.last_block
            self.last_block = (<void**>block)[0]
            free(block)

    cdef void* take(self, Py_ssize_t count, size_t item_size) except NULL nogil:
        """Return `count` uninitialised items. Those that are never touched cost nothing."""
        cdef void* block = malloc(HEADER_BYTES + count * item_size)
        if block == NULL:
            with gil:
                raise MemoryError()
        prefer_huge_pages(block, count * item_size)
        (<void**>block)[0] = self.last_block
        self.last_block = block
        return <char*>block + HEADER_BYTES

    cdef void* zeroed(self, Py_ssize_t count, size_t item_size) except NULL nogil:
        return memset(self.take(count, item_size), 0, count * item_size)

    cdef double* doubles(self, Py_ssize_t count) except NULL nogil:
        return <double*>self.take(count, sizeof(double))

    cdef int allow_interrupt(self, double work) except -1 nogil:
        """Run Python's signal handlers, but seldom, so that threads do not queue for the GIL."""
        self.work_since_check += work
        if self.work_since_check > WORK_BETWEEN_CHECKS:
            self.work_since_check = 0
            with gil:
                PyErr_CheckSignals()
        return 0
