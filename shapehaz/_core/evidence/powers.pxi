# Log hazards between and beyond the nodes at which they are known.


def log_hazards_at(
    const double[::1] times not None,
    const double[::1] nodes not None,
    const double[:, :] logs not None,
    const double[:] tails not None,
):
    """Return a row for each time, from a row of `logs` for each node and a column for each curve.

    A curve is level up to the first node, straight in log time between two, and goes on past the
    last with its slope in `tails`.
    """
    cdef Py_ssize_t i, j, piece, last = nodes.shape[0] - 1
    cdef double time, distance
    if not 0 < nodes.shape[0] == logs.shape[0] or logs.shape[1] != tails.shape[0]:
        raise ValueError("logs must have a row for each node and a column for each tail.")
    result_array = np.empty((times.shape[0], logs.shape[1]))
    cdef double[:, ::1] result = result_array
    with nogil:
        for i in range(times.shape[0]):
            time = nodes[0] if times[i] < nodes[0] else 1e200 if times[i] > 1e200 else times[i]
            piece = max(rank_of(&nodes[0], last + 1, time, True) - 1, 0)
            distance = log_ratio(time, nodes[piece])
            if piece == last:
                for j in range(logs.shape[1]):
                    result[i, j] = logs[last, j] + distance * tails[j]
                continue
            distance /= log_ratio(nodes[piece + 1], nodes[piece])
            for j in range(logs.shape[1]):
                result[i, j] = logs[piece, j] + distance * (logs[piece + 1, j] - logs[piece, j])
    return result_array


def times_reaching(
    const double[:, :] targets not None,
    double start,
    const double[::1] nodes not None,
    const double[:, :] logs not None,
    const double[:] tails not None,
    const double[:, :] running not None,
):
    """Return when those curves' integrals from `start` reach the `targets`, a column for each.

    `running` has the integrals up to the nodes.
    """
    cdef Py_ssize_t i, j, passed, piece, size = nodes.shape[0]
    cdef double target, rest, growth = 0, per_unit = 0, time
    if not (
        0 < size == logs.shape[0] == running.shape[0]
        and logs.shape[1] == running.shape[1] == targets.shape[1] == tails.shape[0]
    ):
        raise ValueError("logs and running must have a row for each node, and all one width.")
    result_array = np.empty((targets.shape[0], targets.shape[1]))
    cdef double[:, ::1] result = result_array
    with nogil:
        for j in range(targets.shape[1]):
            passed, piece = 0, -1
            for i in range(targets.shape[0]):
                target = targets[i, j]
                while passed and not running[passed - 1, j] < target:
                    passed -= 1
                while passed < size and running[passed, j] < target:
                    passed += 1
                if piece != max(passed - 1, 0):  # neighbouring targets mostly share one
                    piece = max(passed - 1, 0)
                    per_unit = exp(-logs[piece, j]) / nodes[piece]
                    growth = 1 + tails[j] if piece + 1 == size else 1 + (
                        logs[piece + 1, j] - logs[piece, j]
                    ) / log_ratio(nodes[piece + 1], nodes[piece])
                if passed:
                    rest = (target - running[piece, j]) * per_unit
                    time = nodes[piece] * time_ratio(rest, growth)
                else:  # forwards, as the way back from the node would round a small time away
                    time = start + target * per_unit * nodes[0]
                if time < start:
                    time = start
                elif passed < size and time > nodes[passed]:
                    time = nodes[passed]
                result[i, j] = INFINITY if target == INFINITY else time
    return result_array


cdef inline double time_ratio(double integral, double growth) noexcept nogil:
    """In multiples of hazard × time at a node, the integral is (ratio**growth - 1) / growth."""
    cdef double grown = growth * integral
    return exp(integral if grown == 0 else log1p(-1 if grown < -1 else grown) / growth)


def piece_means(
    const double[::1] nodes not None,
    const double[:, ::1] logs not None,
    const double[:, ::1] hazards not None,
):
    """Return a row for each curve: its mean before the first node, and between each two.

    Here `logs` has a row for each curve, which is level at first. `hazards` is its exponential.
    """
    cdef Py_ssize_t i, j, size = nodes.shape[0]
    cdef double growth, before, after
    if not 0 < size == logs.shape[1] == hazards.shape[1] or logs.shape[0] != hazards.shape[0]:
        raise ValueError("logs and hazards must have a column for each node.")
    result_array = np.empty((logs.shape[0], size))
    cdef double[:, ::1] result = result_array, pieces = np.empty((2, size))
    cdef double* spans = &pieces[0, 0]
    cdef double* factors = &pieces[1, 0]
    with nogil:
        for j in range(1, size):
            spans[j] = log_ratio(nodes[j], nodes[j - 1])
            factors[j] = spans[j] / (nodes[j] - nodes[j - 1])
        for i in range(logs.shape[0]):
            result[i, 0] = hazards[i, 0]
            for j in range(1, size):
                # In log time, hazard × time is an exponential.
                before, after = hazards[i, j - 1] * nodes[j - 1], hazards[i, j] * nodes[j]
                growth = logs[i, j] - logs[i, j - 1] + spans[j]
                result[i, j] = factors[j] * (
                    (after - before) / growth if fabs(growth) > 1e-5 else (after + before) / 2
                )
    return result_array


cdef inline double log_ratio(double later, double earlier) noexcept nogil:
    """It stays accurate for times that are only a few floats apart."""
    return log1p((later - earlier) / earlier)
