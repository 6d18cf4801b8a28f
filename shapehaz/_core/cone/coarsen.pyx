"""A smaller table with nearly the same criterion, whose fit is a start for the full one."""

import numpy as np

cdef enum:
    REACH = 24  # of a knot, in cells on either side
    LARGEST_GROUP = 16  # cells pooled into one
    GRADING = 64  # a group holds at most 1 / GRADING of the cells between it and an end


cdef struct Table:
    double* edges
    double* mass
    double* at_risk  # may be NULL


def coarsen(
    const double[::1] edges,
    const double[::1] mass,
    const double[::1] knots,
    const double[::1] at_risk=None,
):
    """Pool runs of point masses at their centres. Returns the edges, masses and mean `at_risk`.

    Points stay as they are near the first and the last, where the fit is steep, and near the
    sorted `knots`, so that a fit can settle between which two points each of those lies.
    """
    cdef Py_ssize_t n_cells = mass.shape[0], first = 0, stop = n_cells, cell = 0, size
    cdef Py_ssize_t knot = 0, n_knots = knots.shape[0], count = 0
    cdef Py_ssize_t n_fine = 2 * GRADING * LARGEST_GROUP + 2 * (REACH + LARGEST_GROUP) * n_knots
    table_array = np.empty((3, min(n_cells // LARGEST_GROUP + n_fine, n_cells) + 4))
    cdef double[:, ::1] table = table_array
    cdef Table fine = Table(<double*>&edges[0], <double*>&mass[0], NULL)
    cdef Table coarse = Table(&table[0, 0], &table[1, 0], &table[2, 0])
    if at_risk is not None:
        fine.at_risk = <double*>&at_risk[0]
    with nogil:
        while stop and mass[stop - 1] == 0:
            stop -= 1
        while first < stop and mass[first] == 0:
            first += 1
        coarse.edges[0], coarse.at_risk[0] = edges[0], 0
        while cell < n_cells:
            while knot < n_knots and knots[knot] < edges[max(cell - REACH, 0)]:
                knot += 1
            size = max(1, min(LARGEST_GROUP, min(cell - first, stop - cell) // GRADING))
            if knot < n_knots and knots[knot] < edges[min(cell + size + REACH, n_cells)]:
                size = 1
            count += pool(&fine, cell, cell + size, &coarse, count)
            cell += size
        if coarse.edges[count] < edges[n_cells]:
            coarse.edges[count + 1], coarse.mass[count] = edges[n_cells], 0
            count += 1
        for cell in range(count):
            coarse.at_risk[cell] /= coarse.edges[cell + 1] - coarse.edges[cell]
    return table_array[0, :count + 1], table_array[1, :count], table_array[2, :count]


cdef inline bint pool(
    const Table* fine, Py_ssize_t first, Py_ssize_t stop, const Table* coarse, Py_ssize_t group
) noexcept nogil:
    """Add fine cells to a coarse one, whose `at_risk` is its exposure so far.

    If they have mass, their centre ends it, and the exposure after that begins the next.
    """
    cdef Py_ssize_t cell
    cdef const double* edges = fine.edges
    cdef double origin = edges[first + 1], moment = 0, total = 0, before = 0, after = 0, cut
    for cell in range(first, stop):
        total += fine.mass[cell]
        moment += fine.mass[cell] * (edges[cell + 1] - origin)
    cdef double centre = min(origin + moment / total, edges[stop]) if total > 0 else edges[stop]
    for cell in range(first, stop if fine.at_risk else first):
        cut = min(max(centre, edges[cell]), edges[cell + 1])
        before += fine.at_risk[cell] * (cut - edges[cell])
        after += fine.at_risk[cell] * (edges[cell + 1] - cut)
    coarse.at_risk[group] += before
    coarse.edges[group + 1], coarse.mass[group], coarse.at_risk[group + 1] = centre, total, after
    return total > 0
