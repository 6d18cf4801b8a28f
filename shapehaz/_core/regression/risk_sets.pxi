"""Who is at risk at each time of failure."""


def rank_failures(
    const double[::1] time, const unsigned char[::1] event, const Py_ssize_t[::1] stratum
):
    """Count the times of failure in rows that are in the order of any stratum, and then of time.

    Returns the last row at each such time, and for each row how many come before its stratum, and
    how many up to its own time.
    """
    cdef Py_ssize_t i, row, start = 0, n_times = 0, n_earlier = 0, size = time.shape[0]
    cdef bint has_failure = False, is_stratified = stratum is not None, closes
    check_length("event", event.shape[0], size)
    if is_stratified:
        check_length("stratum", stratum.shape[0], size)
    ranks_array = np.empty((3, size), np.intp)
    cdef Py_ssize_t[:, ::1] ranks = ranks_array
    with nogil:
        for i in range(size):
            has_failure |= event[i] != 0
            closes = i + 1 == size or is_stratified and stratum[i + 1] != stratum[i]
            if not closes and time[i + 1] == time[i]:
                continue
            ranks[0, n_times] = i
            n_times += has_failure
            for row in range(start, i + 1):
                ranks[1, row], ranks[2, row] = n_earlier, n_times
            start, has_failure = i + 1, False
            if closes:
                n_earlier = n_times
    return ranks_array[0, :n_times], ranks_array[1], ranks_array[2]


def sums_at_risk(
    const double[::1] risk,
    const Py_ssize_t[::1] first,
    const Py_ssize_t[::1] after,
    Py_ssize_t n_cells,
):
    """Sum the risks of the rows in each cell. A row is in those from `first` to before `after`."""
    check_count("cells", n_cells, 0)
    check_length("first", first.shape[0], risk.shape[0])
    check_length("after", after.shape[0], risk.shape[0])
    check_indices("after", after, n_cells + 1)
    if not np.any(first):
        return sums_from_start(risk, after, n_cells)
    check_indices("first", first, n_cells + 1)
    cdef Workspace workspace = Workspace()
    cdef Sum* steps = <Sum*>workspace.take(n_cells + 1, sizeof(Sum))
    cdef Py_ssize_t i, size = risk.shape[0]
    cdef double least = INFINITY
    sums_array = np.zeros(n_cells)
    cdef double[::1] sums = sums_array
    with nogil:
        for i in range(size):
            least = min(risk[i], least)
        if size and n_cells:
            sum_over_cells(&risk[0], &first[0], &after[0], size, least, steps, &sums[0], n_cells)
        for i in range(n_cells):  # what is left of a cell that has emptied is rounding
            sums[i] = sums[i] if sums[i] > least / 2 else 0
    return sums_array


cdef sums_from_start(const double[::1] risk, const Py_ssize_t[::1] after, Py_ssize_t n_cells):
    cdef Py_ssize_t i
    cdef Sum running = Sum(0, 0)
    sums_array = np.zeros(n_cells + 1)
    cdef double[::1] sums = sums_array
    with nogil:
        for i in range(risk.shape[0]):
            sums[after[i]] += risk[i]
        for i in range(n_cells, 0, -1):
            accumulate(&running, sums[i])
            sums[i] = running.high + running.low
    return sums_array[1:]
