"""Late entry for a table that was made without it."""

import numpy as np

from libc.math cimport INFINITY
from libc.string cimport memmove

from shapehaz._core.numerics cimport rank_of
from shapehaz._core.workspace cimport MOST_PARTS, Workspace, count_parts, crew_for, part_start


cdef struct Columns:
    double* ends
    double* failures
    double* at_risk


cdef struct Merge:
    Columns old
    Py_ssize_t n_cells
    const double* entry
    Py_ssize_t n_entries
    Columns merged
    Py_ssize_t n_parts
    # Where each part's cells are. Ties leave gaps between the parts.
    Py_ssize_t[MOST_PARTS] firsts
    Py_ssize_t[MOST_PARTS] counts


def add_entries(
    const double[::1] edges,
    const double[::1] failures,
    const double[::1] at_risk,
    const double[::1] entry,
    double start,
):
    """Give a plain table its rows' entries. Those after `start` come sorted, in `entry`."""
    cdef Py_ssize_t part, column, count = 0
    cdef Merge job
    job.old = Columns(<double*>&edges[1], <double*>&failures[0], <double*>&at_risk[0])
    job.n_cells, job.n_entries = failures.shape[0], entry.shape[0]
    job.entry = &entry[0] if job.n_entries else NULL
    job.n_parts = count_parts(job.n_cells, MOST_PARTS)
    table_array = np.empty((3, job.n_cells + job.n_entries + 1))
    cdef double[:, ::1] table = table_array
    cdef Workspace crew = crew_for(job.n_cells)
    job.merged, table[0, 0] = Columns(&table[0, 1], &table[1, 1], &table[2, 1]), start
    with nogil:
        crew.share(merge_part, &job, job.n_parts, job.n_cells)
        for part in range(job.n_parts):
            for column in range(3 if count < job.firsts[part] else 0):
                memmove(
                    &table[column, 1 + count],
                    &table[column, 1 + job.firsts[part]],
                    job.counts[part] * sizeof(double),
                )
            count += job.counts[part]
    return table_array[0, :count + 1], table_array[1, 1:count + 1], table_array[2, 1:count + 1]


cdef void merge_part(void* context, Py_ssize_t part) noexcept nogil:
    cdef Merge job = (<Merge*>context)[0]
    cdef Py_ssize_t old = part_start(job.n_cells, part, job.n_parts), i = 0
    cdef Py_ssize_t stop = part_start(job.n_cells, part + 1, job.n_parts)
    if old and job.n_entries:
        i = rank_of(job.entry, job.n_entries, job.old.ends[old - 1], True)
    cdef Py_ssize_t first = old + i, cell = first
    cdef double edge
    cdef bint is_old
    while old < stop:  # the two kinds of edge come in no order, so without a branch on them
        edge = min(job.old.ends[old], job.entry[i] if i < job.n_entries else INFINITY)
        is_old = job.old.ends[old] == edge
        job.merged.ends[cell], job.merged.failures[cell] = edge, is_old * job.old.failures[old]
        job.merged.at_risk[cell] = job.old.at_risk[old] - (job.n_entries - i)
        i += not is_old
        while i < job.n_entries and job.entry[i] == edge:
            i += 1
        old += is_old
        cell += 1
    (<Merge*>context).firsts[part], (<Merge*>context).counts[part] = first, cell - first
