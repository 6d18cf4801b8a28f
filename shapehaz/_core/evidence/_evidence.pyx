"""Compiles this folder's files as one module. `__init__.py` says in what order to read them."""

import numpy as np

cimport cython
from cpython.exc cimport PyErr_CheckSignals
from cpython.mem cimport PyMem_Free, PyMem_Malloc
from libc.math cimport INFINITY, exp, expm1, fabs, log, log1p, sqrt
from libc.string cimport memcpy, memset

from shapehaz._core.numerics cimport add_multiple, inner_product, rank_of
from shapehaz._core.validation cimport check

include "likelihood.pxi"
include "laplace.pxi"
include "projection.pxi"
include "powers.pxi"
