"""Columns of one length, and the only ways in which their rows are taken, sorted and joined."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._util.typing import Indices

# A column may have further axes, as a matrix of covariates does.
Columns = dict[str, NDArray[Any]]


def take_rows(columns: Columns, index: slice | NDArray[Any]) -> Columns:
    return {name: np.ascontiguousarray(column[index]) for name, column in columns.items()}


def join_rows(parts: Sequence[Columns], defaults: Mapping[str, float]) -> Columns:
    """A column that some parts lack must have a default."""
    joined = {}
    for name in dict.fromkeys(name for part in parts for name in part):
        if name not in defaults and not all(name in part for part in parts):
            raise ValueError(f"samples must all have the column {name!r}, or none of them.")
        joined[name] = np.concatenate(
            [
                part[name] if name in part else np.full(_size(part), defaults[name])
                for part in parts
            ]
        )
    return joined


def runs_of_equal_rows(columns: Columns) -> tuple[Indices, Indices]:
    """Return the order by each column in turn, and where in it each run of equal rows starts."""
    keys = [key for column in columns.values() for key in column.reshape(len(column), -1).T]
    order = np.lexsort(keys[::-1])
    is_new = np.logical_or.reduce([key[order[1:]] != key[order[:-1]] for key in keys])
    return order, np.flatnonzero(np.append(True, is_new))


def read_only(array: NDArray[Any]) -> NDArray[Any]:
    view = array.view()
    view.setflags(write=False)
    return view


def _size(columns: Columns) -> int:
    return len(next(iter(columns.values())))
