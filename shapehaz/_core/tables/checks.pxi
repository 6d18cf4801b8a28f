"""Single passes over whole columns, for the checks of input."""

cdef enum:
    N_LANES = 8


def value_range(const double[::1] values):
    """Return the least and the greatest value; both are NaN if any value is."""
    cdef Py_ssize_t i, k, size = values.shape[0]
    cdef double[N_LANES] least, greatest, missing
    with nogil:
        for k in range(N_LANES):
            least[k], greatest[k], missing[k] = INFINITY, -INFINITY, 0
        for i in range(size // N_LANES):
            for k in range(N_LANES):
                widen(&least[k], &greatest[k], &missing[k], values[i * N_LANES + k])
        for i in range(size - size % N_LANES, size):
            widen(least, greatest, missing, values[i])
        for k in range(1, N_LANES):
            least[0], greatest[0] = min(least[0], least[k]), max(greatest[0], greatest[k])
            missing[0] += missing[k]
    return (np.nan, np.nan) if missing[0] else (least[0], greatest[0])


cdef inline void widen(double* least, double* greatest, double* missing, double x) noexcept nogil:
    least[0] = x if x < least[0] else least[0]
    greatest[0] = x if x > greatest[0] else greatest[0]
    missing[0] = 1 if x != x else missing[0]


def hold_finite_times(const double[::1] left, const double[::1] right):
    """Say whether every interval from `left` to `right` holds one."""
    check_length("right", right.shape[0], left.shape[0])
    cdef Py_ssize_t i
    cdef bint holds = True
    with nogil:
        for i in range(left.shape[0]):
            holds &= (left[i] <= right[i]) & (left[i] < INFINITY) & (right[i] > -INFINITY)
    return holds


def are_exact_or_open(const double[::1] left, const double[::1] right):
    """Say whether every right end is infinite, or equals its left end."""
    cdef Py_ssize_t i
    check_length("right", right.shape[0], left.shape[0])
    for i in range(left.shape[0]):
        if (left[i] != right[i]) & (right[i] < INFINITY):
            return False
    return True
