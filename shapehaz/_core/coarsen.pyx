"""A smaller table with nearly the same criterion, whose fit is a start for the full one."""

import numpy as np

cdef enum:
    LARGEST_GROUP = 16  # failure times pooled into one
    GRADING = 8  # a group holds at most 1 / GRADING of the failures between it and an end


def coarsen(const double[::1] edges, const double[::1] mass, const double[::1] at_risk):
    """Pool runs of point masses at their centre, and average `at_risk`, if any, between centres.

    The ends of the window stay as they are, since the fit is steep there.
    """
    cdef Py_ssize_t n_cells = mass.shape[0], cell, i, n_points = 0, first = 0, size, group = 0
    points_array = np.empty(n_cells + 1, np.intp)
    cdef Py_ssize_t[::1] points = points_array
    with nogil:
        for cell in range(n_cells):
            points[n_points] = cell
            n_points += mass[cell] > 0

    cdef Py_ssize_t capacity = n_points // LARGEST_GROUP + 8 * GRADING * LARGEST_GROUP
    edges_array, mass_array = np.empty(capacity + 1), np.zeros(capacity)
    cdef double[::1] centres = edges_array, pooled = mass_array
    cdef double origin, moment, total
    with nogil:
        centres[0] = edges[0]
        while first < n_points:
            size = max(1, min(LARGEST_GROUP, min(first, n_points - first) // GRADING))
            origin, moment, total = edges[points[first] + 1], 0, 0
            for i in range(first, first + size):
                total += mass[points[i]]
                moment += mass[points[i]] * (edges[points[i] + 1] - origin)
            first += size
            pooled[group] = total
            group += 1
            centres[group] = min(origin + moment / total, edges[points[first - 1] + 1])
        if centres[group] < edges[n_cells]:
            group += 1
            centres[group] = edges[n_cells]
    if at_risk is None:
        return edges_array[:group + 1], mass_array[:group], None
    return edges_array[:group + 1], mass_array[:group], average(edges, at_risk, centres[:group + 1])


cdef average(const double[::1] edges, const double[::1] values, const double[::1] new_edges):
    """Return the mean of a step function on each of the new cells."""
    cdef Py_ssize_t cell = 0, group
    cdef double start, end, total
    means_array = np.empty(new_edges.shape[0] - 1)
    cdef double[::1] means = means_array
    with nogil:
        for group in range(means.shape[0]):
            start, end, total = new_edges[group], new_edges[group + 1], 0
            while edges[cell + 1] < end:
                total += values[cell] * (edges[cell + 1] - start)
                cell += 1
                start = edges[cell]
            means[group] = (total + values[cell] * (end - start)) / (end - new_edges[group])
    return means_array
