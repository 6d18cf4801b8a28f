"""Scratch memory that lives as long as its owner, a chance for Ctrl-C, and the only threads.

Threads last for one task, so there is no pool to size or to lose in a fork.
"""

from cpython.exc cimport PyErr_CheckSignals
from cpython.pyport cimport PY_SSIZE_T_MAX
from libc.stdlib cimport free, malloc
from libc.string cimport memset

from shapehaz._core.validation cimport check

from shapehaz._core.cores import allowed_threads

cdef extern from *:
    """
    typedef struct {
        void (*task)(void*, Py_ssize_t);
        void* context;
        Py_ssize_t size, next;
    } Parts;
    #if defined(__unix__) || defined(__APPLE__)
    #include <pthread.h>
    #define CAN_START_THREADS 1
    static void* take_parts(void* shared) {
        Parts* parts = shared;
        Py_ssize_t part;
        while ((part = __atomic_fetch_add(&parts->next, 1, __ATOMIC_RELAXED)) < parts->size)
            parts->task(parts->context, part);
        return NULL;
    }
    static void run_parts(Parts* parts, int n_threads) {
        pthread_t helper;
        int has_helper = n_threads > 1 && !pthread_create(&helper, NULL, take_parts, parts);
        if (has_helper) run_parts(parts, n_threads - 1); else take_parts(parts);
        if (has_helper) pthread_join(helper, NULL);
    }
    #else
    #define CAN_START_THREADS 0
    static void run_parts(Parts* parts, int n_threads) {
        while (parts->next < parts->size) parts->task(parts->context, parts->next++);
    }
    #endif
    """
    ctypedef struct Parts:
        Task task
        void* context
        Py_ssize_t size
        Py_ssize_t next

    const bint CAN_START_THREADS
    # At the system's limit of threads, those that did start do all the parts.
    void run_parts(Parts* parts, int n_threads) noexcept nogil

HAS_THREADS = CAN_START_THREADS  # without POSIX threads, as on Windows, the parts run in turn

cdef enum:
    HEADER_BYTES = 16  # for the link to the block before, and to keep malloc's alignment
    WORK_BETWEEN_CHECKS = 2_000_000  # rows visited: some tens of milliseconds


cdef struct Chunks:
    Loop loop
    void* context
    Py_ssize_t size
    double[MOST_PARTS] found


def run_in_threads(task, Py_ssize_t n_parts):
    """Call `task(part)` for each part. After an error no more are begun, and it is raised here."""
    errors = []
    job = task, errors
    cdef Parts parts = Parts(call_python, <void*>job, n_parts, 0)
    cdef int n_threads = min(allowed_threads(), max(n_parts, 1))
    with nogil:
        run_parts(&parts, n_threads)
    if errors:
        raise errors[0]


cdef void call_python(void* job, Py_ssize_t part) noexcept with gil:
    task, errors = <tuple>job
    try:
        if not errors:
            task(part)
    except BaseException as error:
        errors.append(error)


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
        check(<size_t>count <= PY_SSIZE_T_MAX // 2 // item_size, "A size is out of range.")
        cdef void* block = malloc(HEADER_BYTES + count * item_size)
        if block == NULL:
            with gil:
                raise MemoryError()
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

    cdef int allow_threads(self, double work) except -1 nogil:
        """Learn how many threads `parallel_for` may start, if tasks this large are worth any."""
        if work >= WORK_WORTH_THREADS and not self.n_threads:
            with gil:
                self.n_threads = allowed_threads()
        return 0

    cdef void parallel_for(
        self, Task task, void* context, Py_ssize_t n_parts, double work
    ) noexcept nogil:
        """Run the task on each part, in any order. Much work goes to several threads."""
        cdef Parts parts = Parts(task, context, n_parts, 0)
        run_parts(&parts, min(self.n_threads, n_parts) if work >= WORK_WORTH_THREADS else 1)

    cdef double parallel_sum(self, Loop loop, void* context, Py_ssize_t size) noexcept nogil:
        """Run a loop over `range(size)` in chunks, and add up what they return, in order."""
        if count_parts(size, MOST_PARTS) == 1:
            return loop(context, 0, size)
        cdef Chunks job
        cdef Py_ssize_t part
        job.loop, job.context, job.size = loop, context, size
        self.parallel_for(run_chunk, &job, MOST_PARTS, size)
        for part in range(1, MOST_PARTS):
            job.found[0] += job.found[part]
        return job.found[0]


cdef void run_chunk(void* context, Py_ssize_t part) noexcept nogil:
    cdef Chunks* job = <Chunks*>context
    cdef Py_ssize_t first = part_start(job.size, part, MOST_PARTS)
    job.found[part] = job.loop(job.context, first, part_start(job.size, part + 1, MOST_PARTS))
