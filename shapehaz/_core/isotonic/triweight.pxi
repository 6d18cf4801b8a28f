"""Sums over the jumps of a step function, from which its triweight smoothing follows.

This is the smoothed isotonic estimator of Groeneboom and Jongbloed (2013).
"""

cdef double PEAK = 35.0 / 32


def jump_sums(
    const double[::1] places,
    const double[::1] jumps,
    const double[::1] x,
    const double[::1] bandwidth,
):
    """Sum four functions of z = (x - place) / bandwidth, each times the jump, for every x.

    The rows are what smoothing adds to the step function's integral (in bandwidths), what it
    adds to the left-continuous step function, K(z), and z K(z).
    """
    cdef Py_ssize_t size = places.shape[0], i, k, first
    cdef double z, rest, power, kernel, tail
    cdef Workspace workspace = Workspace()
    check_length("jumps", jumps.shape[0], size)
    check_length("bandwidth", bandwidth.shape[0], x.shape[0])
    sums_array = np.zeros((4, x.shape[0]))
    cdef double[:, ::1] sums = sums_array
    if size == 0:
        return sums_array
    with nogil:
        for i in range(x.shape[0]):
            k = first = max(rank_of(&places[0], size, x[i] - bandwidth[i], True) - 1, 0)
            while k < size and places[k] <= x[i] + bandwidth[i]:
                z = (x[i] - places[k]) / bandwidth[i]
                rest = max(1 - fabs(z), 0)  # powers of this keep the kernel's ends accurate
                power = PEAK * jumps[k] * rest * rest * rest
                kernel = power * (2 - rest) * (2 - rest) * (2 - rest)
                tail = power * rest * (2 - rest * (2.4 - rest * (1 - rest / 7)))
                sums[0, i] += power * rest * rest * (0.4 - rest * (0.4 - rest * (8 - rest) / 56))
                sums[1, i] += -tail if z > 0 else tail
                sums[2, i] += kernel
                sums[3, i] += z * kernel
                k += 1
            workspace.allow_interrupt(4 + k - first)
    return sums_array
