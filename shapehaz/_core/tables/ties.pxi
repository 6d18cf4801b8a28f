"""The search of sorted times for neighbours that may differ only by rounding error."""


def close_pairs(const double[::1] times, double reach, double relative_reach):
    """Return each i whose next time differs, but by little; and the number of distinct times.

    Little is at most `reach`, or `relative_reach` of the time itself.
    """
    cdef Py_ssize_t i, n_close = 0, n_distinct = min(times.shape[0], 1)
    cdef double gap, widest = reach
    if n_distinct:  # one bound for all, which rules out nearly every pair at less cost
        widest = max(reach, relative_reach * max(-times[0], times[times.shape[0] - 1]))
    found = np.empty(times.shape[0], np.intp)  # whose pages are hardly ever touched
    cdef Py_ssize_t[::1] close = found
    with nogil:
        for i in range(times.shape[0] - 1):
            gap = times[i + 1] - times[i]
            n_distinct += gap > 0
            # As 0 < gap <= widest, but in one branch, which exact ties leave predictable.
            if bits_of(gap) - 1 < bits_of(widest):
                close[n_close] = i
                n_close += gap <= max(reach, relative_reach * fabs(times[i]))
    return found[:n_close], n_distinct
