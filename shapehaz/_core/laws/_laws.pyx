"""Compiles this folder's files as one module. `__init__.py` says in what order to read them."""

import numpy as np

from libc.math cimport INFINITY, M_SQRT1_2, NAN, erfc, exp, expm1, fabs, lgamma, log, log1p

from shapehaz._core.numerics cimport dispatched
from shapehaz._core.validation cimport check, check_length
from shapehaz._core.workspace cimport Workspace

include "gamma.pxi"
include "formulas.pxi"
include "sums.pxi"
