"""Compiles this folder's files as one module. `__init__.py` says in what order to read them."""

import numpy as np

from libc.math cimport INFINITY, exp, fabs, log

from shapehaz._core.isotonic.pava cimport Block, absorb, pool, push
from shapehaz._core.numerics cimport rank_of
from shapehaz._core.validation cimport check, check_indices, check_length
from shapehaz._core.workspace cimport Workspace

include "fits.pxi"
include "likelihood_ratio.pxi"
include "triweight.pxi"
