"""A quick look for anything in a table that could rule out a shape.

It bounds the rate on runs of about fifty chunks, more tightly than the rigorous check does. So a
fit need not pay for that check unless this one finds something.
"""

from cpython.buffer cimport PyBUF_C_CONTIGUOUS, PyBUF_FORMAT, PyBuffer_Release, PyObject_GetBuffer
from libc.math cimport INFINITY, sqrt

from shapehaz._core.numerics cimport total_of

cdef enum:
    EVEN_CHUNKS = 32
    MOST_CHUNKS = 200  # with those that halve towards both ends

cdef double HALF_WIDTH = 3.1 / 2  # standard errors, on the scale of the root of a count


cdef struct Chunk:
    # Sums from the start of the table.
    double failures
    double exposure
    double moment


cdef struct Run:
    double low
    double high
    double centre
    Py_ssize_t start
    Py_ssize_t end


def may_rule_out(edges, failures, at_risk, tuple shapes):
    cdef Chunk[MOST_CHUNKS] chunks
    cdef Py_ssize_t count, size = len(failures)
    cdef const double* times = values_of(edges, size + 1)
    cdef const double* failed = values_of(failures, size)
    cdef const double* watched = values_of(at_risk, size)
    cdef bint no_fall = "increasing" in shapes, no_rise = "decreasing" in shapes
    cdef bint is_convex = "convex" in shapes, no_dip = "unimodal" in shapes
    cdef bint no_peak = is_convex or "bathtub" in shapes, is_doubtful
    with nogil:
        count = sum_chunks(times, failed, watched, size, chunks)
        is_doubtful = breaks_order(chunks, count, no_rise, no_fall, no_peak, no_dip) or (
            is_convex and bulges(chunks, count)
        )
    return is_doubtful


cdef const double* values_of(array, Py_ssize_t size) except NULL:
    """Borrow a NumPy array's values. Memoryviews would take a fifth of the screen's time."""
    cdef Py_buffer view
    PyObject_GetBuffer(array, &view, PyBUF_C_CONTIGUOUS | PyBUF_FORMAT)
    cdef const double* values = <const double*>view.buf
    cdef bint is_fit = view.format[0] == b"d" and view.len == size * <Py_ssize_t>sizeof(double)
    PyBuffer_Release(&view)
    if not is_fit:
        raise ValueError(f"Expected {size} floats.")
    return values


cdef Py_ssize_t sum_chunks(
    const double* edges,
    const double* failures,
    const double* at_risk,
    Py_ssize_t size,
    Chunk* chunks,
) noexcept nogil:
    """Cut where a chunk has its share of the failures, or several shares of the cells."""
    cdef Py_ssize_t count = 0, first = 0, after, limit
    cdef Py_ssize_t longest = 1 if size < 2 * EVEN_CHUNKS else 4 * size // EVEN_CHUNKS
    cdef double failed, exposed, moment, exposure, per_span = 1 / edges[size]
    cdef double share = max(total_of(failures, size) / EVEN_CHUNKS, 1)
    chunks[0] = Chunk(0, 0, 0)
    while first < size:
        after, limit = first, first + max(min(longest, first, (size - first) // 2), 1)
        failed = exposed = moment = 0
        while after < limit and failed < share:
            failed += failures[after]
            exposure = (edges[after + 1] - edges[after]) * per_span * at_risk[after]
            exposed += exposure
            moment += exposure * (edges[after] + edges[after + 1])
            after += 1
        chunks[count + 1] = Chunk(
            chunks[count].failures + failed,
            chunks[count].exposure + exposed,
            chunks[count].moment + moment * per_span,
        )
        count, first = count + 1, after
    return count


cdef inline Run run_of(const Chunk* chunks, Py_ssize_t start, Py_ssize_t end) noexcept nogil:
    cdef double root = sqrt(chunks[end].failures - chunks[start].failures + 0.5)
    cdef double per_exposure = 1 / (chunks[end].exposure - chunks[start].exposure + 1e-100)
    cdef double low = max(root - HALF_WIDTH, 0), high = root + HALF_WIDTH
    cdef double centre = (chunks[end].moment - chunks[start].moment) * per_exposure
    return Run(low * low * per_exposure, high * high * per_exposure, centre, start, end)


cdef bint breaks_order(
    const Chunk* chunks, Py_ssize_t count, bint no_rise, bint no_fall, bint no_peak, bint no_dip
) noexcept nogil:
    """Compare each run with the tightest bounds before its start, and after its end."""
    cdef Run[4 * MOST_CHUNKS] runs
    cdef Run[MOST_CHUNKS] before, after
    cdef Py_ssize_t i, n_runs = 0, width = 1
    cdef Run run
    cdef bint rises_to, falls_to, rises_from, falls_from
    for i in range(count + 1):
        before[i] = after[i] = Run(0, INFINITY, 0, 0, 0)
    while width <= count:
        i = 0
        while i + width <= count:
            runs[n_runs] = run = run_of(chunks, i, i + width)
            tighten(&before[i + width], &run)
            tighten(&after[i], &run)
            n_runs, i = n_runs + 1, i + max(width // 2, 1)
        width *= 2
    for i in range(count):
        tighten(&before[i + 1], &before[i])
        tighten(&after[count - i - 1], &after[count - i])

    for i in range(n_runs):
        run = runs[i]
        rises_to, falls_to = run.low > before[run.start].high, run.high < before[run.start].low
        falls_from, rises_from = run.low > after[run.end].high, run.high < after[run.end].low
        if (no_rise and rises_to) or (no_peak and rises_to and falls_from):
            return True
        if (no_fall and falls_to) or (no_dip and falls_to and rises_from):
            return True
    return False


cdef inline void tighten(Run* bounds, const Run* other) noexcept nogil:
    bounds.low, bounds.high = max(bounds.low, other.low), min(bounds.high, other.high)


cdef bint bulges(const Chunk* chunks, Py_ssize_t count) noexcept nogil:
    """Look for a run that lies surely above the line between one before it and one after."""
    cdef Py_ssize_t i, width = 1, left, right
    cdef Run before, middle, after
    while 3 * width <= count:
        for i in range(1, count - width):
            middle = run_of(chunks, i, i + width)
            left, right = max(i - 2 * width, 0), min(i + 3 * width, count)
            before = run_of(chunks, left, min(left + width, i))
            after = run_of(chunks, max(right - width, i + width), right)
            if middle.low * (after.centre - before.centre) > (
                before.high * (after.centre - middle.centre)
                + after.high * (middle.centre - before.centre)
            ):
                return True
        width *= 2
    return False
