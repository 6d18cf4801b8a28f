"""Compiles this folder's files as one module. `__init__.py` says in what order to read them."""

from libc.math cimport INFINITY, sqrt

from shapehaz._core.numerics cimport total_of
from shapehaz._core.validation cimport check, check_length
from shapehaz._core.workspace cimport (
    MOST_PARTS, WORK_WORTH_THREADS, Workspace, part_start, threaded_workspace
)

include "screen.pxi"
include "convex_floor.pxi"
