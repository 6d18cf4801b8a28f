"""Times of calls in this process, for the studies."""

import time
from collections.abc import Callable

import numpy as np

from .suite.workloads import Floats


def seconds_of(function: Callable[[], object]) -> float:
    """Time one call, or as many as fill a few milliseconds."""
    count, start = 0, time.perf_counter()
    while count == 0 or time.perf_counter() - start < 0.005:
        for _ in range(count or 1):
            function()
        count += count or 1
    return (time.perf_counter() - start) / count


def race(*functions: Callable[[], object], rounds: int = 9) -> Floats:
    """Return the best time of each. They take turns, so that a busy spell slows them alike."""
    times = [[seconds_of(function) for function in functions] for _ in range(rounds)]
    return np.asarray(np.min(times, axis=0))
