"""A smaller table with nearly the same criterion, whose fit is a start for the full one."""

import numpy as np

cdef enum:
    REACH = 24  # of a knot, in points on either side
    LARGEST_GROUP = 16  # failure times pooled into one
    GRADING = 64  # a group holds at most 1 / GRADING of the failures between it and an end


def coarsen(const double[::1] edges, const double[::1] mass, const double[::1] knots):
    """Pool runs of point masses at their centres, and return the new edges and masses.

    Points stay as they are near the window's ends, where the fit is steep, and near the sorted
    `knots`, so that a fit can settle between which two points each of those lies.
    """
    cdef Py_ssize_t n_cells = mass.shape[0], cell, i, n_points = 0, first = 0, size, group = 0
    points_array = np.empty(n_cells + 1, np.intp)
    cdef Py_ssize_t[::1] points = points_array
    with nogil:
        for cell in range(n_cells):
            points[n_points] = cell
            n_points += mass[cell] > 0

    cdef Py_ssize_t capacity = n_points + 1, knot = 0
    edges_array, mass_array = np.empty(capacity + 1), np.empty(capacity)
    cdef double[::1] centres = edges_array, pooled = mass_array
    cdef double origin, moment, total
    with nogil:
        centres[0] = edges[0]
        while first < n_points:
            size = max(1, min(LARGEST_GROUP, min(first, n_points - first) // GRADING))
            while knot < knots.shape[0] and knots[knot] < edges[points[max(first - REACH, 0)]]:
                knot += 1
            i = points[min(first + size + REACH, n_points - 1)]
            if knot < knots.shape[0] and knots[knot] < edges[i]:
                size = 1
            origin, moment, total = edges[points[first] + 1], 0, 0
            for i in range(first, first + size):
                total += mass[points[i]]
                moment += mass[points[i]] * (edges[points[i] + 1] - origin)
            first += size
            pooled[group] = total
            group += 1
            centres[group] = min(origin + moment / total, edges[points[first - 1] + 1])
        if centres[group] < edges[n_cells]:
            pooled[group] = 0
            group += 1
            centres[group] = edges[n_cells]
    return edges_array[:group + 1], mass_array[:group]
