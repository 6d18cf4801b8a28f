"""Sharing Python's calls among the kernels' threads.

Work is cut into parts by its size alone, so no result depends on the number of threads.
"""

from collections.abc import Callable, Sequence
from contextvars import copy_context
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from .cores import allowed_threads
from .cores import alone as alone
from .workspace import HAS_THREADS, run_in_threads

Item = TypeVar("Item")
Result = TypeVar("Result")

ROWS_WORTH_SHARING = 50_000  # fewer than in workspace.pxd, as a task here makes several passes
_N_PARTS = 8
_KEYS_WORTH_PARTING = 200_000


def shared_map(
    function: Callable[[Item], Result], items: Sequence[Item], rows: int
) -> list[Result]:
    """Apply a function that releases the GIL to each item, which has so many rows."""
    if rows < ROWS_WORTH_SHARING or len(items) < 2:
        return list(map(function, items))
    results = {}
    with alone():
        context = copy_context()  # which holds NumPy's error state too

    def work(index: int) -> None:
        results[index] = context.copy().run(function, items[index])

    run_in_threads(work, len(items))
    return [results[index] for index in range(len(items))]


def parts_of(rows: int) -> list[slice]:
    count = 1 if rows < ROWS_WORTH_SHARING else _N_PARTS
    return [slice(rows * part // count, rows * (part + 1) // count) for part in range(count)]


def shared_parts(function: Callable[[slice], Result], rows: int) -> list[Result]:
    """Apply a function that releases the GIL to each stretch of the rows."""
    return shared_map(function, parts_of(rows), rows)


def shared_sort(keys: NDArray[Any]) -> None:
    """Sort in place. Many keys are first parted at their quantiles, one part for each thread."""
    count = allowed_threads() if HAS_THREADS and keys.size >= _KEYS_WORTH_PARTING else 1
    if count < 2:
        keys.sort()
        return
    parts = [keys]
    while 2 * len(parts) <= count:
        shared_map(lambda part: part.partition(part.size // 2), parts, keys.size)
        parts = [half for part in parts for half in np.split(part, [part.size // 2])]
    shared_map(np.ndarray.sort, parts, keys.size)


def inner(first: NDArray[Any], second: NDArray[Any]) -> float:
    """Unlike BLAS, this sums in one order and leaves no threads spinning."""
    return float(np.einsum("i,i", first, second))
