"""Compiles this folder's files as one module. `__init__.py` says in what order to read them."""

import numpy as np

from libc.math cimport INFINITY, NAN, fabs, fma, isinf, isnan, log1p
from libc.stdint cimport int64_t, uint64_t
from libc.string cimport memcmp, memcpy, memmove

from shapehaz._core.numerics cimport Sum, accumulate, bits_of, from_bits, is_passed, rank_of
from shapehaz._core.validation cimport check, check_ascending, check_length, check_runs
from shapehaz._core.workspace cimport (
    MOST_PARTS, Workspace, count_parts, cut_between_ties, part_start, threaded_workspace
)

from shapehaz._core.threads import shared_sort

include "fields.pxi"
include "checks.pxi"
include "ordering.pxi"
include "ties.pxi"
include "tabulate.pxi"
include "plain.pxi"
