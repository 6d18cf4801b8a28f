"""Compiles this folder's files as one module. `__init__.py` says in what order to read them."""

import numpy as np

from libc.math cimport INFINITY, exp, fabs, log

from shapehaz._core.isotonic.pava cimport BATCH, Block, absorb, join_parts, push, push_batch
from shapehaz._core.numerics cimport rank_of
from shapehaz._core.validation cimport check, check_indices, check_length
from shapehaz._core.workspace cimport MOST_PARTS, Workspace, count_parts, part_start

include "fits.pxi"
include "likelihood_ratio.pxi"
include "triweight.pxi"
