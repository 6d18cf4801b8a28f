"""Sharing Python's work among threads.

Threads last for one task, so there is no pool to size or to lose in a fork. Work is cut into parts
by its size alone, so no result depends on their number.
"""

import threading
from collections.abc import Callable, Sequence
from contextlib import suppress
from contextvars import copy_context
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from .cores import allowed_threads
from .cores import alone as alone

Item = TypeVar("Item")
Result = TypeVar("Result")

ROWS_WORTH_SHARING = 50_000  # fewer than in workspace.pxd, as a task here makes several passes
_N_PARTS = 8
_KEYS_WORTH_PARTING = 200_000


def shared_map(
    function: Callable[[Item], Result], items: Sequence[Item], rows: int
) -> list[Result]:
    """Apply a function that releases the GIL to each item, which has so many rows."""
    count = min(allowed_threads(), len(items)) if rows >= ROWS_WORTH_SHARING else 1
    if count < 2:
        return list(map(function, items))
    waiting, results, errors = list(range(len(items)))[::-1], {}, []

    def work() -> None:
        try:
            with alone():
                while (index := _next(waiting)) is not None:
                    results[index] = function(items[index])
        except BaseException as error:
            waiting.clear()
            errors.append(error)

    helpers = [threading.Thread(target=copy_context().run, args=(work,)) for _ in range(count - 1)]
    for helper in helpers:
        with suppress(RuntimeError):  # at the system's limit, the others do its share
            helper.start()
    work()
    for helper in filter(threading.Thread.is_alive, helpers):
        helper.join()
    if errors:
        raise errors[0]
    return [results[index] for index in range(len(items))]


def parts_of(rows: int) -> list[slice]:
    count = 1 if rows < ROWS_WORTH_SHARING else _N_PARTS
    return [slice(rows * part // count, rows * (part + 1) // count) for part in range(count)]


def shared_parts(function: Callable[[slice], Result], rows: int) -> list[Result]:
    """Apply a function that releases the GIL to each stretch of the rows."""
    return shared_map(function, parts_of(rows), rows)


def shared_sort(keys: NDArray[Any]) -> None:
    """Sort in place. Many keys are first parted at their quantiles, one part for each thread."""
    count = allowed_threads() if keys.size >= _KEYS_WORTH_PARTING else 1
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


def _next(waiting: list[int]) -> int | None:
    try:
        return waiting.pop()
    except IndexError:
        return None
