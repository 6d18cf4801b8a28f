"""Compiles this folder's files as one module. `__init__.py` says in what order to read them."""

import numpy as np

cimport cython
from libc.math cimport INFINITY, ceil, floor, frexp, ldexp, rint, sqrt
from libc.string cimport memcpy, memset

from shapehaz._core.cell_sums cimport sum_over_cells
from shapehaz._core.linalg cimport Skyline
from shapehaz._core.numerics cimport (
    LogSum, Sum, accumulate, add_log, add_multiple, dispatched, inner_product, log_total, rank_of
)
from shapehaz._core.validation cimport (
    check, check_ascending, check_count, check_indices, check_length, check_runs
)
from shapehaz._core.workspace cimport Workspace

from shapehaz._core.threads import parts_of, shared_map

include "gram.pxi"
include "columns.pxi"
include "design.pxi"
include "cholesky.pxi"
include "risk_sets.pxi"
include "ties.pxi"
include "partial.pxi"
include "concordance.pxi"
include "pieces.pxi"
