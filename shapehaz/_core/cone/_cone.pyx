"""Compiles this folder's files as one module. `__init__.py` says in what order to read them."""

import numpy as np

cimport cython
from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, fabs, log, log1p, sqrt
from libc.stdlib cimport qsort
from libc.string cimport memcpy, memmove, memset

from shapehaz._core.cell_sums cimport sum_over_cells
from shapehaz._core.intervals cimport is_sure_ascent, odds_of, tangent_error
from shapehaz._core.linalg cimport LinearSystem, Skyline, factor_tridiagonal, solve_tridiagonal
from shapehaz._core.numerics cimport (
    LogSum, Sum, add_log, certified_gap, dispatched, inner_product, log_total, rank_of, total_of
)
from shapehaz._core.validation cimport (
    check, check_ascending, check_count, check_indices, check_length, check_runs
)
from shapehaz._core.workspace cimport (
    MOST_PARTS, Workspace, count_parts, part_start, threaded_workspace
)

include "pieces.pxi"
include "coupling.pxi"
include "criterion.pxi"
include "expansion.pxi"
include "likelihood.pxi"
include "interval_likelihood.pxi"
include "least_squares.pxi"
include "sketch.pxi"
include "model.pxi"
include "cone.pxi"
include "active_set.pxi"
include "step_cone.pxi"
include "convex_cone.pxi"
include "ratio_scan.pxi"
include "sliding.pxi"
include "free_knots.pxi"
include "support_reduction.pxi"
include "grid_reduction.pxi"
include "coarsen.pxi"
