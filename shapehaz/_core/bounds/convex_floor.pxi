"""How low a convex hazard can be, between points that it passes under and bounds on its means."""


def raise_floor(
    const double[::1] x,
    const double[::1] y,
    const double[::1] starts,
    const double[::1] centres,
    const double[::1] ends,
    const double[::1] means,
    const double[::1] times,
    double[::1] floor,
):
    """Raise `floor`, on each step between the sorted `times`, by the stretches that precede it.

    The hazard passes under each point (x, y), and averages at least `means` over the stretches.
    So past a stretch it stays above the line from any earlier point through that mean.
    """
    cdef Py_ssize_t i, k
    cdef double slope
    cdef Workspace workspace = Workspace()
    check_length("y", y.shape[0], x.shape[0])
    check_length("starts", starts.shape[0], means.shape[0])
    check_length("centres", centres.shape[0], means.shape[0])
    check_length("ends", ends.shape[0], means.shape[0])
    check_length("times", times.shape[0], floor.shape[0] + 1)
    with nogil:
        for i in range(means.shape[0]):
            slope = -INFINITY
            for k in range(x.shape[0]):
                if x[k] <= starts[i] and x[k] < centres[i]:
                    slope = max(slope, (means[i] - y[k]) / (centres[i] - x[k]))
            k = floor.shape[0] - 1
            while k >= 0 and times[k] >= ends[i] and slope > -INFINITY:
                floor[k] = max(floor[k], means[i] + slope * (times[k + (slope < 0)] - centres[i]))
                k -= 1
            workspace.allow_interrupt(x.shape[0] + floor.shape[0])
