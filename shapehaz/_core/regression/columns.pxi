"""Passes over a matrix of covariates, which has a row for each subject."""


def extremes_and_means(const double[:, ::1] x, const double[::1] weight):
    """Return rows of each column's least value, greatest value and weighted mean."""
    cdef Py_ssize_t i, j
    cdef double total = 0, share
    check_length("weight", weight.shape[0], x.shape[0])
    found_array = np.repeat([[INFINITY], [-INFINITY], [0]], x.shape[1], axis=1)
    cdef double[:, ::1] found = found_array
    with nogil:
        for i in range(x.shape[0]):
            total += weight[i]
        for i in range(x.shape[0]):
            share = weight[i] / total
            for j in range(x.shape[1]):
                found[0, j] = min(x[i, j], found[0, j])
                found[1, j] = max(x[i, j], found[1, j])
                found[2, j] += share * x[i, j]
    return found_array


def standardise(
    const double[:, ::1] x,
    const Py_ssize_t[::1] order,
    const double[::1] centres,
    const double[::1] scales,
    double[:, ::1] result,
):
    """Fill `result` with (x[order] - centres) / scales."""
    cdef Py_ssize_t i, j, size = order.shape[0], width = x.shape[1]
    check_indices("order", order, x.shape[0])
    check_length("centres", centres.shape[0], width)
    check_length("scales", scales.shape[0], width)
    check_length("result", result.shape[0], size)
    check_length("A row of result", result.shape[1], width)
    with nogil:
        for i in range(size):
            for j in range(width):
                result[i, j] = (x[order[i], j] - centres[j]) / scales[j]


def find_risks(
    const double[:, ::1] x,
    const double[::1] coef,
    double bound,
    const double[::1] weight,
    double[::1] risks,
):
    """Fill `risks` with exp(x coef), its exponent held within the bound either way.

    Returns the sum of the exponents, times any `weight`.
    """
    cdef Py_ssize_t i, size = x.shape[0], width = x.shape[1]
    cdef double total = 0, log_risk
    check_length("coef", coef.shape[0], width)
    check_length("risks", risks.shape[0], size)
    if weight is not None:
        check_length("weight", weight.shape[0], size)
    with nogil:
        for i in range(size):
            log_risk = inner_product(&x[i, 0], &coef[0], width) if width else 0
            risks[i] = min(max(log_risk, -bound), bound)
        if size and weight is not None:
            total = inner_product(&weight[0], &risks[0], size)
    np.exp(risks, out=np.asarray(risks))
    return total


def moments(const double[:, ::1] x, const double[::1] first, const double[::1] second):
    """Return the sums of first * x, second * x and second * x x', as rows of one array."""
    cdef Py_ssize_t start = 0, count, width = x.shape[1]
    cdef Workspace workspace = Workspace()
    cdef Gram gram
    check_length("first", first.shape[0], x.shape[0])
    check_length("second", second.shape[0], x.shape[0])
    sums_array = np.zeros((2 + width, width))
    cdef double[:, ::1] sums = sums_array
    open_gram(&gram, workspace, sums_array[2:])
    with nogil:
        while width and start < x.shape[0]:
            count = min(x.shape[0] - start, <Py_ssize_t>BLOCK)
            add_block(&gram, &x[start, 0], &first[start], &second[start], count, &sums[0, 0])
            start += count
            workspace.allow_interrupt(8 * width * width)
    return sums_array


cdef dispatched add_block(
    Gram* gram,
    const double* x,
    const double* first,
    const double* second,
    Py_ssize_t count,
    double* sums,
) noexcept nogil:
    cdef Py_ssize_t i, j, width = gram.size
    cdef double* column
    for j in range(width):
        column = gram.waiting + j * BLOCK
        for i in range(count):
            column[i] = x[i * width + j]
        sums[j] += inner_product(first, column, count)
        sums[width + j] += inner_product(second, column, count)
    memcpy(gram.weights, second, count * sizeof(double))
    gram.n_waiting = count
    flush(gram)


def sums_by_group(
    const double[:, ::1] x,
    const double[::1] weight,
    const Py_ssize_t[::1] group,
    double[:, ::1] sums,
):
    """Add each row, times its weight, to its group's row of `sums`."""
    cdef Py_ssize_t i, width = x.shape[1]
    check_length("weight", weight.shape[0], x.shape[0])
    check_length("group", group.shape[0], x.shape[0])
    check_indices("group", group, sums.shape[0])
    check_length("A row of sums", sums.shape[1], width)
    with nogil:
        for i in range(x.shape[0] if width else 0):
            add_multiple(&sums[group[i], 0], weight[i], &x[i, 0], width)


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
