"""Compiles this folder's files as one module. `__init__.py` says in what order to read them."""

import numpy as np

cimport cython
from libc.limits cimport INT_MAX
from libc.math cimport INFINITY, NAN, cbrt, exp, fabs, log, log1p, sqrt
from libc.stdint cimport int64_t, uint64_t
from libc.stdlib cimport abs, qsort
from libc.string cimport memchr, memcmp, memcpy, memmove, memset

from shapehaz._core.intervals cimport odds_of, tangent_error
from shapehaz._core.isotonic.pava cimport Block, pool
from shapehaz._core.linalg cimport (
    BROKE_DOWN, UNFINISHED, LinearSystem, Skyline, factor_tridiagonal, solve_tridiagonal
)
from shapehaz._core.numerics cimport (
    AHEAD, LogSum, Sum, accumulate, add_log, add_multiple, bits_of, certified_gap, from_bits,
    log_total, prefetch, total_of
)
from shapehaz._core.validation cimport (
    MOST_ITEMS, check, check_count, check_indices, check_length, check_runs
)
from shapehaz._core.workspace cimport (
    MOST_PARTS, Workspace, count_parts, cut_between_ties, part_start, threaded_workspace
)

from shapehaz._core.tables import value_range
from shapehaz._core.threads import shared_map, shared_sort

include "turnbull.pxi"
include "rows.pxi"
include "loading.pxi"
include "mixture.pxi"
include "gaps.pxi"
include "increments.pxi"
include "icm.pxi"
include "edges.pxi"
include "coarse.pxi"
include "laplacian.pxi"
include "outline.pxi"
include "cells.pxi"
include "newton.pxi"
include "npmle.pxi"
include "bootstrap.pxi"
include "tilting.pxi"
