"""Log hazards between and beyond the nodes at which they are known."""

import numpy as np

from libc.math cimport log1p

from shapehaz._core.numerics cimport rank_of


def log_hazards_at(
    const double[::1] times,
    const double[::1] nodes,
    const double[:, :] logs,
    const double[:] tails,
):
    """Return a row for each time, from a row of `logs` for each node and a column for each curve.

    A curve is level up to the first node, straight in log time between two, and goes on past the
    last with its slope in `tails`.
    """
    cdef Py_ssize_t i, j, piece, last = nodes.shape[0] - 1
    cdef double time, distance
    result_array = np.empty((times.shape[0], logs.shape[1]))
    cdef double[:, ::1] result = result_array
    with nogil:
        for i in range(times.shape[0]):
            time = nodes[0] if times[i] < nodes[0] else 1e200 if times[i] > 1e200 else times[i]
            piece = rank_of(&nodes[1], last, time, True)
            distance = log_ratio(time, nodes[piece])
            if piece == last:
                for j in range(logs.shape[1]):
                    result[i, j] = logs[last, j] + distance * tails[j]
                continue
            distance /= log_ratio(nodes[piece + 1], nodes[piece])
            for j in range(logs.shape[1]):
                result[i, j] = logs[piece, j] + distance * (logs[piece + 1, j] - logs[piece, j])
    return result_array


cdef inline double log_ratio(double later, double earlier) noexcept nogil:
    """It stays accurate for times that are only a few floats apart."""
    return log1p((later - earlier) / earlier)
