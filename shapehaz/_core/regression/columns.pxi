"""Passes over a matrix of covariates, which has a row for each subject."""


def column_scales(const double[:, ::1] x, const double[::1] weight, const double[:, ::1] ordered):
    """Return rows of each column's centre, half its range, and a power of two above its range.

    The centre is the weighted mean, held between the outer deciles so that a wild value does not
    carry it away from all the others. `ordered` has some rows, with each column sorted.
    """
    cdef Py_ssize_t i, j, width = x.shape[1], last = ordered.shape[0] - 1
    cdef double total = 0, share, low, high
    cdef int exponent
    check_length("weight", weight.shape[0], x.shape[0])
    check_length("A row of ordered", ordered.shape[1], width)
    check(last >= 0, "ordered must have a row.")
    found_array = np.zeros((3, width))
    cdef double[:, ::1] found = found_array
    cdef double* centre = &found[0, 0] if width else NULL
    cdef double* least = centre + width
    cdef double* most = least + width
    with nogil:
        for j in range(width):
            least[j], most[j] = INFINITY, -INFINITY
        for i in range(x.shape[0]):
            total += weight[i]
        for i in range(x.shape[0]):
            share = weight[i] / total
            for j in range(width):
                least[j], most[j] = min(x[i, j], least[j]), max(x[i, j], most[j])
                centre[j] += share * x[i, j]
        for j in range(width):
            low = ordered[<Py_ssize_t>rint(0.1 * last), j]
            high = ordered[<Py_ssize_t>rint(0.9 * last), j]
            if -INFINITY < centre[j] < INFINITY:  # otherwise it shows that a value is missing
                centre[j] = min(max(centre[j], low), high)
            found[1, j] = most[j] / 2 - least[j] / 2
            frexp(found[1, j], &exponent)
            found[2, j] = ldexp(2, exponent)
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
