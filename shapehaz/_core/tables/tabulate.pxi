"""From rows to the risk table: cell edges, failures at each cell's end, and the number at risk."""


cdef struct Exposures:
    const double* edges
    const double* at_risk
    double per_unit
    double* found


def tabulate(
    double start,
    const double[::1] time,
    const double[::1] weight,
    const double[::1] failed,
    const double[::1] entry,
    const double[::1] entry_weight,
):
    """Tabulate sorted times and sorted entries, all of them later than `start`."""
    cdef Py_ssize_t exits = time.shape[0], entries = entry.shape[0], present = 0
    cdef Py_ssize_t cell = exits + entries
    cdef Sum total = Sum(0, 0)
    cdef double edge
    check_length("weight", weight.shape[0], exits)
    check_length("failed", failed.shape[0], exits)
    check_length("entry_weight", entry_weight.shape[0], entries)
    check_ascending("time", time)
    check_ascending("entry", entry)
    edges_array = np.empty(cell + 1)
    failures_array, at_risk_array = np.zeros(cell), np.empty(cell)
    cdef double[::1] edges = edges_array, failures = failures_array, at_risk = at_risk_array

    # Backwards, so that the small risk sets at the end are not differences of large sums.
    with nogil:
        while exits or entries:
            edge = time[exits - 1] if exits else -INFINITY
            if entries and entry[entries - 1] > edge:
                edge = entry[entries - 1]
            edges[cell] = edge
            cell -= 1
            while entries and entry[entries - 1] == edge:
                entries -= 1
                present -= 1
                accumulate(&total, -entry_weight[entries])
            if present == 0:
                total = Sum(0, 0)
            while exits and time[exits - 1] == edge:
                exits -= 1
                present += 1
                accumulate(&total, weight[exits])
                failures[cell] += failed[exits]
            at_risk[cell] = max(total.high + total.low, failures[cell])
        edges[cell] = start
    return edges_array[cell:], failures_array[cell:], at_risk_array[cell:]


def exposures(const double[::1] edges, const double[::1] at_risk, double unit):
    """Return the time at risk in each cell, in multiples of `unit`, a power of two."""
    check_length("edges", edges.shape[0], at_risk.shape[0] + 1)
    exposure_array = np.empty(at_risk.shape[0])
    if not at_risk.shape[0]:
        return exposure_array
    cdef double[::1] exposure = exposure_array
    cdef Exposures job = Exposures(&edges[0], &at_risk[0], 1 / unit, &exposure[0])
    cdef Workspace workspace = threaded_workspace(at_risk.shape[0])
    with nogil:
        workspace.parallel_sum(find_exposures, &job, at_risk.shape[0])
    return exposure_array


cdef double find_exposures(void* context, Py_ssize_t first, Py_ssize_t stop) noexcept nogil:
    cdef Exposures job = (<Exposures*>context)[0]
    cdef Py_ssize_t i
    for i in range(first, stop):
        job.found[i] = (job.edges[i + 1] - job.edges[i]) * job.per_unit * job.at_risk[i]
    return 0


def rebin(
    const double[::1] edges,
    const double[::1] failures,
    const double[::1] at_risk,
    const double[::1] new_edges,
    double unit,
):
    """Return the failures, and the exposure in multiples of `unit`, in each of the new cells."""
    cdef Py_ssize_t cell = 0, group
    cdef double start, end, failed, exposed, per_unit = 1 / unit
    check(new_edges.shape[0] > 0, "There must be a new edge.")
    check_length("edges", edges.shape[0], failures.shape[0] + 1)
    check_length("at_risk", at_risk.shape[0], failures.shape[0])
    sums_array = np.empty((2, new_edges.shape[0] - 1))
    cdef double[:, ::1] sums = sums_array
    with nogil:
        for group in range(sums.shape[1]):
            start, end, failed, exposed = new_edges[group], new_edges[group + 1], 0, 0
            while cell < failures.shape[0] and edges[cell + 1] <= end:
                exposed += (edges[cell + 1] - start) * per_unit * at_risk[cell]
                failed += failures[cell]
                cell += 1
                start = edges[cell]
            if cell < failures.shape[0]:
                exposed += (end - start) * per_unit * at_risk[cell]
            sums[0, group], sums[1, group] = failed, exposed
    return sums_array[0], sums_array[1]


def hazard_jumps(
    const double[::1] edges,
    const double[::1] failures,
    const double[::1] at_risk,
    double upper,
    bint product_limit,
):
    """Return the window cut at its failures, and the cumulative hazard's jump at each cell's end.

    The jumps are Nelson and Aalen's, or with `product_limit` those of minus the logarithm of
    Kaplan and Meier's estimate, where that is finite. Failures at `upper` are left out.
    """
    cdef Py_ssize_t size = failures.shape[0], cell = 0, kept = 0
    check_length("edges", edges.shape[0], size + 1)
    check_length("at_risk", at_risk.shape[0], size)
    times_array, jumps_array = np.empty(size + 2), np.empty(size + 1)
    cdef double[::1] times = times_array, jumps = jumps_array
    with nogil:
        times[0] = edges[0]
        while cell < size and edges[cell + 1] < upper:
            times[kept + 1] = edges[cell + 1]
            jumps[kept] = failures[cell] / at_risk[cell]
            kept += failures[cell] > 0
            cell += 1
        times[kept + 1] = upper
        jumps[kept] = 0
        if product_limit:
            for cell in range(kept):
                if jumps[cell] < 1:
                    jumps[cell] = -log1p(-jumps[cell])
    return times_array[:kept + 2], jumps_array[:kept + 1]


def failure_quantile(const double[::1] failures, double share):
    """Return the cell by which that share of the failures is reached, or -1 if there are none.

    Also returns the next cell with a failure, or else the last cell.
    """
    cdef Py_ssize_t last = failures.shape[0] - 1, cell, following = last
    cdef double total = 0, later = 0
    with nogil:
        for cell in range(last + 1):
            total += failures[cell]
        cell = last
        while cell >= 0 and later + failures[cell] <= (1 - share) * total:
            later += failures[cell]
            following = cell if failures[cell] > 0 else following
            cell -= 1
    return cell, following


def merge_edges(const double[::1] first, const double[::1] second):
    """Return the distinct values of two ascending arrays, and where each one's went among them."""
    cdef Py_ssize_t i = 0, j = 0, count = -1, n_first = first.shape[0], n_second = second.shape[0]
    cdef double latest = NAN, value
    cdef bint is_first
    check_ascending("first", first)
    check_ascending("second", second)
    edges_array = np.empty(n_first + n_second)
    first_array, second_array = np.empty(n_first + 1, np.intp), np.empty(n_second + 1, np.intp)
    cdef double[::1] edges = edges_array
    cdef Py_ssize_t[::1] first_places = first_array, second_places = second_array
    with nogil:
        while i < n_first or j < n_second:
            value = min(
                first[i] if i < n_first else INFINITY, second[j] if j < n_second else INFINITY
            )
            is_first = i < n_first and first[i] == value
            count += value != latest
            edges[count] = latest = value
            first_places[i] = second_places[j] = count
            i += is_first
            j += not is_first
    return edges_array[:count + 1], first_array[:n_first], second_array[:n_second]
